//! Packing: for tasks with several weights or shared blocks, which no single order can deal.
//!
//! A pair rates each state by all its weights, the bytes that it moves and copies, and the limits.
//! It first settles which side has which block, and then divides the tasks that this leaves free.

mod blocks;
mod fit;
mod offer;
mod pool;

use super::interface::{Needs, Order, Progress, Strategy, Typical};
use super::pair::{Pair, Trade};
use super::price::Pricing;
use crate::task::Descriptor;
use crate::tuning::load::CHECKED_TASKS;
use pool::Pool;

pub(super) struct Packing {
    pricing: Pricing,
}

impl Packing {
    pub(super) fn new(typical: Typical) -> Self {
        Self { pricing: Pricing::new(typical) }
    }
}

impl Strategy for Packing {
    fn order(&self) -> Order {
        Order::Arrival
    }

    fn roles<'a>(&self, pair: Pair<'a>) -> Option<Pair<'a>> {
        let pair = pair.slower_first();
        if pair.goal.aim.makes_room() {
            return pair.room_maker_first();
        }
        (pair.goal.evens_all || pair.slower_time() > pair.goal.ceiling).then_some(pair)
    }

    fn needs(&self, _pair: &Pair<'_>) -> Needs {
        Needs::Surplus
    }

    fn offer(&self, pair: &Pair<'_>, list: &[Descriptor]) -> Vec<u32> {
        offer::choose(pair, list)
    }

    fn split(&self, pair: &Pair<'_>, lists: [&[Descriptor]; 2]) -> Trade {
        let pool = Pool::new(pair, &self.pricing, lists);
        blocks::best_state(&pool).map(|state| pool.trade(&state)).unwrap_or_default()
    }

    fn adapt(&mut self, progress: &Progress) {
        self.pricing.adapt(progress);
    }

    fn is_exhausted(&self) -> bool {
        self.pricing.is_exhausted()
    }

    fn swap_down_to(&self, pair: &Pair<'_>, lists: [&[Descriptor]; 2], time: f64) -> Option<Trade> {
        let is_all = lists[0].len() * lists[1].len() <= CHECKED_TASKS.pow(2);
        let checked =
            lists.map(|list| if is_all { list } else { &list[..list.len().min(*CHECKED_TASKS)] });
        let found = Pool::new(pair, &self.pricing, checked).swap_down_to(time);
        found.or((!is_all).then(Trade::default))
    }

    fn gain(&self, pair: &Pair<'_>, lists: [&[Descriptor]; 2], trade: &Trade) -> f64 {
        let pool = Pool::new(pair, &self.pricing, lists);
        pool.score(&pool.start().effect) - pool.score(&pool.after(trade).effect)
    }
}
