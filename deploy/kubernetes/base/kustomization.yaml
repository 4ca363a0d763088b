# What every deployment needs: storage, and a fence around the pods. Apply it first.
# No overlay includes it, so that deleting a job or a cluster can never delete the data.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [storage.yaml, network-policy.yaml]
