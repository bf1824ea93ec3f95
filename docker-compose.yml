# Three encoders and the channel, on a private network. See docs/docker.md.

# No `image:` name: services that build the same tag can fail their first build.
x-node: &node
  build:
    context: .
    args:
      - BASE_IMAGE
  init: true
  networks: [adder]
  cap_drop: [ALL]

x-encoder: &encoder
  <<: *node
  working_dir: /input
  volumes:
    - ${INPUT:-.}:/input:ro

services:
  channel:
    <<: *node
    command: channel --bind tcp://0.0.0.0:5555 --no-auth --out received --force --show-slots 8 ${CHANNEL_OPTIONS:-}
    volumes:
      - data:/data
  encoder-1:
    <<: *encoder
    command: encoder --connect tcp://channel:5555 --user 1 --show-slots 8 ${SEND_1:-}
  encoder-2:
    <<: *encoder
    command: encoder --connect tcp://channel:5555 --user 2 --show-slots 8 ${SEND_2:-}
  encoder-3:
    <<: *encoder
    command: encoder --connect tcp://channel:5555 --user 3 --show-slots 8 ${SEND_3:-}

  # Only `docker compose up lab` starts this one. Its nodes are processes in the one container.
  lab:
    <<: *node
    profiles: [lab]
    networks: [default]  # a container that is only on an internal network cannot publish a port
    command: lab --host 0.0.0.0 --port ${LAB_PORT:-8765} --no-browser
    ports:
      - 127.0.0.1:${LAB_PORT:-8765}:${LAB_PORT:-8765}

networks:
  adder:
    internal: true

volumes:
  data:
