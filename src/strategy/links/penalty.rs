//! What a rank's load costs, in the units of the cut and the bytes moved.

use serde::{Deserialize, Serialize};

use crate::limits::Side;
use crate::strategy::details::HeldBlocks;

/// A rank as a pair weighs it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Standing {
    /// For the limits.
    pub(crate) side: Side,
    /// One for each of the vertices' sizes.
    pub(crate) fills: Vec<Fill>,
    pub(crate) blocks: HeldBlocks,
}

/// In units of a rank's mean.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Fill {
    pub(crate) held: f64,
    pub(crate) ceiling: f64,
    /// The rank's share in a perfect balance, where the size is to be even and not only bounded.
    pub(crate) share: Option<f64>,
}

impl Standing {
    /// The fullest size, as a share of its ceiling.
    pub(crate) fn level(&self) -> f64 {
        let level =
            |fill: &Fill| if fill.held > 0.0 { (fill.held / fill.ceiling).min(1e9) } else { 0.0 };
        self.fills.iter().map(level).fold(0.0, f64::max)
    }

    pub(crate) fn overload(&self) -> f64 {
        self.fills.iter().map(|fill| (fill.held - fill.ceiling).max(0.0)).sum()
    }
}

/// The same on every rank during a round.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Penalty {
    /// For each unit above the ceiling, and for the square of the distance from the share. The
    /// squares are what lets load pass through ranks on its way to those with room.
    pub(crate) price: f64,
    /// The factor on the squares.
    pub(crate) evenness: f64,
    /// By how much coarse vertices may miss the ceiling.
    pub(crate) slack: f64,
    /// For each byte of a block that is copied.
    pub(crate) byte_price: f64,
    /// Whether a trade may break the limits, which then count only through their fills.
    pub(crate) lifts_limits: bool,
}

impl Penalty {
    #[inline]
    pub(crate) fn of(&self, fill: &Fill, held: f64) -> f64 {
        let over = held - fill.ceiling - if fill.ceiling > 0.0 { self.slack } else { 0.0 };
        let over = if over > 0.0 { over } else { 0.0 };
        let uneven =
            fill.share.map_or(0.0, |share| (held - share) * (held - share) / share.max(0.25));
        self.price * (over + self.evenness * uneven)
    }
}
