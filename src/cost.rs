//! Measuring what a task costs.

use std::time::Instant;

use rustix::time::{ClockId, clock_gettime};
use serde::{Deserialize, Serialize};

/// A task's measured seconds per step, smoothed. Keep one in each task, so that it travels with
/// it, and return [`seconds`](Self::seconds) as the task's weight. Its methods are local.
///
/// ```
/// let mut cost = dlb_mpi::Cost::new();
/// let sum = cost.time(|| (0..1000).sum::<u64>());
/// assert!(sum == 499_500 && cost.seconds() < 1.0);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cost {
    seconds: f64,
    smoothing: f64,
    samples: u32,
}

impl Default for Cost {
    fn default() -> Self {
        Self::with_smoothing(0.7)
    }
}

impl Cost {
    /// No measurement yet, and a smoothing of 0.7.
    pub fn new() -> Self {
        Self::default()
    }

    /// `smoothing` is the share of the estimate that a new measurement leaves standing: 0 keeps
    /// the latest alone, and 1 averages all.
    ///
    /// # Panics
    /// If it is not from 0 to 1.
    pub fn with_smoothing(smoothing: f64) -> Self {
        assert!(
            (0.0..=1.0).contains(&smoothing),
            "smoothing must be from 0 to 1, and is {smoothing}"
        );
        Self { seconds: 0.0, smoothing, samples: 0 }
    }

    /// The estimate: 0 before the first measurement.
    pub fn seconds(&self) -> f64 {
        self.seconds
    }

    /// Takes in one step's measurement.
    pub fn record(&mut self, seconds: f64) {
        self.samples = self.samples.saturating_add(1);
        self.seconds = smooth(self.seconds, seconds, self.smoothing, self.samples);
    }

    /// Runs one step of the task, and records its wall-clock time.
    pub fn time<R>(&mut self, work: impl FnOnce() -> R) -> R {
        let start = Instant::now();
        let result = work();
        self.record(start.elapsed().as_secs_f64());
        result
    }

    /// As [`time`](Self::time), but records this thread's CPU time, which other processes on the
    /// same core do not disturb.
    pub fn time_cpu<R>(&mut self, work: impl FnOnce() -> R) -> R {
        let now = || {
            let time = clock_gettime(ClockId::ThreadCPUTime);
            i128::from(time.tv_sec) * 1_000_000_000 + i128::from(time.tv_nsec)
        };
        let start = now();
        let result = work();
        self.record((now() - start) as f64 * 1e-9);
        result
    }
}

/// An exponential average, which over the first few `samples` is a plain one: a first step with
/// cold caches should not linger.
pub(crate) fn smooth(estimate: f64, sample: f64, smoothing: f64, samples: u32) -> f64 {
    estimate + (sample - estimate) * (1.0 - smoothing).max(1.0 / f64::from(samples))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn early_samples_are_averaged_and_later_ones_fade() {
        let mut cost = Cost::with_smoothing(0.75);
        let estimates = [8.0, 4.0, 3.0, 1.0, 8.0].map(|sample| {
            cost.record(sample);
            cost.seconds()
        });
        assert_eq!(estimates, [8.0, 6.0, 5.0, 4.0, 5.0]);
    }

    #[test]
    fn sleep_counts_on_the_wall_clock_alone() {
        let nap = || std::thread::sleep(std::time::Duration::from_millis(50));
        let (mut wall, mut cpu) = (Cost::new(), Cost::new());
        wall.time(|| cpu.time_cpu(nap));
        assert!(wall.seconds() >= 0.05 && cpu.seconds() < wall.seconds() - 0.04);
    }
}
