# A cluster node: Open MPI, ssh and dlb-mpi, run as the user `mpi`. It holds no keys.
#   docker build -f docker/Dockerfile .     builds dlb-mpi from source
# `docker/run` picks the target and the images for you.
ARG BASE_IMAGE=debian:bookworm-slim
ARG RUST_IMAGE=rust:1-bookworm

FROM ${BASE_IMAGE} AS node
# Installing ssh makes keys, which must not stay in the layer.
RUN apt-get update -qq \
    && DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends \
        openmpi-bin openssh-client openssh-server >/dev/null \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/archives/*.deb /etc/ssh/ssh_host_* \
    && useradd --create-home --shell /bin/bash --password '*' mpi
# For example Slurm's, of which munge makes a key too.
ARG EXTRA_PACKAGES=""
RUN [ -z "${EXTRA_PACKAGES}" ] || { apt-get update -qq \
    && DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends ${EXTRA_PACKAGES} >/dev/null \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/archives/*.deb /etc/munge/munge.key; }
COPY hostfiles/openmpi-cluster.hosts samples/tasks.csv docker/sshd_config scripts/guard /opt/dlb-mpi/
COPY scripts/slurm /opt/dlb-mpi/slurm
USER mpi
WORKDIR /home/mpi

# With a binary built on the host, which needs a base image of the host's own distribution. The
# pattern lets a builder that runs every stage pass through this one without such a binary.
FROM node AS from-host
COPY Cargo.toml prebuil[t]/dlb-mpi /tmp/prebuilt/
USER root
RUN if [ -f /tmp/prebuilt/dlb-mpi ]; then install /tmp/prebuilt/dlb-mpi /usr/local/bin/; fi \
    && rm -r /tmp/prebuilt
USER mpi

FROM ${RUST_IMAGE} AS build
RUN apt-get update -qq \
    && DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends \
        build-essential pkg-config libclang-dev libopenmpi-dev >/dev/null
WORKDIR /source
COPY . .
RUN cargo build --release --locked --bin dlb-mpi

FROM node AS from-source
COPY --from=build /source/target/release/dlb-mpi /usr/local/bin/
