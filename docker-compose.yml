# `docker compose up` sends a demo. docs/docker.md shows how to send your own files.

x-node: &node
  build:
    context: .
    args:
      BASE_IMAGE: ${BASE_IMAGE:-python:3.12-slim}
  init: true
  networks: [adder]
  cap_drop: [ALL]

x-encoder: &encoder
  <<: *node
  volumes: ["${INPUTS:-./examples}:/in:ro"]

services:
  channel:
    <<: *node
    # The network is closed to the outside, so the nodes need no keys.
    command: channel --bind tcp://0.0.0.0:5555 --no-auth --out /out --force --code ${CODE:-two-stage} ${CHANNEL_OPTIONS:-}
    volumes: ["received:/out"]
  encoder-1:
    <<: *encoder
    command: encoder --connect tcp://channel:5555 --user 1 --code ${CODE:-two-stage} ${SEND_1:---bytes 1MiB}
  encoder-2:
    <<: *encoder
    command: encoder --connect tcp://channel:5555 --user 2 --code ${CODE:-two-stage} ${SEND_2:---bytes 1MiB}
  encoder-3:
    <<: *encoder
    command: encoder --connect tcp://channel:5555 --user 3 --code ${CODE:-two-stage} ${SEND_3:---bytes 1MiB}

networks:
  adder:
    internal: true

volumes:
  received:
