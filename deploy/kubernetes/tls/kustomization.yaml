# The standing cluster with mutual TLS. It needs a secret daskgraph-tls of ca.crt, tls.crt and tls.key.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../cluster]
configMapGenerator:
  - name: daskgraph-tls
    envs: [tls.env]
    options: { disableNameSuffixHash: true }
patches:
  - path: patch.yaml
    target: { kind: DaskCluster }
  # The operator speaks plain TCP to the scheduler, so it cannot scale this cluster.
  - patch: |
      $patch: delete
      apiVersion: kubernetes.dask.org/v1
      kind: DaskAutoscaler
      metadata: { name: daskgraph }
