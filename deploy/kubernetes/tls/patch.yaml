- { op: add, path: /spec/scheduler/spec/containers/0/args/-, value: --protocol=tls }
- { op: add, path: /spec/worker/spec/containers/0/args/-, value: "tls://daskgraph-scheduler:8786" }
- op: add
  path: /spec/scheduler/spec/containers/0/envFrom
  value: [{ configMapRef: { name: daskgraph-tls } }]
- op: add
  path: /spec/worker/spec/containers/0/envFrom
  value: [{ configMapRef: { name: daskgraph-tls } }]
- op: add
  path: /spec/scheduler/spec/containers/0/volumeMounts/-
  value: { name: tls, mountPath: /tls, readOnly: true }
- op: add
  path: /spec/worker/spec/containers/0/volumeMounts/-
  value: { name: tls, mountPath: /tls, readOnly: true }
- op: add
  path: /spec/scheduler/spec/volumes/-
  value: { name: tls, secret: { secretName: daskgraph-tls } }
- op: add
  path: /spec/worker/spec/volumes/-
  value: { name: tls, secret: { secretName: daskgraph-tls } }
