# What every deployment needs: storage, and a fence around the pods.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [storage.yaml, network-policy.yaml]
