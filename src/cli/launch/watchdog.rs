//! A timeout for the two MPI calls that have no nonblocking form.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;

/// Ends the process, and so the job, unless it is dropped in time.
pub(super) struct Watchdog {
    _alive: Sender<()>,
}

impl Watchdog {
    pub(super) fn start(timeout: Duration, rank: usize, call: &'static str) -> Self {
        let (alive, dropped) = mpsc::channel();
        std::thread::spawn(move || {
            if dropped.recv_timeout(timeout) == Err(RecvTimeoutError::Timeout) {
                eprintln!(
                    "dlb-mpi: timeout: rank {rank} waited {:.1} s for the other ranks in {call}",
                    timeout.as_secs_f64()
                );
                // The usual exit would run MPI's handlers, beside the thread that is stuck in it.
                signal_hook::low_level::exit(1);
            }
        });
        Self { _alive: alive }
    }
}
