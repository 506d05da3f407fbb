# Builds, starts and removes the Compose cluster. Sourced by the scripts beside it.
#   DLB_BASE_IMAGE   the image to start from; `local` makes one from this machine's apt settings
#   DLB_RUST_IMAGE   the image that builds from source, of the same distribution
#   DLB_BINARY       a dlb-mpi built on the host, to use instead of building in Docker
# shellcheck shell=bash
# shellcheck source=scripts/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/../scripts/common.sh"

nodes=(node1 node2 node3)
project=dlb-mpi-$$
scratch=$(mktemp -d)

compose() {
    local command=(docker compose)
    docker compose version >/dev/null 2>&1 || command=(docker-compose)
    "${command[@]}" --project-name "$project" --file "$root/docker/compose.yaml" "$@"
}

clean_up() {
    local status=$?
    [[ -z ${DLB_IMAGE:-} ]] || compose down --volumes --timeout 1 >/dev/null 2>&1 || echo "warning: $project was not removed" >&2
    [[ ! -d $scratch/base ]] || as_root rm -rf --one-file-system "$scratch/base"
    rm -rf "$scratch"
    exit "$status"
}
trap clean_up EXIT
trap 'exit 1' INT TERM HUP

container() {
    docker ps --quiet --filter "label=com.docker.compose.project=$project" --filter "label=com.docker.compose.service=$1"
}

# on NODE SCRIPT: runs it there as the user mpi, within a time limit.
on() {
    timeout --kill-after=5 180 docker exec "$(container "$1")" bash -euo pipefail -c "$2"
}

# Sets `base` to an image of this machine's own distribution, and makes it if there is none yet.
make_local_base() {
    local codename mirror
    has_apt || die "no base image can be pulled, and making one needs Debian or Ubuntu; set DLB_BASE_IMAGE"
    # shellcheck source=/dev/null
    codename=$(source /etc/os-release && echo "$VERSION_CODENAME")
    base=dlb-mpi-base:$codename
    ! docker image inspect "$base" >/dev/null 2>&1 || return 0
    install_packages debootstrap
    as_root apt-get update -qq || true
    # shellcheck disable=SC2016 # apt expands these itself
    apt-get indextargets --format '$(REPO_URI) $(RELEASE) $(COMPONENT)' 'Created-By: Packages' |
        awk -v codename="$codename" '$2 ~ "^" codename "(-updates|-security)?$" { print "deb", $0 }' |
        sort -u >"$scratch/sources.list"
    mirror=$(awk -v codename="$codename" '$3 == codename && $4 == "main" { print $2; exit }' "$scratch/sources.list")
    [[ -n $mirror ]] || die "apt knows no mirror of $codename"
    echo "Making $base with debootstrap" >&2
    eval "$(apt-config shell proxy Acquire::http::Proxy)"
    as_root env http_proxy="${proxy:-${http_proxy:-}}" \
        debootstrap --variant=minbase "$codename" "$scratch/base" "$mirror" >"$scratch/debootstrap.log" ||
        die "debootstrap failed: $(tail -n 5 "$scratch/debootstrap.log")"
    as_root cp "$scratch/sources.list" "$scratch/base/etc/apt/sources.list"
    apt-config dump | { grep -E '^Acquire::(https?::|Check-)' || true; } | as_root tee "$scratch/base/etc/apt/apt.conf.d/90host" >/dev/null
    as_root tar -C "$scratch/base" --exclude='*.deb' -c . | docker import --change 'ENV PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin' - "$base" >/dev/null
}

# build_image TAG [PACKAGE...]
build_image() {
    local tag=$1 base=${DLB_BASE_IMAGE:-debian:bookworm-slim} binary=${DLB_BINARY:-} stage=from-source context=$root
    shift
    docker info >/dev/null || die "Docker is not running, or this user may not use it"
    docker compose version >/dev/null 2>&1 || command -v docker-compose >/dev/null || install_packages docker-compose
    if [[ $base == local ]] || ! { docker image inspect "$base" >/dev/null 2>&1 || docker pull --quiet "$base"; }; then
        [[ ${DLB_BASE_IMAGE:-local} == local ]] || die "the image $base cannot be pulled"
        make_local_base
        if [[ -z $binary ]]; then
            use_mpi
            cargo build --release --locked --bin dlb-mpi --manifest-path "$root/Cargo.toml"
            binary=$target/release/dlb-mpi
        fi
    fi
    if [[ -n $binary ]]; then
        # The binary must lie in the context, so the context is a copy of the checkout.
        context=$scratch/context
        install -D "$binary" "$context/prebuilt/dlb-mpi"
        tar -C "$root" --anchored --exclude-from=<(sed 's|^|./|' "$root/.dockerignore") -c . | tar -C "$context" -x
        stage=from-host
    fi
    echo "Building $tag on $base" >&2
    # The host's network, so that apt reaches its mirror as it does outside.
    docker build --network host --force-rm --tag "$tag" --target "$stage" --file "$root/docker/Dockerfile" \
        --build-arg BASE_IMAGE="$base" --build-arg RUST_IMAGE="${DLB_RUST_IMAGE:-rust:1-bookworm}" \
        --build-arg EXTRA_PACKAGES="$*" "$context" >"$scratch/build.log" 2>&1 ||
        die "the image did not build: $(tail -n 30 "$scratch/build.log")"
    export DLB_IMAGE=$tag
}

start_cluster() {
    local node
    compose up --detach >"$scratch/up.log" 2>&1 || die "the cluster did not start: $(cat "$scratch/up.log")"
    # The keys live in the shared home volume, and go when it does.
    # shellcheck disable=SC2016 # expanded on the node
    on node1 '
        mkdir -m 700 .ssh && mkdir .openmpi
        for key in id_ed25519 host_key; do ssh-keygen -q -t ed25519 -N "" -f .ssh/$key; done
        cp .ssh/id_ed25519.pub .ssh/authorized_keys
        echo "* $(cat .ssh/host_key.pub)" >.ssh/known_hosts
        printf "Port 2222\nBatchMode yes\n" >.ssh/config
        # The nodes share the cores of one machine.
        printf "mpi_yield_when_idle=1\nhwloc_base_binding_policy=none\n" >.openmpi/mca-params.conf'
    for node in "${nodes[@]}"; do on "$node" '/usr/sbin/sshd -f /opt/dlb-mpi/sshd_config'; done
}

# Six ranks over ssh must place the tasks exactly as the simulator does.
balance_and_check() {
    local flags
    flags=$(printf ' %q' "$@")
    on node1 "/opt/dlb-mpi/guard mpirun --hostfile /opt/dlb-mpi/openmpi-cluster.hosts dlb-mpi $flags --assignment real.csv --report report.json
        dlb-mpi simulate --ranks 6 --ranks-per-node 2 $flags --assignment simulated.csv >/dev/null
        grep -q '\"nodes\": 3' report.json
        grep -q '\"verified\": true' report.json
        cmp real.csv simulated.csv"
    echo "Checked: 6 ranks in 3 containers, verified, with the simulator's assignment."
}
