# Shared by the scripts: where the project is, which MPI to use, and how to get packages.
# shellcheck shell=bash

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

die() {
    echo "error: $*" >&2
    exit 1
}

as_root() {
    if ((EUID == 0)); then
        "$@"
    else
        command -v sudo >/dev/null || die "this needs root: $*"
        sudo "$@"
    fi
}

# Installs those of the Debian packages that are missing.
install_packages() {
    local package missing=()
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    echo "Installing ${missing[*]}" >&2
    as_root apt-get update -qq >&2 || echo "warning: some package lists are out of date" >&2
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq -y --no-install-recommends "${missing[@]}" >/dev/null
}

has_apt() {
    command -v apt-get >/dev/null && command -v dpkg-query >/dev/null
}

# The MPI bindings are generated with it. These are the usual places that the generator searches.
has_libclang() {
    [[ -n ${LIBCLANG_PATH:-} ]] || command -v clang >/dev/null || command -v llvm-config >/dev/null ||
        compgen -G '/usr/lib*/libclang*.so*' >/dev/null
}

# Makes sure that the project can be built and launched, and sets MPICC, MPIRUN and `target`.
# DLB_MPI is openmpi (the default) or mpich; MPICC and MPIRUN, if set, name any other MPI.
use_mpi() {
    local flavour=${DLB_MPI:-openmpi}
    local packages lacking=
    case $flavour in
        openmpi) packages=(libopenmpi-dev openmpi-bin) ;;
        mpich) packages=(libmpich-dev mpich) ;;
        *) die "DLB_MPI is $flavour; it must be openmpi or mpich" ;;
    esac
    command -v cargo >/dev/null || die "cargo is missing: install Rust 1.89 or later with rustup"
    if has_apt; then
        install_packages build-essential pkg-config libclang-dev
        [[ -n ${MPICC:-} ]] || install_packages "${packages[@]}"
    fi
    # With two MPIs installed, Debian's plain names can be either.
    MPICC=${MPICC:-$(command -v "mpicc.$flavour" || echo mpicc)}
    MPIRUN=${MPIRUN:-$(command -v "mpirun.$flavour" || echo mpirun)}
    has_apt || has_libclang || lacking=libclang
    command -v "$MPIRUN" >/dev/null || lacking=$MPIRUN
    command -v "$MPICC" >/dev/null || lacking=$MPICC
    if [[ -n $lacking ]]; then
        die "$lacking is missing. Install a C compiler, libclang and MPI:
  Debian, Ubuntu:  build-essential pkg-config libclang-dev ${packages[*]}
  Fedora, RHEL:    gcc clang-devel openmpi-devel, then: module load mpi/openmpi-x86_64
  openSUSE:        gcc clang-devel openmpi4-devel
  Arch:            base-devel clang openmpi
  A cluster:       module load its MPI and LLVM"
    fi
    export MPICC MPIRUN

    # Cargo does not notice a change of MPI, so each has a folder of its own.
    target=${CARGO_TARGET_DIR:-$root/target}
    [[ $flavour == openmpi || $target == */$flavour ]] || target=$target/$flavour
    export CARGO_TARGET_DIR=$target

    if ((EUID == 0)); then
        export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    fi
}

# launch RANKS COMMAND...: runs under mpirun, however few the cores.
launch() {
    local ranks=$1 flags=()
    shift
    [[ $("$MPIRUN" --version 2>&1) != *Open* ]] || flags=(--oversubscribe)
    "$MPIRUN" "${flags[@]}" -n "$ranks" "$@"
}

# mpi_wrapper NAME: the compiler wrapper that goes with MPICC, such as mpicxx or mpifort.
mpi_wrapper() {
    local name=${MPICC##*/}
    echo "${MPICC%"$name"}${name/mpicc/$1}"
}
