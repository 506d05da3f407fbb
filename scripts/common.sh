# Shared by the scripts: where the project is, which MPI to use, and how to get packages.
# shellcheck shell=bash

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
# shellcheck disable=SC2034 # used by the scripts
version=$(sed -n 's/^version = "\(.*\)"$/\1/p' "$root/Cargo.toml")

# Cargo's flags for a release build that is only to be tried: optimising takes minutes.
# shellcheck disable=SC2034 # used by the scripts
unoptimised='--config profile.release.package.dlb-mpi.opt-level=0'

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
        apt-get install -qq -y --no-install-recommends -o DPkg::Lock::Timeout=600 "${missing[@]}" >/dev/null
}

has_apt() {
    command -v apt-get >/dev/null && command -v dpkg-query >/dev/null
}

# The MPI bindings are generated with it. These are the usual places that the generator searches.
has_libclang() {
    [[ -n ${LIBCLANG_PATH:-} ]] || command -v clang >/dev/null || command -v llvm-config >/dev/null ||
        compgen -G '/usr/lib*/libclang*.so*' >/dev/null || compgen -G '/usr/lib/llvm-*/lib/libclang*.so*' >/dev/null
}

# Makes sure that the project can be built, and sets MPICC, MPIRUN and `target`.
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
    # A user who names the MPI and has libclang may have no right to install anything.
    if has_apt && ! { [[ -n ${MPICC:-} ]] && has_libclang; }; then
        install_packages build-essential pkg-config libclang-dev
        [[ -n ${MPICC:-} ]] || install_packages "${packages[@]}"
    fi
    # With two MPIs installed, Debian's plain names can be either.
    MPICC=${MPICC:-$(command -v "mpicc.$flavour" || echo mpicc)}
    MPIRUN=${MPIRUN:-$(mpi_wrapper mpirun || echo mpirun)}
    has_apt || has_libclang || lacking=libclang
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
    command -v "$MPIRUN" >/dev/null || die "$MPIRUN is missing; set MPIRUN to the MPI's launcher"
    [[ $("$MPIRUN" --version 2>&1) != *Open* ]] || flags=(--oversubscribe)
    "$MPIRUN" "${flags[@]}" -n "$ranks" "$@"
}

# mpi_wrapper mpicxx|mpifort|mpirun: the program that goes with MPICC. Fails if there is none.
mpi_wrapper() {
    local name=${MPICC##*/} names
    case $name:$1 in
        cc:mpicxx) names=(CC) ;;
        cc:mpifort) names=(ftn) ;;
        mpiic[cx]:mpicxx) names=("${name/mpiic/mpiicp}") ;;
        mpiic[cx]:mpifort) names=(mpiifx mpiifort) ;;
        *mpicc*:mpifort) names=("${name/mpicc/mpifort}" "${name/mpicc/mpif90}") ;;
        *mpicc*:*) names=("${name/mpicc/$1}") ;;
        *) names=("$1") ;;
    esac
    for name in "${names[@]}"; do
        command -v "${MPICC%"${MPICC##*/}"}$name" && return
    done
    return 1
}

# reuse_build FROM PROFILE: starts `target` from another MPI's build, since only the crates from
# mpi-sys up depend on the MPI.
reuse_build() {
    local folder=${2/dev/debug}
    [[ -d $1/$folder && ! -d $target/$folder ]] || return 0
    mkdir -p "$target/$folder"
    cp -a "$1/$folder"/{.fingerprint,build,deps} "$target/$folder/"
    cargo clean --quiet --profile "$2" --package mpi-sys --package mpi --package dlb-mpi
}

# make_environment FOLDER PACKAGE...: a Python environment that has them.
make_environment() {
    if ! python3 -c 'import ensurepip' 2>/dev/null && has_apt; then install_packages python3-venv python3-dev; fi
    [[ -x $1/bin/pip ]] || python3 -m venv "$1"
    "$1/bin/pip" install --quiet --disable-pip-version-check "${@:2}"
}

# commit_tree FOLDER: a repository of the tree as it is, as the checkout may be shallow or unclean.
commit_tree() {
    local git=(git --git-dir "$1/.git" --work-tree "$root" -c user.name=test -c user.email=test@localhost)
    git init --quiet "$1"
    (cd "$root" && "${git[@]}" add --all && "${git[@]}" commit --quiet --no-gpg-sign --no-verify --message "The tree under test")
}

# readme_example LANGUAGE: prints the README's code in that language.
readme_example() {
    sed -n "/^\`\`\`$1\$/,/^\`\`\`\$/p" "$root/README.md" | grep -v '^```'
}

# enter_scratch_with PREFIX: for a test of what scripts/install put there. Sets `prefix`, and changes
# to a folder that is removed at the end.
enter_scratch_with() {
    [[ $# == 1 && -d $1/lib/pkgconfig ]] || die "usage: $0 PREFIX, where scripts/install has installed"
    prefix=$(realpath "$1")
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    cd "$scratch" || exit
    export PKG_CONFIG_PATH=$prefix/lib/pkgconfig MPIEXEC_TIMEOUT=300
    # With threads, Scotch calls MPI from several at once, and now and then crashes.
    export SCOTCH_PTHREAD_NUMBER=1
}

# logged RANKS COMMAND...: launches it with its output in the file `log`, and ends the script if it fails.
logged() {
    launch "$@" >log 2>&1 </dev/null || die "${*:2} failed: $(cat log)"
}

# needs_debians_open_mpi: ends a test of Debian's programs that cannot run here.
needs_debians_open_mpi() {
    has_apt && [[ $MPICC == */mpicc.openmpi ]] && return
    echo "Not run: ${0##*/}, which needs Debian and its Open MPI."
    exit 0
}
