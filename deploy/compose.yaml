# A scheduler and workers on a network of their own, with no port published.
#
#     docker compose -f deploy/compose.yaml up --build --detach --scale worker=4
#     DATA=$PWD docker compose -f deploy/compose.yaml run --rm driver run vels -o out.zarr \
#         --scheduler tcp://scheduler:8786
x-node: &node
  image: survey-fit
  networks: [cluster]

services:
  scheduler:
    <<: *node
    build: {context: .., dockerfile: deploy/Containerfile}
    command: dask scheduler --host scheduler --no-dashboard --dashboard-address 127.0.0.1:0
  worker:
    <<: *node
    depends_on: [scheduler]
    restart: unless-stopped
    command: >-
      dask worker tcp://scheduler:8786 --nthreads 1 --interface eth0
      --no-dashboard --dashboard-address 127.0.0.1:0
  driver:
    <<: *node
    profiles: [driver]
    entrypoint: [survey-fit]
    working_dir: /data
    volumes: ["${DATA:-.}:/data"]

networks:
  cluster: {internal: true}
