//! How choosy a strategy is about what it moves: very at first, so that cheap trades come first.

use super::interface::{Progress, Scale};
use super::pair::{Aim, Pair};

/// A share of the first price that only decides between equal trades.
const TIE_BREAK: f64 = 1e-7;

/// A block that is copied too soon is seldom taken back, so their price starts this many times
/// higher, and keeps this share each round.
const BLOCK_PREMIUM: f64 = 2.0;
const BLOCK_DISCOUNT: f64 = 0.7;

/// Lists below this length cost little to send whole.
const SHORT_LIST: u64 = 2048;

pub(super) struct Pricing {
    first: f64,
    /// Where the tolerance is out of reach, bytes must not be spent on ever smaller gains.
    least: f64,
    pub(super) typical_cost: f64,
    current: f64,
    discount: f64,
    /// At tolerance 0 any trade counts, and the next sample of tasks may hold one.
    most_stalls: usize,
    has_stalled: bool,
    is_exhausted: bool,
}

impl Pricing {
    pub(super) fn new(scale: Scale) -> Self {
        let weight = scale.weight.max(scale.large_weight / 2.0).min(scale.overload / 2.0);
        let least = (scale.tolerated / 4.0).min(weight.min(scale.weight) / 16.0);
        let [first, least] =
            [weight, least.max(weight * TIE_BREAK * TIE_BREAK)].map(|gain| gain / scale.cost);
        let (first, discount) =
            if scale.has_blocks { (first * BLOCK_PREMIUM, BLOCK_DISCOUNT) } else { (first, 0.5) };
        let most_stalls = if scale.tolerated > 0.0 { 1 } else { 10 };
        Self {
            first,
            least,
            typical_cost: scale.cost,
            most_stalls,
            current: first,
            discount,
            has_stalled: false,
            is_exhausted: false,
        }
    }

    pub(super) fn adapt(&mut self, progress: &Progress) {
        self.has_stalled = progress.stalls > 0;
        self.is_exhausted = progress.stalls >= self.most_stalls && self.current <= self.least;
        let discount = if progress.was_idle { 0.25 } else { self.discount };
        self.current =
            if progress.widens { self.first } else { self.least.max(self.current * discount) };
    }

    pub(super) fn is_exhausted(&self) -> bool {
        self.is_exhausted
    }

    /// The gain, in weight, that a search must show for each byte that it moves.
    pub(super) fn price(&self, pair: &Pair<'_>) -> f64 {
        if is_regular(pair) { self.current } else { self.first * TIE_BREAK }
    }

    /// Surplus tasks less dense than this wait for a partner with room for denser ones.
    pub(super) fn least_density(&self, pair: &Pair<'_>) -> f64 {
        if is_regular(pair) && self.current > self.least { self.current } else { 0.0 }
    }

    /// Whether the sides bring their whole lists, as they do once a few tasks stop helping.
    pub(super) fn is_thorough(&self, pair: &Pair<'_>) -> bool {
        let is_short = pair.sides.iter().all(|side| side.mobile < SHORT_LIST);
        !is_regular(pair) || self.has_stalled || (pair.goal.polish && is_short)
    }
}

fn is_regular(pair: &Pair<'_>) -> bool {
    matches!(pair.goal.aim, Aim::Even | Aim::PassOn)
}
