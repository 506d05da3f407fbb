//! How choosy refine is about what it moves: very at first, and less as that fails to pay.

use crate::strategy::interface::{Progress, Scale};
use crate::strategy::pair::Pair;

/// How many idle rounds each quarter the least gain that refine accepts.
const MOST_DISCOUNTS: u32 = 7;
/// Lists below this length cost little to send whole.
const SHORT_LIST: u64 = 2048;

pub(super) struct Pricing {
    first: f64,
    /// Where the tolerance is out of reach, bytes must not be spent on ever smaller gains.
    least: f64,
    /// The share of the first price that is still asked.
    share: f64,
    progress: Progress,
}

impl Pricing {
    pub(super) fn new(scale: Scale) -> Self {
        let first = scale.weight.min(scale.overload / 2.0) / scale.cost;
        let least = (scale.tolerated / 16.0 / scale.cost).min(first / 16.0);
        Self { first, least, share: 1.0, progress: Progress::default() }
    }

    pub(super) fn adapt(&mut self, progress: &Progress) {
        self.progress = *progress;
        let discount = if progress.idle_rounds > 0 { 0.25 } else { 0.5 };
        self.share = if progress.widens { 1.0 } else { self.share * discount };
    }

    /// The gain, in weight, that a search must show for each byte that it moves.
    pub(super) fn price(&self) -> f64 {
        let discount = f64::from(1 << (2 * self.progress.setbacks.min(MOST_DISCOUNTS))).recip();
        (self.first * self.share).max(self.least * discount)
    }

    /// Surplus tasks less dense than this wait for a partner with room for denser ones.
    pub(super) fn least_density(&self) -> f64 {
        if self.progress.setbacks < 3 { self.first * self.share } else { 0.0 }
    }

    /// Whether the sides bring their whole lists, as they do once a few tasks stop helping.
    pub(super) fn is_thorough(&self, pair: &Pair<'_>) -> bool {
        let any_length = self.progress.setbacks > 0 || pair.limits.cap.is_some();
        self.progress.is_max_stuck
            && (any_length || pair.sides.iter().all(|side| side.mobile < SHORT_LIST))
    }
}
