//! How to pass the time between polls.

use std::thread;
use std::time::{Duration, Instant};

/// Polls between looks at the clock.
const POLLS_PER_CHECK: u32 = 16;
/// After this long the wait is not a matter of latency, and the core is better given away.
const SPIN: Duration = Duration::from_millis(20);
const NAP: Duration = Duration::from_micros(200);

#[derive(Default)]
pub(super) struct Backoff {
    polls: u32,
    since: Option<Instant>,
}

impl Backoff {
    /// Call after each fruitless poll. Once the wait is a long one, says now and then how long.
    pub(super) fn idle(&mut self) -> Option<Duration> {
        self.polls = self.polls.wrapping_add(1);
        if !self.polls.is_multiple_of(POLLS_PER_CHECK) {
            return None;
        }
        let waited = self.since.get_or_insert_with(Instant::now).elapsed();
        if waited < SPIN {
            // MPICH never yields, which starves the peer where ranks outnumber cores.
            thread::yield_now();
            return None;
        }
        thread::sleep(NAP);
        Some(waited)
    }
}
