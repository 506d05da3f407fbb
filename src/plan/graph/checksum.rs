//! A checksum of a graph and its placement.

use serde::{Deserialize, Serialize};

use crate::collective::reduce::Merge;
use crate::seed::mix;

/// A sum of hashes, which does not depend on their order or on the ranks that add them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Checksum(pub(super) u64);

impl Checksum {
    /// Returns the checksum of tasks with these `hashes`, each on its rank.
    pub(super) fn of_placement(hashes: &[u32], ranks: impl Iterator<Item = u32>) -> Self {
        let placed =
            hashes.iter().zip(ranks).map(|(&hash, rank)| Self(mix(hash.into(), rank.into())));
        placed.fold(Self(0), Self::merge)
    }
}

impl Merge for Checksum {
    #[inline]
    fn merge(self, other: Self) -> Self {
        Self(self.0.wrapping_add(other.0))
    }
}
