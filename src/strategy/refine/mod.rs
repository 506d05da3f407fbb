//! Refine: close a pair's gap while taking as few bytes from their origin as possible.

mod one_for_many;
mod price;
mod rating;
mod search;
mod small_pool;
mod split;
mod swap;

use super::interface::{Needs, Order, Progress, Scale, Strategy};
use super::pair::{Pair, Trade};
use crate::task::Descriptor;
use price::Pricing;

pub(super) struct Refine(Pricing);

impl Refine {
    pub(super) fn new(scale: Scale) -> Self {
        Self(Pricing::new(scale))
    }

    /// As [`Strategy::split`], for whole lists in any order and either side the slower.
    pub(super) fn split_unordered(&self, pair: &Pair<'_>, lists: [&[Descriptor]; 2]) -> Trade {
        split::split_unordered(pair, &self.0, lists)
    }
}

/// Below the ceiling only guests move on, and the other side need offer nothing.
fn wants_offer(pair: &Pair<'_>) -> bool {
    pair.goal.polish || pair.sides[0].time() > pair.goal.ceiling
}

impl Strategy for Refine {
    fn order(&self) -> Order {
        Order::DensestFirst
    }

    fn roles<'a>(&self, pair: Pair<'a>) -> Option<Pair<'a>> {
        let pair = pair.slower_first();
        let slower = &pair.sides[0];
        let can_give = slower.mobile > 0 && (slower.guests > 0 || wants_offer(&pair));
        (can_give && !pair.is_even()).then_some(pair)
    }

    fn needs(&self, pair: &Pair<'_>) -> Needs {
        if !wants_offer(pair) {
            Needs::Guests
        } else if self.0.is_thorough(pair) {
            Needs::All
        } else {
            Needs::Surplus
        }
    }

    fn offer(&self, pair: &Pair<'_>, list: &[Descriptor]) -> Vec<u32> {
        split::candidates(list, &pair.sides[1], pair.seed.rotate_left(32))
    }

    fn split(&self, pair: &Pair<'_>, [list, offer]: [&[Descriptor]; 2]) -> Trade {
        split::split(pair, &self.0, list, offer)
    }

    fn adapt(&mut self, progress: &Progress) {
        self.0.adapt(progress);
    }

    fn most_idle_rounds(&self, _varies: bool) -> usize {
        10
    }
}
