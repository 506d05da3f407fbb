//! Offloading rows of bytes.

use std::ffi::{c_int, c_void};

use super::balancer::dlb_balancer;
use super::status::{array, array_mut, guarded, required};
use crate::offload::{Fault, Rows};
use crate::plan::tasks::inventory::Inventory;
use crate::{ErrorKind, TaskInfo};

/// Writes the `results` of `count` consecutive `rows`, which may be another rank's, and returns 0. Any
/// other value fails the call on all ranks. Both are aligned as the caller's own arrays or `malloc`'s are.
pub type dlb_compute_fn = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        count: i64,
        rows: *const c_void,
        results: *mut c_void,
    ) -> c_int,
>;

/// Takes a count of rows, the rows, and room for their results.
type Compute = dyn Fn(usize, &[u8], &mut [u8]) -> Result<(), Fault>;

struct Bytes<'a> {
    rows: &'a [u8],
    row_bytes: usize,
    results: &'a mut [u8],
    result_bytes: usize,
    function: Box<Compute>,
}

/// Returns the first position and the length of each run of consecutive `rows`.
fn runs(rows: &[u32]) -> impl Iterator<Item = (usize, usize)> {
    rows.chunk_by(|one, next| one + 1 == *next).map(|run| (run[0] as usize, run.len()))
}

fn check_length(packed: &[u8], count: usize, each: usize, name: &str) -> Result<(), Fault> {
    let cause = || format!("{name} is {each} here, but {} on another rank", packed.len() / count);
    if packed.len() == count * each { Ok(()) } else { Err((ErrorKind::Disagreement, cause())) }
}

impl Rows for Bytes<'_> {
    fn compute(&mut self, rows: &[u32]) -> Result<(), Fault> {
        runs(rows).try_for_each(|(first, count)| {
            let rows = &self.rows[first * self.row_bytes..][..count * self.row_bytes];
            (self.function)(
                count,
                rows,
                &mut self.results[first * self.result_bytes..][..count * self.result_bytes],
            )
        })
    }

    fn pack(&mut self, rows: &[u32]) -> Result<Vec<u8>, Fault> {
        let mut packed = Vec::with_capacity(rows.len() * self.row_bytes + 1);
        for (first, count) in runs(rows) {
            packed
                .extend_from_slice(&self.rows[first * self.row_bytes..][..count * self.row_bytes]);
        }
        Ok(packed)
    }

    fn compute_packed(&mut self, packed: &[u8], count: usize) -> Result<Vec<u8>, Fault> {
        check_length(packed, count, self.row_bytes, "row_bytes")?;
        // The byte to spare keeps the message from being copied when it is closed.
        let mut results = vec![0; count * self.result_bytes + 1];
        results.pop();
        (self.function)(count, packed, &mut results).map(|()| results)
    }

    fn unpack(&mut self, rows: &[u32], mut packed: &[u8]) -> Result<(), Fault> {
        check_length(packed, rows.len(), self.result_bytes, "result_bytes")?;
        for (first, count) in runs(rows) {
            let run = packed.split_off(..count * self.result_bytes).expect("the length is checked");
            self.results[first * self.result_bytes..][..run.len()].copy_from_slice(run);
        }
        Ok(())
    }
}

/// Collective. Fills `results`, of `result_bytes` each, with what `compute` makes of this rank's `count`
/// `rows`, of `row_bytes` each. Each row is computed on whichever rank has room, going by `weights`, which
/// may be null for 1 each. No row changes owner, and only those that leave are copied. The two arrays
/// must not overlap. After a failure `rows` is as it was, and `results` may be partly written.
#[unsafe(no_mangle)]
#[allow(clippy::too_many_arguments, reason = "C has no closures or slices")]
pub unsafe extern "C" fn dlb_offload(
    balancer: Option<&mut dlb_balancer>,
    count: i64,
    weights: *const f64,
    rows: *const c_void,
    row_bytes: i64,
    results: *mut c_void,
    result_bytes: i64,
    compute: dlb_compute_fn,
    context: *mut c_void,
) -> c_int {
    let read = || {
        let compute = required("compute", compute)?;
        let function = move |count: usize, rows: &[u8], results: &mut [u8]| {
            // SAFETY: both have room for `count` rows, and the caller vouches for the function.
            match unsafe {
                compute(context, count as i64, rows.as_ptr().cast(), results.as_mut_ptr().cast())
            } {
                0 => Ok(()),
                status => Err((ErrorKind::Compute, format!("the function returned {status}"))),
            }
        };
        if count.min(row_bytes).min(result_bytes) < 0 {
            return Err(format!(
                "there are {count} rows of {row_bytes} bytes, with results of {result_bytes}"
            ));
        }
        let [length, room] = [row_bytes, result_bytes].map(|each| each.saturating_mul(count));
        if rows.addr() < results.addr().saturating_add(room as usize)
            && results.addr() < rows.addr().saturating_add(length as usize)
        {
            return Err("rows and results overlap".to_owned());
        }
        // SAFETY: the caller passes arrays of these lengths, which are apart.
        let (weights, rows, results) = unsafe {
            let weights = array("weights", weights, if weights.is_null() { 0 } else { count })?;
            (
                weights,
                array("rows", rows.cast(), length)?,
                array_mut("results", results.cast(), room)?,
            )
        };
        let (row_bytes, result_bytes) = (row_bytes as usize, result_bytes as usize);
        Ok((
            weights,
            Bytes { rows, row_bytes, results, result_bytes, function: Box::new(function) },
        ))
    };
    guarded(|| {
        let (balancer, given) = (required("balancer", balancer)?, read());
        let (fault, rank) = (balancer.fault(given.as_ref().err()), balancer.balancer.rank());
        let (count, weights) =
            given.as_ref().map_or((0, &[][..]), |given| (count as usize, given.0));
        let bytes = row_bytes.saturating_add(result_bytes) as u64;
        let row = |row: usize| TaskInfo::new(weights.get(row).copied().unwrap_or(1.0), bytes);
        let mut inventory = Inventory::from_fn(count, rank, row);
        inventory.fault = fault.or(inventory.fault);
        let routes = balancer.balancer.route_rows(inventory)?;
        Ok(balancer.balancer.compute_rows(routes, count, &mut given?.1)?)
    })
}
