apiVersion: kubernetes.dask.org/v1
kind: DaskAutoscaler
metadata:
  name: daskgraph
spec:
  cluster: daskgraph
  minimum: 1
  maximum: 20
