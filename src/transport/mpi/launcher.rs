//! What started this process, going by the variables that it set.
//!
//! A launcher that the MPI library cannot talk to starts N worlds of one rank, each of which
//! would report success and overwrite the others' output.

use std::sync::LazyLock;

use super::library;

/// Slurm's ids from here up are for the batch script and the interactive shell.
const FIRST_SPECIAL_STEP: usize = 0xFFFF_FF00;

/// A variable's name and value.
type Variable = (&'static str, usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "`Launcher::name` spells each out")]
pub enum Kind {
    OpenMpi,
    Hydra,
    Flux,
    Pals,
    Srun { has_pmix: bool },
    Other,
}

/// The innermost launcher, as `mpirun` often runs inside a job of another.
#[derive(Clone, Copy, Debug)]
pub struct Launcher {
    /// Which it is.
    pub kind: Kind,
    rank: Option<Variable>,
    size: Option<Variable>,
    /// The ranks on this host, from launchers that do not say how many there are in all.
    local_size: Option<Variable>,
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
        let of =
            |kind, rank: Option<Variable>, size: Option<Variable>, local_size: Option<Variable>| {
                rank.or(size).map(|_| Self { kind, rank, size, local_size })
            };
        let step_id = named("SLURM_STEP_ID").map(|(_, id)| id < FIRST_SPECIAL_STEP);
        let step = named("SLURM_STEP_NUM_TASKS")
            .or(named("SLURM_NTASKS").filter(|_| step_id.is_some()))
            .filter(|_| step_id != Some(false));
        // With `-pmi-port`, Hydra gives an id in place of a rank, and no size.
        let (pmi_rank, pmi_size) = (named("PMI_RANK").or(named("PMI_ID")), named("PMI_SIZE"));
        let (pmix_rank, hydra_ranks) = (named("PMIX_RANK"), named("MPI_LOCALNRANKS"));
        of(Kind::OpenMpi, named("OMPI_COMM_WORLD_RANK"), named("OMPI_COMM_WORLD_SIZE"), None)
            .or(hydra_ranks.and(of(Kind::Hydra, pmi_rank, pmi_size, hydra_ranks)))
            .or(of(Kind::Flux, named("FLUX_TASK_RANK"), named("FLUX_JOB_SIZE"), None))
            .or(of(Kind::Pals, named("PALS_RANKID"), None, named("PALS_LOCAL_SIZE")))
            .or(step.and(of(
                Kind::Srun { has_pmix: pmix_rank.is_some() },
                named("SLURM_PROCID"),
                step,
                None,
            )))
            .or(of(Kind::Other, pmi_rank.or(pmix_rank), pmi_size, None))
    }

    /// This process's, by the launcher.
    pub fn rank(self) -> usize {
        self.rank.map_or(0, |(_, rank)| rank)
    }

    /// Whether rank 0 can tell that it is one of several.
    pub fn tells_rank_0(self) -> bool {
        self.size.or(self.local_size).is_some_and(|(_, ranks)| ranks > 1)
    }

    /// For people.
    pub fn name(self) -> &'static str {
        match self.kind {
            Kind::OpenMpi => "Open MPI's mpirun",
            Kind::Hydra => "MPICH's mpirun (Hydra)",
            Kind::Flux => "Flux",
            Kind::Pals => "Cray PALS",
            Kind::Srun { has_pmix: true } => "srun with PMIx",
            Kind::Srun { has_pmix: false } => "srun without PMIx",
            Kind::Other => "a launcher",
        }
    }

    /// What is wrong and how to mend it, if MPI sees a world of one rank among several.
    pub fn mismatch(self, world: usize) -> Option<String> {
        let several = |(_, ranks): &Variable| *ranks > 1;
        let (started, (variable, value)) = match (self.size, self.local_size.filter(several)) {
            _ if world > 1 => return None,
            (Some(size), _) => (size.1.to_string(), Some(size).filter(several)?),
            (None, Some(local_size)) => ("several".to_owned(), local_size),
            (None, None) => ("several".to_owned(), self.rank.filter(|&(_, rank)| rank > 0)?),
        };
        let remedy = match (self.kind, library::is_open_mpi()) {
            (Kind::Srun { .. }, true) => "use srun --mpi=pmix, or mpirun inside the allocation",
            (Kind::Srun { .. }, false) => "use srun --mpi=pmi2, or mpirun inside the allocation",
            (Kind::Flux, true) => "use flux run -o pmi=pmix, or Open MPI's own mpirun",
            (_, true) => "use Open MPI's own mpirun, which Debian calls mpirun.openmpi",
            (_, false) => {
                "use that library's own mpirun, which for MPICH Debian calls mpirun.mpich"
            }
        };
        Some(format!(
            "{} started {started} ranks ({variable}={value}), but this program's {} sees a world of 1; {remedy}",
            self.name(),
            library::running()
        ))
    }
}
