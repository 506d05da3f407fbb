//! Settings without which Open MPI misbehaves in an unprivileged container.

use std::path::Path;

/// What Open MPI maps in `/dev/shm` for each rank on a host.
const SEGMENT_BYTES: u64 = 4 << 20;

/// The size of `/dev/shm`, where it has been limited.
pub fn shared_memory_bytes() -> Option<u64> {
    let mounts = std::fs::read_to_string("/proc/mounts").ok()?;
    let mount = mounts.lines().rfind(|line| line.split(' ').nth(1) == Some("/dev/shm"))?;
    let kibibytes: u64 = mount
        .split([' ', ','])
        .find_map(|option| option.strip_prefix("size=")?.strip_suffix('k')?.parse().ok())?;
    Some(kibibytes << 10)
}

/// Call before MPI or any thread starts. The user's own settings stand.
pub(super) fn adapt_open_mpi() {
    let is_contained =
        ["/.dockerenv", "/run/.containerenv"].iter().any(|marker| Path::new(marker).exists());
    if !(is_contained && dlb_mpi::internal::is_open_mpi()) {
        return;
    }
    // The container forbids reading another process's memory, and Open MPI would print
    // "Read -1" for each large message.
    default_to("OMPI_MCA_btl_vader_single_copy_mechanism", "none");
    let local_ranks: u64 = std::env::var("OMPI_COMM_WORLD_LOCAL_SIZE")
        .ok()
        .and_then(|text| text.parse().ok())
        .unwrap_or(1);
    if shared_memory_bytes().is_some_and(|bytes| bytes < (local_ranks + 1) * SEGMENT_BYTES) {
        default_to("OMPI_MCA_btl_vader_backing_directory", "/tmp");
    }
}

#[allow(unsafe_code, reason = "Open MPI takes its settings from the environment alone")]
fn default_to(name: &str, value: &str) {
    if std::env::var_os(name).is_none() {
        // SAFETY: the process has one thread so far.
        unsafe { std::env::set_var(name, value) };
    }
}
