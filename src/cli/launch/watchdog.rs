//! A timeout for the two MPI calls that have no nonblocking form.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use dlb_mpi::internal::Reminder;

const TICK: Duration = Duration::from_millis(100);

/// Ends the process, and so the job, unless it is dropped in time. With no timeout it only warns.
pub(super) struct Watchdog {
    _alive: Sender<()>,
}

impl Watchdog {
    pub(super) fn start(timeout: Option<Duration>, rank: usize, call: &'static str) -> Self {
        let (alive, dropped) = mpsc::channel();
        std::thread::spawn(move || {
            let (start, mut reminder) = (Instant::now(), Reminder::default());
            while dropped.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                let waited = start.elapsed();
                match timeout {
                    Some(timeout) if waited > timeout => {
                        eprintln!(
                            "dlb-mpi: timeout: rank {rank} waited {:.1} s for the other ranks in {call}",
                            waited.as_secs_f64()
                        );
                        // The usual exit would run MPI's handlers, beside the thread that is stuck in it.
                        signal_hook::low_level::exit(1);
                    }
                    None if rank < 2 => {
                        reminder.remind(rank, waited, || format!("the other ranks in {call}"))
                    }
                    _ => {}
                }
            }
        });
        Self { _alive: alive }
    }
}
