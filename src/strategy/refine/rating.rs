//! What refine minimises: imbalance, plus a price for the bytes moved.

use crate::limits::Flow;
use crate::strategy::pair::{Aim, Pair, Trade};
use crate::strategy::price::Pricing;
use crate::task::Descriptor;

/// Rates a pair's state, in units of the mean level so that scale does not matter. Lower is
/// better.
pub(super) struct Rating {
    aim: Aim,
    /// Each side's level, as a deviation from the mean, before anything moves.
    deviations: [f64; 2],
    speeds: [f64; 2],
    /// How each side's level changes with the weight shifted.
    slopes: [f64; 2],
    ceiling: f64,
    /// Of what is shifted: the mean level, or where the aim is to free bytes, the cap.
    unit: f64,
    price: f64,
    /// For being above the ceiling at all: that takes at least one more move to mend.
    fee: f64,
}

impl Rating {
    pub(super) fn new(pair: &Pair<'_>, pricing: &Pricing) -> Self {
        let (goal, price) = (pair.goal, pricing.price(pair));
        let speeds = pair.sides.each_ref().map(|side| side.speed);
        Self {
            aim: goal.aim,
            deviations: pair.sides.each_ref().map(|side| (side.time() - goal.mean) / goal.mean),
            speeds,
            slopes: [-1.0 / speeds[0], 1.0 / speeds[1]],
            ceiling: (goal.ceiling - goal.mean) / goal.mean,
            unit: if goal.aim == Aim::FreeBytes {
                pair.limits.cap.unwrap_or(1).max(1) as f64
            } else {
                goal.mean
            },
            price: price / goal.mean,
            fee: if goal.polish { 0.0 } else { price * pricing.typical_cost / goal.mean },
        }
    }

    /// Load above the ceiling counts in full. The squares prefer the more even of two such
    /// states, which is what lets load pass through ranks on its way to those with room.
    #[inline]
    pub(super) fn of(&self, change: Change) -> f64 {
        let [first, second] =
            [0, 1].map(|side| self.deviations[side] + change.shifted * self.slopes[side]);
        let larger = |one: f64, other: f64| if one > other { one } else { other };
        let penalty = |side: usize, deviation: f64| {
            let fee = if deviation > self.ceiling { self.fee } else { 0.0 };
            self.speeds[side] * (larger(deviation - self.ceiling, 0.0) + deviation * deviation)
                + fee
        };
        change.paid
            + match self.aim {
                Aim::Even | Aim::PassOn => penalty(0, first) + penalty(1, second),
                Aim::LowerMax => larger(larger(first, second), self.ceiling),
                Aim::FreeLoad | Aim::FreeBytes => -change.shifted,
            }
    }

    pub(super) fn of_trade(
        &self,
        pair: &Pair<'_>,
        lists: [&[Descriptor]; 2],
        trade: &Trade,
    ) -> f64 {
        let departures = (0..2).flat_map(|from| {
            trade[from]
                .iter()
                .map(move |&position| self.departure(pair, &lists[from][position as usize], from))
        });
        self.of(departures.fold(Change::default(), Change::plus))
    }

    pub(super) fn shift(&self, flow: &Flow) -> Change {
        Change { shifted: flow.weight.value() / self.unit, paid: 0.0 }
    }

    pub(super) fn departure(&self, pair: &Pair<'_>, task: &Descriptor, from: usize) -> Change {
        let weight =
            if self.aim == Aim::FreeBytes { task.bytes as f64 } else { task.weight } / self.unit;
        let detour = f64::from(pair.detour(task, from));
        // The small fee keeps guests from changing places for nothing.
        let paid = (detour + 1.0 / 1024.0) * self.price * task.cost();
        Change { shifted: if from == 0 { weight } else { -weight }, paid }
    }
}

/// Weight shifted from side 0 to side 1, and the price paid for it.
#[derive(Clone, Copy, Default)]
pub(super) struct Change {
    shifted: f64,
    paid: f64,
}

impl Change {
    pub(super) fn undone(self) -> Self {
        Self { shifted: -self.shifted, paid: -self.paid }
    }

    #[inline]
    pub(super) fn plus(self, other: Self) -> Self {
        Self { shifted: self.shifted + other.shifted, paid: self.paid + other.paid }
    }
}
