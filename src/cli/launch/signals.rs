//! SIGTERM, and SIGUSR1, which Slurm can send as a warning.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGTERM, SIGUSR1};

use crate::cli::args::Job;

/// The flag that those signals set, from the first call on. A job with no checkpoint to write
/// has none, and is ended by them as usual.
pub fn interrupt_flag(job: &Job) -> Option<Arc<AtomicBool>> {
    static FLAG: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
        let flag = Arc::default();
        for signal in [SIGTERM, SIGUSR1] {
            signal_hook::flag::register(signal, Arc::clone(&flag))
                .expect("these signals can be caught");
        }
        flag
    });
    job.output.checkpoint.is_some().then(|| Arc::clone(&FLAG))
}
