//! Refine: close a pair's gap while taking as few bytes from their origin as possible.

mod larger;
mod price;
mod rating;
mod search;
mod split;

use super::interface::{Needs, Order, Progress, Scale, Strategy};
use super::pair::{Aim, Pair, Trade};
use crate::task::Descriptor;
use price::Pricing;
use rating::Rating;

pub(super) struct Refine(Pricing);

impl Refine {
    pub(super) fn new(scale: Scale) -> Self {
        Self(Pricing::new(scale))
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
        if matches!(pair.goal.aim, Aim::FreeLoad | Aim::FreeBytes) {
            // Room is worth most in one piece, so it mostly goes to the side that has more.
            let [slower, faster] = pair.sides.map(|side| side.memory.held);
            let is_roomier = pair.goal.aim == Aim::FreeBytes && slower < faster;
            let pair = if is_roomier != pair.seed.is_multiple_of(4) { pair } else { pair.turned() };
            return [pair, pair.turned()].into_iter().find(|pair| pair.sides[0].clears);
        }
        let slower = &pair.sides[0];
        let can_give = slower.mobile > 0 && (slower.guests > 0 || wants_offer(&pair));
        (can_give && !pair.is_even()).then_some(pair)
    }

    fn needs(&self, pair: &Pair<'_>) -> Needs {
        if self.0.is_thorough(pair) && (wants_offer(pair) || pair.sides[0].clears) {
            Needs::All
        } else if !wants_offer(pair) {
            Needs::Guests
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

    fn is_exhausted(&self) -> bool {
        self.0.is_exhausted()
    }

    fn weighs_links(&self) -> bool {
        true
    }

    fn gain(&self, pair: &Pair<'_>, lists: [&[Descriptor]; 2], trade: &Trade) -> f64 {
        let rating = Rating::new(pair, &self.0);
        rating.of_trade(pair, lists, &Trade::default()) - rating.of_trade(pair, lists, trade)
    }
}
