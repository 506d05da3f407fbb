//! What offloading needs of the rows in any language.

use std::ops::Range;

use crate::error::ErrorKind;

/// The kind of a failure, and its cause.
pub(crate) type Fault = (ErrorKind, String);

/// A rank's rows and the caller's function. Own rows go by their positions.
pub(crate) trait Rows {
    /// Those of `count` rows that are not `lent`, in the order in which to compute them. `lent` rises.
    fn order(&self, count: u32, lent: &[u32]) -> Vec<u32> {
        staying(0..count, lent)
    }

    /// Computes own rows, and keeps their results.
    fn compute(&mut self, rows: &[u32]) -> Result<(), Fault>;

    fn pack(&mut self, rows: &[u32]) -> Result<Vec<u8>, Fault>;

    /// Returns the packed results of so many `packed` rows of another rank.
    fn compute_packed(&mut self, packed: &[u8], count: usize) -> Result<Vec<u8>, Fault>;

    /// Keeps the `packed` results of own rows, once all that stay are computed.
    fn unpack(&mut self, rows: &[u32], packed: &[u8]) -> Result<(), Fault>;
}

/// `lent` rises, and lies within `rows`.
pub(super) fn staying(mut rows: Range<u32>, lent: &[u32]) -> Vec<u32> {
    let mut staying = Vec::with_capacity(rows.len() - lent.len());
    for &gap in lent {
        staying.extend(rows.start..gap);
        rows.start = gap + 1;
    }
    staying.extend(rows);
    staying
}
