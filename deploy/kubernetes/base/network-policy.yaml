# Whoever reaches a scheduler can run code on it. Only these pods and the operator may.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: daskgraph
spec:
  podSelector:
    matchExpressions: [{ key: dask.org/cluster-name, operator: Exists }]
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchExpressions: [{ key: dask.org/cluster-name, operator: Exists }]
        - podSelector:
            matchLabels: { daskgraph/client: "true" }
        - namespaceSelector:
            matchLabels: { kubernetes.io/metadata.name: dask-operator }
