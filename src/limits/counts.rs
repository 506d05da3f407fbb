//! The fewest and the most tasks that a working rank ends with.

use super::limit::{Bound, Excess, Limit, WorstCase};
use super::side::{Flow, Side};
use crate::report::StopReason;

#[derive(Debug)]
pub(super) struct Fewest(pub(super) u64);

#[derive(Debug)]
pub(super) struct Most(pub(super) u64);

/// Each working side's count before and after `flow`.
fn counts(sides: &[Side; 2], flow: &Flow) -> impl Iterator<Item = (u64, u64)> {
    (0..2).filter(|&own| sides[own].speed > 0.0).map(|own| {
        let before = sides[own].tasks();
        (before, before + flow.sent_by[1 - own].tasks - flow.sent_by[own].tasks)
    })
}

fn stop() -> Option<(StopReason, String)> {
    let cause = "no better split was found within the bounds on counts of tasks";
    Some((StopReason::LimitedByTaskCount, cause.to_owned()))
}

impl Limit for Fewest {
    fn name(&self) -> String {
        format!("the least count of {} tasks a rank", self.0)
    }

    fn bound(&self) -> Option<Bound> {
        Some(Bound::FewestTasks(self.0))
    }

    fn can_bind(&self, _: &WorstCase) -> bool {
        self.0 > 0
    }

    fn permits(&self, sides: &[Side; 2], flow: &Flow) -> bool {
        counts(sides, flow).all(|(before, after)| after >= before.min(self.0))
    }

    fn excess(&self, side: &Side) -> Excess {
        let amount = if side.speed > 0.0 { self.0.saturating_sub(side.tasks()) } else { 0 };
        Excess { amount, curable: amount }
    }

    fn forces(&self, giver: &Side, taker: &Side) -> bool {
        giver.speed > 0.0 && giver.tasks() > self.0 && self.excess(taker).amount > 0
    }

    fn room(&self, side: &Side) -> f64 {
        side.mobile.min(side.tasks().saturating_sub(self.0)) as f64 / side.tasks().max(1) as f64
    }

    fn stop(&self) -> Option<(StopReason, String)> {
        stop()
    }

    fn obstacle(&self) -> &'static str {
        "no partner had any to spare"
    }

    fn describe(&self, amount: u64) -> String {
        format!("{amount} tasks are lacking for the least count of {}", self.0)
    }
}

impl Limit for Most {
    fn name(&self) -> String {
        format!("the greatest count of {} tasks a rank", self.0)
    }

    fn bound(&self) -> Option<Bound> {
        Some(Bound::MostTasks(self.0))
    }

    fn can_bind(&self, worst: &WorstCase) -> bool {
        self.0 < worst.tasks
    }

    fn permits(&self, sides: &[Side; 2], flow: &Flow) -> bool {
        counts(sides, flow).all(|(before, after)| after <= before.max(self.0))
    }

    fn excess(&self, side: &Side) -> Excess {
        let amount = if side.speed > 0.0 { side.tasks().saturating_sub(self.0) } else { 0 };
        Excess { amount, curable: amount.min(side.mobile) }
    }

    fn forces(&self, giver: &Side, taker: &Side) -> bool {
        self.excess(giver).amount > 0 && taker.speed > 0.0 && taker.tasks() < self.0
    }

    fn room(&self, side: &Side) -> f64 {
        self.0.saturating_sub(side.tasks()) as f64 / self.0.max(1) as f64
    }

    fn stop(&self) -> Option<(StopReason, String)> {
        stop()
    }

    fn describe(&self, amount: u64) -> String {
        format!("{amount} tasks remain above the greatest count of {}", self.0)
    }
}
