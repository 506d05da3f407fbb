//! The two kinds of message.

use serde::{Deserialize, Serialize};

use super::migrator::Migrator;
use crate::codec;

/// The first byte of a message. Both kinds share a tag, so that one wait serves for either.
const RECEIPT: u8 = 0;
pub(super) const BATCH: u8 = 1;
/// In a batch each object follows its length; this length stands for one that was not sent.
pub(super) const WITHHELD: u64 = u64::MAX;
pub(super) const LENGTH_BYTES: usize = size_of::<u64>();

/// From a receiver to a sender. Counts run from the start of their route.
#[derive(Serialize, Deserialize)]
pub(super) struct Receipt {
    pub(super) granted: usize,
    pub(super) settled: usize,
    /// Newly settled objects that the sender must keep, in rising order.
    pub(super) refused: Vec<usize>,
}

impl Receipt {
    pub(super) fn send(&self, migrator: &Migrator<'_>, to: usize) {
        migrator.endpoint.send_bytes(to, migrator.tag, codec::encode(&(RECEIPT, self)));
    }
}
