//! What the two directions share.

use super::store::Store;
use crate::error::Error;
use crate::transport::{Endpoint, Tag};

/// One rank's migration, in one go or step by step.
pub(crate) struct Migrator<'a> {
    pub(super) endpoint: &'a Endpoint<'a>,
    pub(super) store: &'a mut dyn Store,
    pub(super) tag: Tag,
    pub(super) cap: u64,
    pub(super) window_bytes: usize,
    /// Bytes held or granted, counting a failed departure as gone so that nothing stalls.
    pub(super) committed: u64,
    /// Bytes really held.
    pub(super) held: u64,
    /// Whether every object has left or arrived as planned.
    pub(super) is_whole: bool,
    /// Set in the steps after a failure, when the rank may lack what it was to pass on.
    pub(super) withholds: bool,
    pub(crate) payload_bytes: u64,
    /// The first failure on this rank.
    pub(crate) fault: Option<Error>,
}

impl Migrator<'_> {
    pub(super) fn fail(&mut self, fault: Option<Error>) {
        self.is_whole = false;
        self.fault = self.fault.take().or(fault);
    }
}
