# One job, /data/job.toml, on a cluster that ends with it.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [job.yaml]
