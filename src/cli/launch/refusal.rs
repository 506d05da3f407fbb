//! Launches in which each rank would run alone.

use std::time::Duration;

use dlb_mpi::internal::{Launcher, LauncherKind, is_open_mpi, mpi_clash};

use crate::cli::failure::{Failure, Outcome};

/// Set it to let Open MPI try to start under `srun` without PMIx.
const TRUST_VARIABLE: &str = "DLB_MPI_TRUST_SRUN";

/// Refuses what would abort in `MPI_Init`, before anything could be said.
pub(super) fn check_before_start(launcher: Option<Launcher>) -> Outcome {
    if let Some(cause) = mpi_clash() {
        return refuse(launcher, cause);
    }
    let would_abort = |launcher: &Launcher| {
        launcher.kind == LauncherKind::Srun { has_pmix: false }
            && is_open_mpi()
            && std::env::var_os(TRUST_VARIABLE).is_none()
    };
    launcher.filter(would_abort).and_then(|launcher| launcher.mismatch(1)).map_or(Ok(()), |cause| {
        refuse(
            launcher,
            format!("{cause} (for an Open MPI built on Slurm's PMI, set {TRUST_VARIABLE}=1)"),
        )
    })
}

pub(super) fn check_world(launcher: Option<Launcher>, ranks: usize) -> Outcome {
    launcher
        .and_then(|launcher| launcher.mismatch(ranks))
        .map_or(Ok(()), |cause| refuse(launcher, cause))
}

fn refuse(launcher: Option<Launcher>, cause: String) -> Outcome {
    say_once(launcher, Failure::other(cause))
}

/// Fails without MPI, so with no way for the ranks to agree on who speaks.
pub fn say_once(launcher: Option<Launcher>, failure: Failure) -> Outcome {
    if launcher.is_none_or(|launcher| launcher.rank() == 0 || !launcher.tells_rank_0()) {
        failure.print();
    } else if failure.is_error() {
        // The first rank to exit ends the others.
        std::thread::sleep(Duration::from_secs(1));
    }
    Err(failure)
}
