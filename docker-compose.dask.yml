# On top of docker-compose.yml: sketches are built on a Dask cluster.
#
# HOPMARK_ADMIN_TOKEN=<a secret> docker compose --file docker-compose.yml \
#     --file docker-compose.dask.yml up --build --scale dask-worker=4
#
# Dask runs whatever code it is sent, so none of its ports may be published.

x-dask: &dask
  build:
    context: .
    args:
      EXTRAS: "[dask]"
  restart: unless-stopped
  healthcheck:
    disable: true # the image's check asks the API

services:
  dask-scheduler:
    <<: *dask
    entrypoint: ["dask"]
    command: ["scheduler", "--port", "8786", "--no-dashboard"]

  dask-worker:
    <<: *dask
    entrypoint: ["dask"]
    # One process for each machine, whose threads share one copy of the graph.
    command: ["worker", "tcp://dask-scheduler:8786", "--nworkers", "1", "--no-dashboard"]
    depends_on: [dask-scheduler, redis]

  worker:
    <<: *dask
    command: ["worker", "--dask-scheduler", "tcp://dask-scheduler:8786"]
