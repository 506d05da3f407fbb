//! Rust's tasks as rows.

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::rows::{Fault, Rows};
use crate::codec;
use crate::error::ErrorKind;
use crate::task::Task;

pub(crate) struct Objects<'a, T, R, F> {
    tasks: &'a [T],
    function: F,
    results: Vec<Option<R>>,
}

impl<'a, T, R, E: Display, F: FnMut(&T) -> Result<R, E>> Objects<'a, T, R, F> {
    pub(crate) fn new(tasks: &'a [T], function: F) -> Self {
        Self { tasks, function, results: tasks.iter().map(|_| None).collect() }
    }

    /// Only after a call that succeeded.
    pub(crate) fn into_results(self) -> Vec<R> {
        self.results.into_iter().map(|result| result.expect("every row was computed")).collect()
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

fn encode<V: Serialize>(values: &[V], what: &str) -> Result<Vec<u8>, Fault> {
    let mut packed = Vec::with_capacity(codec::encoded_size(values).unwrap_or(0) as usize + 1);
    let failed = |cause| (ErrorKind::Encode, format!("cannot encode {what}: {cause}"));
    codec::encode_into(values, &mut packed).map(|()| packed).map_err(failed)
}

fn decode<V: DeserializeOwned>(packed: &[u8], what: &str) -> Result<Vec<V>, Fault> {
    codec::decode(packed)
        .map_err(|cause| (ErrorKind::Decode, format!("cannot decode {what}: {cause}")))
}

impl<T, R, E, F> Rows for Objects<'_, T, R, F>
where
    T: Task,
    R: Serialize + DeserializeOwned,
    E: Display,
    F: FnMut(&T) -> Result<R, E>,
{
    fn compute(&mut self, rows: &[u32]) -> Result<(), Fault> {
        guarded(|| {
            rows.iter().try_for_each(|&row| {
                self.results[row as usize] = Some((self.function)(&self.tasks[row as usize])?);
                Ok::<_, E>(())
            })
        })
    }

    fn pack(&mut self, rows: &[u32]) -> Result<Vec<u8>, Fault> {
        encode(&rows.iter().map(|&row| &self.tasks[row as usize]).collect::<Vec<_>>(), "a task")
    }

    fn compute_packed(&mut self, packed: &[u8], _: usize) -> Result<Vec<u8>, Fault> {
        let tasks: Vec<T> = decode(packed, "a task")?;
        let results: Vec<R> = guarded(|| tasks.iter().map(&mut self.function).collect())?;
        encode(&results, "a result")
    }

    fn unpack(&mut self, rows: &[u32], packed: &[u8]) -> Result<(), Fault> {
        for (&row, result) in rows.iter().zip(decode(packed, "a result")?) {
            self.results[row as usize] = Some(result);
        }
        Ok(())
    }
}
