# Builds the libraries that have ParMETIS's calls. It follows common.sh.
# shellcheck shell=bash disable=SC2154 # common.sh sets root and version

# It links what must name no MPI. On a Cray, cc is MPI's wrapper.
plain_cc=("$(command -v gcc || echo cc)" -std=gnu11 -O2 -fPIC '-Wl,--as-needed')

# Prints the family of MPICC's binary interface, as bindings/loader/mpi_library.c tells it at run time.
mpi_family() {
    local macros
    macros=$("$MPICC" -dM -E -x c - <<<'#include <mpi.h>')
    case $macros in
        *'#define MPI_ABI_VERSION '[1-9]*) echo other ;;
        *'#define OPEN_MPI '*) echo openmpi ;;
        *'#define MPICH_'*) echo mpich ;;
        *) echo other ;;
    esac
}

# c_functions: prints the names of the C interface.
c_functions() {
    grep -oE '\bdlb_[a-z_]+\(' "$root/bindings/include/dlb_mpi.h" | tr -d '(' | sort -u
}

# install_stand_ins PREFIX BUILD: BUILD is the folder that has the static C library for MPICC's MPI.
install_stand_ins() {
    local prefix=$1 objects=$2/stand-ins sources=$root/bindings/parmetis loader=$root/bindings/loader
    local builds variant name idx_bits real_bits home fill roots
    builds=$prefix/lib/dlb-mpi/builds/$(mpi_family)
    rm -rf "$objects"
    mkdir -p "$builds" "$objects"
    grep -h -o -m 1 'DLB_MPI_BUILT_AGAINST=..*' "$2"/build/dlb-mpi-*/output | sed -n '1s/[^=]*=//p' >"$builds/mpi.txt" || echo "$MPICC" >"$builds/mpi.txt"
    echo '{ global: dlb_*; local: *; };' >"$objects/exports"
    mapfile -t roots < <(c_functions | sed 's/^/-Wl,--undefined=/')
    "${plain_cc[@]}" -shared "${roots[@]}" "$2/libdlb_mpi.a" -lpthread -ldl -lm \
        "-Wl,--gc-sections,--strip-debug,-Bsymbolic,--version-script=$objects/exports" -o "$builds/libdlb_core.so"

    # Each pair of widths has a prefix of its own, where no build finds it unasked.
    for variant in parmetis:32:32 parmetis64:64:32 parmetis-double:32:64 parmetis64-double:64:64; do
        IFS=: read -r name idx_bits real_bits <<<"$variant"
        home=$prefix/lib/dlb-mpi/$name
        fill="s/@VERSION@/$version/; s/@NAME@/$name/g; s/@IDX_BITS@/$idx_bits/; s/@REAL_BITS@/$real_bits/"
        mkdir -p "$home"/{include,lib} "$objects/$name"
        sed "$fill" "$sources/parmetis.h.in" >"$home/include/parmetis.h"
        sed "$fill" "$root/packaging/dlb-mpi-parmetis.pc.in" >"$prefix/lib/pkgconfig/dlb-mpi-$name.pc"
        (cd "$objects/$name" && "$MPICC" -std=c99 -O2 -fPIC -DDLB_PARMETIS_WITH_METIS=0 -I"$root/bindings/include" -I"$home/include" -c "$sources"/*.c)
        "${plain_cc[@]}" -shared "$objects/$name"/*.o "$loader/mpi_library.c" -L"$builds" -ldlb_core -ldl -lm \
            "-Wl,-Bsymbolic,-rpath,\$ORIGIN" -o "$builds/$name.so"
        "${plain_cc[@]}" -shared -DBUILDS='"../../builds"' -DBACKEND="\"$name.so\"" "$sources"/{front/front,free}.c "$loader"/{backend,mpi_library}.c \
            -ldl -lpthread "-Wl,-soname,libdlb_$name.so.1" -o "$home/lib/libdlb_$name.so.1"
        ln -sf "libdlb_$name.so.1" "$home/lib/libdlb_$name.so"
        ln -sf "libdlb_$name.so.1" "$home/lib/libparmetis.so"
        # Without the calls for orderings, which the linker then takes from any library that follows.
        rm -f "$objects/$name/pass_on.o" "$home/lib/libparmetis.a"
        ar rcs "$home/lib/libparmetis.a" "$objects/$name"/*.o
    done
}
