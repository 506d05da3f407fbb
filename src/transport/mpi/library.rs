//! The MPI that this was built against, and the one that it runs on.

use super::raw;

/// Its name and version, or nothing where the header did not say.
pub const BUILT_AGAINST: &str = env!("DLB_MPI_BUILT_AGAINST");

/// The name and version of the library that is loaded.
pub fn running() -> String {
    let version = raw::library_version();
    let first = version.split([',', '\n']).next().unwrap_or_default();
    first.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Whether that is Open MPI.
pub fn is_open_mpi() -> bool {
    running().contains("Open MPI")
}

/// Why the two cannot work together: Open MPI's handles are pointers, and the MPICH family's are not.
pub fn clash() -> Option<String> {
    let is_open_mpi = |name: &str| {
        let is_mpich = ["MPICH", "Intel", "MVAPICH"].iter().any(|family| name.contains(family));
        (is_mpich || name.contains("Open MPI")).then_some(!is_mpich)
    };
    let running = running();
    (is_open_mpi(BUILT_AGAINST)? != is_open_mpi(&running)?).then(|| {
        format!("dlb-mpi was built against {BUILT_AGAINST}, but the program runs on {running}; build both with the same MPI")
    })
}
