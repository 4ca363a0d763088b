apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: daskgraph-data
spec:
  accessModes: [ReadWriteMany] # it must honour file locks, as NFS 4 and CephFS do
  resources:
    requests: { storage: 200Gi }
