//! What offloading needs of the rows in any language.

use crate::error::ErrorKind;

/// The kind of a failure, and its cause.
pub(crate) type Fault = (ErrorKind, String);

/// A rank's rows and the caller's function. Own rows go by their positions.
pub(crate) trait Rows {
    /// The order in which to compute the rows that are `staying`, which rise.
    fn order(&self, staying: Vec<u32>) -> Vec<u32> {
        staying
    }

    /// Computes own rows, and keeps their results.
    fn compute(&mut self, rows: &[u32]) -> Result<(), Fault>;

    fn pack(&mut self, rows: &[u32]) -> Result<Vec<u8>, Fault>;

    /// Returns the packed results of so many `packed` rows of another rank.
    fn compute_packed(&mut self, packed: &[u8], count: usize) -> Result<Vec<u8>, Fault>;

    /// Keeps the `packed` results of own rows, once all that stay are computed.
    fn unpack(&mut self, rows: &[u32], packed: &[u8]) -> Result<(), Fault>;
}
