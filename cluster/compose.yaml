# A scheduler, workers and one sweep, on a network of their own. Edit the replicas and the sweep's arguments.
#   mkdir -m 777 stores
#   docker compose up --build --exit-code-from sweep
# The store lands in stores/. If the sweep is stopped, the same command resumes it.
x-image: &image
  image: contdefl
  build: {context: .., dockerfile: cluster/Dockerfile}

services:
  scheduler:
    <<: *image
    command: [dask, scheduler, --port, "8786", --dashboard-address, "127.0.0.1:8787"]

  worker:
    <<: *image
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --memory-limit, 2GiB,
              --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    volumes: ["home:/home/contdefl"]  # so that only one of them compiles
    depends_on: [scheduler]
    deploy:
      replicas: 4
      resources: {limits: {memory: 2G}}  # as in --memory-limit

  sweep:
    <<: *image
    command: [contdefl, sweep, --scheduler, "tcp://scheduler:8786",
              channel, -p, "alpha=-2:8:501", -p, "Re=-40:-5:701", --out, /stores/channel.zarr]
    volumes: ["home:/home/contdefl", "./stores:/stores"]
    depends_on: [worker]

volumes:
  home:
