//! Timing a task from C.

use std::ffi::c_int;
use std::sync::LazyLock;
use std::time::Instant;

use super::status::{guarded, required};

/// A task's measured seconds per step, smoothed. Start from all zeros, and pack it with the task.
#[repr(C)]
pub struct dlb_cost {
    /// The estimate, to use as the task's weight.
    pub seconds: f64,
    /// The clock at `dlb_cost_start`.
    pub started: f64,
    /// How many steps have been measured.
    pub samples: i64,
}

fn now() -> f64 {
    static EPOCH: LazyLock<Instant> = LazyLock::new(Instant::now);
    EPOCH.elapsed().as_secs_f64()
}

/// Local. Begins to time one step of a task, by the wall clock.
#[unsafe(no_mangle)]
pub extern "C" fn dlb_cost_start(cost: Option<&mut dlb_cost>) -> c_int {
    guarded(|| {
        required("cost", cost)?.started = now();
        Ok(())
    })
}

/// Local. Ends that step. `smoothing`, from 0 to 1, is the share of the old estimate that stands.
#[unsafe(no_mangle)]
pub extern "C" fn dlb_cost_stop(cost: Option<&mut dlb_cost>, smoothing: f64) -> c_int {
    guarded(|| {
        let cost = required("cost", cost)?;
        if !(0.0..=1.0).contains(&smoothing) {
            return Err(format!("smoothing must be from 0 to 1, and is {smoothing}").into());
        }
        cost.samples = cost.samples.clamp(0, i64::from(u32::MAX) - 1) + 1;
        cost.seconds =
            crate::cost::smooth(cost.seconds, now() - cost.started, smoothing, cost.samples as u32);
        Ok(())
    })
}
