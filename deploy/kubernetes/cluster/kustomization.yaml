# A cluster that stays up, for `daskgraph submit`.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [cluster.yaml, autoscaler.yaml]
