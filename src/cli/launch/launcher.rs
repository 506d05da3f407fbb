//! What started this process, going by the variables that it set.
//!
//! A launcher that the MPI library cannot talk to starts N worlds of one rank, each of which
//! would report success and overwrite the others' output.

use std::sync::LazyLock;
use std::time::Duration;

use dlb_mpi::mpi;

use crate::cli::failure::{Failure, Outcome};

/// Set it to let Open MPI try to start under `srun` without PMIx.
const TRUST_VARIABLE: &str = "DLB_MPI_TRUST_SRUN";
/// Slurm's ids from here up are for the batch script and the interactive shell.
const FIRST_SPECIAL_STEP: usize = 0xFFFF_FF00;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    OpenMpi,
    Srun,
    Hydra,
    Other,
}

#[derive(Clone, Copy, Debug)]
pub struct Launcher {
    kind: Kind,
    pub rank: usize,
    /// The variable that gives the number of ranks, and its value.
    size: Option<(&'static str, usize)>,
    has_pmix: bool,
}

impl Launcher {
    /// Starting MPI sets some of these variables itself, so the first answer is kept.
    pub fn detected() -> Option<Self> {
        static DETECTED: LazyLock<Option<Launcher>> = LazyLock::new(Launcher::from_environment);
        *DETECTED
    }

    fn from_environment() -> Option<Self> {
        let named =
            |name: &'static str| Some((name, std::env::var(name).ok()?.parse::<usize>().ok()?));
        let is_set = |name: &str| std::env::var_os(name).is_some();
        let step_id = named("SLURM_STEP_ID").map(|(_, id)| id < FIRST_SPECIAL_STEP);
        let step = named("SLURM_STEP_NUM_TASKS")
            .or(named("SLURM_NTASKS").filter(|_| step_id.is_some()))
            .filter(|_| step_id != Some(false));
        // Inside an allocation, mpirun's daemons are a Slurm step of their own.
        let (kind, size, rank) = match (named("OMPI_COMM_WORLD_SIZE"), named("PMI_SIZE"), step) {
            (size @ Some(_), ..) => (Kind::OpenMpi, size, "OMPI_COMM_WORLD_RANK"),
            (None, size @ Some(_), step) if step.is_none() || is_set("MPI_LOCALNRANKS") => {
                (Kind::Hydra, size, "PMI_RANK")
            }
            (.., size @ Some(_)) => (Kind::Srun, size, "SLURM_PROCID"),
            _ if is_set("PMIX_RANK") => (Kind::Other, None, "PMIX_RANK"),
            _ => return None,
        };
        Some(Self {
            kind,
            rank: named(rank).map_or(0, |(_, rank)| rank),
            size,
            has_pmix: is_set("PMIX_RANK"),
        })
    }

    pub fn name(self) -> &'static str {
        match self.kind {
            Kind::OpenMpi => "Open MPI's mpirun",
            Kind::Srun if self.has_pmix => "srun with PMIx",
            Kind::Srun => "srun without PMIx",
            Kind::Hydra => "MPICH's mpirun (Hydra)",
            Kind::Other => "a PMIx launcher",
        }
    }

    /// Under such an `srun`, Open MPI would abort in `MPI_Init` before anything could be said.
    pub fn check_before_start(self) -> Outcome {
        let would_abort = self.kind == Kind::Srun
            && !self.has_pmix
            && is_open_mpi()
            && std::env::var_os(TRUST_VARIABLE).is_none();
        if would_abort { self.check_world(1) } else { Ok(()) }
    }

    pub fn check_world(self, ranks: usize) -> Outcome {
        let Some((variable, started)) = self.size.filter(|&(_, started)| ranks == 1 && started > 1)
        else {
            return Ok(());
        };
        let remedy = match (self.kind, is_open_mpi()) {
            (Kind::Srun, true) => format!(
                "use srun --mpi=pmix, or mpirun inside the allocation (for an Open MPI built on Slurm's PMI, set {TRUST_VARIABLE}=1)"
            ),
            (Kind::Srun, false) => {
                "use srun --mpi=pmi2, or mpirun inside the allocation".to_owned()
            }
            (_, true) => "use Open MPI's own mpirun, which Debian calls mpirun.openmpi".to_owned(),
            (_, false) => {
                "use that library's own mpirun, which for MPICH Debian calls mpirun.mpich"
                    .to_owned()
            }
        };
        let failure = Failure::other(format!(
            "{} started {started} ranks ({variable}={started}), but this binary's {} sees a world of 1; {remedy}",
            self.name(),
            library()
        ));
        // The ranks cannot agree on who speaks, and the first to exit ends the others.
        if self.rank == 0 {
            failure.print()
        } else {
            std::thread::sleep(Duration::from_secs(1))
        }
        Err(failure)
    }
}

/// The MPI library's name and version.
pub fn library() -> String {
    let version = mpi::environment::library_version().unwrap_or_default();
    let first = version.split([',', '\n', '\0']).next().unwrap_or_default();
    first.split_whitespace().collect::<Vec<_>>().join(" ")
}

pub(super) fn is_open_mpi() -> bool {
    library().contains("Open MPI")
}
