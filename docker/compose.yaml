# Three nodes on a private network, sharing a home folder. No port is published.
# `docker/run` starts this, and makes the keys that ssh needs.
version: "2.4"

x-node: &node
  image: ${DLB_IMAGE:-dlb-mpi-node}
  init: true
  command: sleep infinity
  stop_grace_period: 1s
  networks: [cluster]
  volumes: ["home:/home/mpi"]
  # A small disk, for the test that fills one.
  tmpfs: ["/small:size=8m,mode=1777"]

services:
  node1: { <<: *node, hostname: node1 }
  node2: { <<: *node, hostname: node2 }
  node3: { <<: *node, hostname: node3 }

networks:
  cluster:
    internal: true

volumes:
  home:
