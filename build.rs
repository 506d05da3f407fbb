//! Notes which MPI the build uses, and where programs are to find it when they start.

use std::path::PathBuf;

fn main() {
    // Like `mpi-sys`, whose choice of MPI this must match, it is not run again for a new `MPICC`.
    println!("cargo::rerun-if-changed=build.rs");
    // Where there is no MPI, `mpi-sys` says so.
    let (headers, libraries) =
        build_probe_mpi::probe().map(|mpi| (mpi.include_paths, mpi.lib_paths)).unwrap_or_default();
    for folder in libraries {
        println!("cargo::rustc-link-arg=-Xlinker");
        println!("cargo::rustc-link-arg=-rpath={}", folder.display());
    }
    println!(
        "cargo::rustc-env=DLB_MPI_BUILT_AGAINST={}",
        name_and_version(&headers).unwrap_or_default()
    );
}

fn name_and_version(folders: &[PathBuf]) -> Option<String> {
    let header = folders.iter().find_map(|folder| std::fs::read(folder.join("mpi.h")).ok())?;
    let header = String::from_utf8_lossy(&header);
    let value = |name: &str| {
        header.lines().find_map(|line| match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["#define", defined, value, ..] if defined == name => Some(value.trim_matches('"')),
            _ => None,
        })
    };
    let open_mpi = || {
        let [major, minor, release] =
            ["MAJOR", "MINOR", "RELEASE"].map(|part| value(&format!("OMPI_{part}_VERSION")));
        Some(format!("Open MPI {}.{}.{}", major?, minor?, release?))
    };
    // Intel's library reports no third number.
    let intel = || Some(format!("Intel MPI {}", value("I_MPI_VERSION")?.rsplit_once('.')?.0));
    let named = |name: &str| Some(format!("{name} {}", value(&format!("{name}_VERSION"))?));
    // MPICH comes last, as its derivatives define its version too.
    open_mpi()
        .or_else(intel)
        .or_else(|| ["MVAPICH", "MVAPICH2", "MPICH"].into_iter().find_map(named))
}
