//! What refine minimises: imbalance, plus a price for the bytes moved.

use crate::limits::Flow;
use crate::strategy::pair::{Pair, Trade};
use crate::task::Descriptor;

/// Rates a pair's state, in units of the mean level so that scale does not matter. Lower is
/// better.
pub(super) struct Rating {
    /// Each side's level, as a deviation from the mean, before anything moves.
    deviations: [f64; 2],
    speeds: [f64; 2],
    /// How each side's level changes with the weight shifted.
    slopes: [f64; 2],
    ceiling: f64,
    mean: f64,
    price: f64,
}

impl Rating {
    pub(super) fn new(pair: &Pair<'_>, price: f64) -> Self {
        let goal = pair.goal;
        let speeds = pair.sides.each_ref().map(|side| side.speed);
        Self {
            deviations: pair.sides.each_ref().map(|side| (side.time() - goal.mean) / goal.mean),
            speeds,
            slopes: [-1.0 / speeds[0], 1.0 / speeds[1]],
            ceiling: (goal.ceiling - goal.mean) / goal.mean,
            mean: goal.mean,
            price: price / goal.mean,
        }
    }

    /// Load above the ceiling counts in full. The squares prefer the more even of two such
    /// states, which is what lets load pass through ranks on its way to those with room.
    #[inline]
    pub(super) fn of(&self, change: Change) -> f64 {
        let side = |side: usize| {
            let deviation = self.deviations[side] + change.shifted * self.slopes[side];
            let over = deviation - self.ceiling;
            let over = if over > 0.0 { over } else { 0.0 };
            self.speeds[side] * (over + deviation * deviation)
        };
        side(0) + side(1) + change.paid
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
        Change { shifted: flow.weight.value() / self.mean, paid: 0.0 }
    }

    pub(super) fn departure(&self, pair: &Pair<'_>, task: &Descriptor, from: usize) -> Change {
        let weight = task.weight / self.mean;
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
