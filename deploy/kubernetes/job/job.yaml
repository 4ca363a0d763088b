apiVersion: kubernetes.dask.org/v1
kind: DaskJob
metadata:
  name: daskgraph-job
spec:
  cluster:
    spec:
      scheduler:
        spec:
          automountServiceAccountToken: false
          securityContext: &pod
            runAsNonRoot: true
            fsGroup: 10001
            seccompProfile: { type: RuntimeDefault }
          volumes: &volumes
            - { name: data, persistentVolumeClaim: { claimName: daskgraph-data } }
            - { name: tmp, emptyDir: {} }
          containers:
            - name: scheduler
              image: daskgraph:0.6.0
              args: [dask, scheduler, --port=8786, "--dashboard-address=:8787"]
              ports:
                - { name: tcp-comm, containerPort: 8786 }
                - { name: http-dashboard, containerPort: 8787 }
              readinessProbe:
                httpGet: { path: /health, port: http-dashboard }
              livenessProbe:
                httpGet: { path: /health, port: http-dashboard }
                initialDelaySeconds: 30
                timeoutSeconds: 10
              resources:
                requests: { cpu: "1", memory: 2Gi }
                limits: { memory: 2Gi }
              securityContext: &container
                readOnlyRootFilesystem: true
                allowPrivilegeEscalation: false
                capabilities: { drop: [ALL] }
              volumeMounts: &mounts
                - { name: data, mountPath: /data }
                - { name: tmp, mountPath: /tmp }
        service:
          type: ClusterIP
          selector: { dask.org/cluster-name: daskgraph-job, dask.org/component: scheduler }
          ports:
            - { name: tcp-comm, port: 8786, targetPort: tcp-comm }
            - { name: http-dashboard, port: 8787, targetPort: http-dashboard }
      worker:
        replicas: 2
        spec:
          automountServiceAccountToken: false
          securityContext: *pod
          volumes: *volumes
          containers:
            - name: worker
              image: daskgraph:0.6.0
              args: [dask, worker, --name=$(DASK_WORKER_NAME), --nthreads=4, --memory-limit=8GiB, "--dashboard-address=:8788"]
              env:
                - { name: NUMBA_CACHE_DIR, value: /data/.numba } # so that one pod compiles for all
              ports:
                - { name: http-dashboard, containerPort: 8788 }
              readinessProbe:
                httpGet: { path: /health, port: http-dashboard }
                timeoutSeconds: 10
              resources:
                requests: { cpu: "4", memory: 9Gi }
                limits: { memory: 9Gi }
              securityContext: *container
              volumeMounts: *mounts
  job:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext: *pod
      volumes: *volumes
      containers:
        - name: job
          image: daskgraph:0.6.0
          # It starts before the scheduler and the workers are up.
          args: [daskgraph, run, /data/job.toml, --wait=900]
          env:
            - { name: NUMBA_CACHE_DIR, value: /data/.numba } # so that one pod compiles for all
          resources:
            requests: { cpu: "1", memory: 4Gi }
            limits: { memory: 4Gi }
          securityContext: *container
          volumeMounts: *mounts
