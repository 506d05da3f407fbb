//! Rust's tasks as rows.

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::rows::{Fault, Rows, staying};
use crate::codec;
use crate::error::ErrorKind;
use crate::task::Task;

pub(crate) struct Objects<'a, T, R, F> {
    tasks: &'a [T],
    function: F,
    /// As they came, and the row of each.
    results: Vec<R>,
    rows: Vec<u32>,
}

impl<'a, T, R, E: Display, F: FnMut(&T) -> Result<R, E>> Objects<'a, T, R, F> {
    pub(crate) fn new(tasks: &'a [T], function: F) -> Self {
        let (results, rows) = (Vec::with_capacity(tasks.len()), Vec::with_capacity(tasks.len()));
        Self { tasks, function, results, rows }
    }

    /// Only after a call that succeeded.
    pub(crate) fn into_results(self) -> Vec<R> {
        let Self { mut results, mut rows, .. } = self;
        for place in 0..rows.len() {
            while rows[place] as usize != place {
                let row = rows[place] as usize;
                results.swap(place, row);
                rows.swap(place, row);
            }
        }
        results
    }
}

/// A panic must reach the other ranks as any failure does.
fn guarded<O, E: Display>(work: impl FnOnce() -> Result<O, E>) -> Result<O, Fault> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(outcome) => outcome.map_err(|cause| format!("the function failed: {cause}")),
        Err(_) => Err("the function panicked".to_owned()),
    }
    .map_err(|cause| (ErrorKind::Compute, cause))
}

/// Appends one of `count` values. The first tells how much room they will take.
#[inline]
fn encode<V: Serialize>(
    value: &V,
    packed: &mut Vec<u8>,
    count: usize,
    what: &str,
) -> Result<(), Fault> {
    let is_first = packed.is_empty();
    codec::encode_into(value, packed)
        .map_err(|cause| (ErrorKind::Encode, format!("cannot encode {what}: {cause}")))?;
    if is_first {
        // It is only a guess, and may be far too much.
        let _ = packed.try_reserve(packed.len().saturating_mul(count));
    }
    Ok(())
}

/// Passes each of the `count` values that fill `packed` on, so that no list of them is built.
fn decode_each<V: DeserializeOwned>(
    mut packed: &[u8],
    count: usize,
    what: &str,
    mut take: impl FnMut(V) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let failed = |cause| (ErrorKind::Decode, format!("cannot decode {what}: {cause}"));
    for _ in 0..count {
        take(codec::decode_first(&mut packed).map_err(failed)?)?;
    }
    match packed.len() {
        0 => Ok(()),
        left => Err(failed(format!("{left} bytes are left over"))),
    }
}

impl<T, R, E, F> Rows for Objects<'_, T, R, F>
where
    T: Task,
    R: Serialize + DeserializeOwned,
    E: Display,
    F: FnMut(&T) -> Result<R, E>,
{
    /// A list cannot have gaps, so the last rows stand in for those that are away. All others are
    /// written once, in their place.
    fn order(&self, count: u32, lent: &[u32]) -> Vec<u32> {
        let kept = count - lent.len() as u32;
        let (gaps, beyond) = lent.split_at(lent.partition_point(|&row| row < kept));
        let mut order: Vec<u32> = (0..kept).collect();
        gaps.iter()
            .zip(staying(kept..count, beyond))
            .for_each(|(&gap, row)| order[gap as usize] = row);
        order
    }

    fn compute(&mut self, rows: &[u32]) -> Result<(), Fault> {
        self.rows.extend(rows);
        guarded(|| {
            for &row in rows {
                self.results.push((self.function)(&self.tasks[row as usize])?);
            }
            Ok::<_, E>(())
        })
    }

    fn pack(&mut self, rows: &[u32]) -> Result<Vec<u8>, Fault> {
        let mut packed = Vec::new();
        for &row in rows {
            encode(&self.tasks[row as usize], &mut packed, rows.len(), "a task")?;
        }
        Ok(packed)
    }

    fn compute_packed(&mut self, packed: &[u8], count: usize) -> Result<Vec<u8>, Fault> {
        let mut results = Vec::new();
        decode_each(packed, count, "a task", |task: T| {
            encode(&guarded(|| (self.function)(&task))?, &mut results, count, "a result")
        })?;
        Ok(results)
    }

    fn unpack(&mut self, rows: &[u32], packed: &[u8]) -> Result<(), Fault> {
        self.rows.extend(rows);
        decode_each(packed, rows.len(), "a result", |result| {
            self.results.push(result);
            Ok(())
        })
    }
}
