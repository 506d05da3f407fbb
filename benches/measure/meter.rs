//! Time and memory of a collective piece of work, taken the same way for every contender.

use std::time::{Duration, Instant};

use dlb_mpi::mpi::collective::SystemOperation;
use dlb_mpi::mpi::topology::SimpleCommunicator;
use dlb_mpi::mpi::traits::*;

/// The slowest rank's seconds, from a barrier.
pub fn timed<T>(world: &SimpleCommunicator, work: impl FnOnce() -> T) -> (T, f64) {
    world.barrier();
    let start = Instant::now();
    let output = work();
    (output, largest(world, start.elapsed().as_secs_f64()))
}

/// The most bytes by which any rank's resident memory rose above both its start and its end.
/// With `kept`, what the work leaves behind counts too.
pub fn extra_memory<T>(
    world: &SimpleCommunicator,
    kept: bool,
    work: impl FnOnce() -> T,
) -> (T, f64) {
    trim_heap();
    std::fs::write("/proc/self/clear_refs", "5")
        .expect("Linux can reset the peak of resident memory");
    let before = status_bytes("VmRSS:");
    let output = work();
    let peak = status_bytes("VmHWM:");
    trim_heap();
    let base = if kept { before } else { before.max(status_bytes("VmRSS:")) };
    (output, largest(world, peak - base))
}

/// Works on rank 0 alone. The others sleep meanwhile, as spinning in MPI would take its core.
pub fn on_first_rank<T>(world: &SimpleCommunicator, work: impl FnOnce() -> T) -> Option<T> {
    if world.rank() == 0 {
        let output = work();
        (1..world.size()).for_each(|rank| world.process_at_rank(rank).send(&0_u8));
        return Some(output);
    }
    let first = world.process_at_rank(0);
    while first.immediate_probe().is_none() {
        std::thread::sleep(Duration::from_millis(1));
    }
    first.receive::<u8>();
    None
}

pub fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[samples.len() / 2]
}

fn largest(world: &SimpleCommunicator, own: f64) -> f64 {
    let mut largest = 0.0;
    world.all_reduce_into(&own, &mut largest, SystemOperation::max());
    largest
}

pub fn status_bytes(field: &str) -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").expect("Linux reports on a process");
    let kibibytes = status
        .lines()
        .find_map(|line| line.strip_prefix(field)?.split_whitespace().next()?.parse::<f64>().ok());
    kibibytes.expect("the status has memory figures") * 1024.0
}

/// Freed memory that stayed resident would hide the next contender's use of it.
#[allow(unsafe_code, reason = "a call into the C library")]
fn trim_heap() {
    unsafe extern "C" {
        safe fn malloc_trim(pad: usize) -> std::ffi::c_int;
    }
    malloc_trim(0);
}
