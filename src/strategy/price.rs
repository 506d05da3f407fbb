//! How choosy a strategy is about what it moves: very at first, so that cheap trades come first.

use super::interface::{Progress, Typical};
use super::pair::{Aim, Pair};
use crate::tuning::load as tuning;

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
    pub(super) fn new(typical: Typical) -> Self {
        let weight = (typical.weight.max(typical.large_weight * *tuning::FIRST_PRICE_OF_HEAVIEST))
            .min(typical.overload * *tuning::FIRST_PRICE_OF_SURPLUS);
        let least = (typical.tolerated * *tuning::LAST_PRICE_OF_TOLERANCE)
            .min(weight.min(typical.weight) * *tuning::LAST_PRICE_OF_WEIGHT);
        let [first, least] = [weight, least.max(weight * *tuning::TIE_BREAK * *tuning::TIE_BREAK)]
            .map(|gain| gain / typical.cost);
        let (first, discount) = match typical.has_blocks {
            true => (first * *tuning::BLOCK_PREMIUM, 1.0 - *tuning::BLOCK_PRICE_CUT),
            false => (first, 1.0 - *tuning::PRICE_CUT),
        };
        let most_stalls = if typical.tolerated > 0.0 { 1 } else { *tuning::EXACT_STALLS };
        Self {
            first,
            least,
            typical_cost: typical.cost,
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
        let discount = self.discount.powi(if progress.was_idle { *tuning::IDLE_CUTS } else { 1 });
        self.current =
            if progress.widens { self.first } else { self.least.max(self.current * discount) };
    }

    pub(super) fn is_exhausted(&self) -> bool {
        self.is_exhausted
    }

    /// The gain, in weight, that a search must show for each byte that it moves.
    pub(super) fn price(&self, pair: &Pair<'_>) -> f64 {
        if is_regular(pair) { self.current } else { self.first * *tuning::TIE_BREAK }
    }

    /// Surplus tasks less dense than this wait for a partner with room for denser ones.
    pub(super) fn least_density(&self, pair: &Pair<'_>) -> f64 {
        if is_regular(pair) && self.current > self.least { self.current } else { 0.0 }
    }

    /// Whether the sides bring their whole lists, as they do once a few tasks stop helping.
    pub(super) fn is_thorough(&self, pair: &Pair<'_>) -> bool {
        !is_regular(pair) || self.has_stalled || (pair.goal.evens_all && pair.has_short_lists())
    }
}

fn is_regular(pair: &Pair<'_>) -> bool {
    matches!(pair.goal.aim, Aim::Even | Aim::PassOn)
}
