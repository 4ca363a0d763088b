# DATA=/path/to/data docker compose -f deploy/compose.yaml up --detach
# DATA=/path/to/data docker compose -f deploy/compose.yaml run --rm client submit /data/job.toml
# No port is published. DATA must be writable by user 10001.
x-daskgraph: &daskgraph
  image: daskgraph
  build: { context: .., dockerfile: deploy/Dockerfile }
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes: ["${DATA:?set DATA to the folder of inputs and results}:/data"]
  networks: [cluster]

services:
  scheduler:
    <<: *daskgraph
    command: [dask, scheduler, --port, "8786", --no-dashboard]
    restart: unless-stopped
  worker:
    <<: *daskgraph
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "2", --memory-limit, 4GiB, --no-dashboard]
    environment: { NUMBA_CACHE_DIR: /data/.numba }
    restart: unless-stopped
    depends_on: [scheduler]
    deploy: { replicas: 2 }
  client:
    <<: *daskgraph
    entrypoint: [daskgraph]
    environment: { DASK_SCHEDULER_ADDRESS: "tcp://scheduler:8786" }
    profiles: [client]

networks:
  cluster: { internal: true }
