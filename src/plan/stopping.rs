//! Whether planning has reached its target.

use super::settings::Settings;
use super::target::{ROUNDING, Target};
use super::totals::RoundTotals;
use crate::report::StopReason;

impl Target {
    /// Whether the heaviest rank is within the tolerance of the floor.
    pub(crate) fn is_near_floor(&self, totals: &RoundTotals) -> bool {
        totals.levels.max <= (self.floor + self.margin) * (1.0 + ROUNDING)
    }

    /// Why `totals` need no more rounds, if they do not.
    pub(super) fn reached(&self, totals: &RoundTotals, settings: &Settings) -> Option<StopReason> {
        let (tolerance, loads) = (settings.options.tolerance, totals.loads(settings));
        let is_even = if tolerance > 0.0 {
            loads.imbalance <= 1.0 + tolerance
        } else {
            loads.discrepancy == 0.0
        };
        if totals.forced() > 0 {
            None
        } else if is_even {
            Some(StopReason::ToleranceMet)
        } else {
            (tolerance > 0.0 && totals.levels.max <= self.ceiling)
                .then_some(StopReason::FloorReached)
        }
    }
}
