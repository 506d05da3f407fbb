//! What planning aims at.

pub(crate) mod floor;

use serde::{Deserialize, Serialize};

use crate::collective::reduce::merge_fields;
use crate::limits::Speeds;
use crate::tuning::links::LEAST_WORTH;

/// Allows for the rounding of a sum taken in another order.
pub(crate) const ROUNDING: f64 = 1e-12;

/// Times, that is loads over speeds, which are the same on every rank.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    pub(crate) mean: f64,
    pub(crate) floor: f64,
    /// A rank at or below this is good enough.
    pub(crate) ceiling: f64,
    /// What the tolerance allows above the mean or the floor.
    pub(crate) margin: f64,
    /// The fall in the heaviest rank that is worth all of a plan's cost.
    pub(crate) worth: f64,
    /// The least by which it is worth lowering the heaviest rank.
    pub(crate) least_gain: f64,
    /// Of the weight for which it is highest.
    imbalance_floor: f64,
}

impl Target {
    pub(crate) fn new(mean: f64, floor: f64, tolerance: f64) -> Self {
        let margin = tolerance * mean;
        let tolerated = ((mean + margin) * (1.0 - ROUNDING)).max(mean);
        let at_floor = floor * (1.0 + ROUNDING / 2.0);
        let ceiling = if tolerance == 0.0 {
            mean
        } else if floor <= mean + margin {
            tolerated.max(at_floor)
        } else {
            ((floor + margin) * (1.0 - ROUNDING)).max(at_floor)
        };
        let least_gain = mean * (tolerance.min(0.01) / 20.0).max(ROUNDING);
        let imbalance_floor = if mean > 0.0 { floor / mean } else { 1.0 };
        Self { mean, floor, ceiling, margin, worth: margin, least_gain, imbalance_floor }
    }

    /// For this weight and `further` ones together, in the units of the first that is not all 0.
    pub(crate) fn shared_with(self, further: &[Self]) -> Self {
        let all = || [&self].into_iter().chain(further);
        let imbalance_floor = all().map(Self::imbalance_floor).fold(1.0, f64::max);
        Self { imbalance_floor, ..*all().find(|target| target.mean > 0.0).unwrap_or(&self) }
    }

    /// With links no tolerance makes the last digits of the balance worth the cut.
    pub(crate) fn with_links(self) -> Self {
        Self { worth: self.margin.max(*LEAST_WORTH * self.mean), ..self }
    }

    /// A sum in another order must not take a load of this `ceiling` over it.
    pub(crate) fn with_ceiling(self, ceiling: f64) -> Self {
        Self { ceiling: ceiling * (1.0 + ROUNDING / 2.0), ..self }
    }

    /// The ceiling, or the floor where tolerance 0 puts the ceiling below that.
    pub(crate) fn lowest_ceiling(&self) -> f64 {
        self.ceiling.max(self.floor * (1.0 + ROUNDING / 2.0))
    }

    pub(crate) fn imbalance_floor(&self) -> f64 {
        self.imbalance_floor
    }
}

/// One weight over all ranks, as far as its target needs it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct WeightTotals {
    /// All but what is pinned to ranks of speed 0.
    load: f64,
    /// The longest time that a rank takes for its pinned load, and the least such load.
    pinned_time: f64,
    least_pinned: f64,
    /// The heaviest mobile task, and the sum of each rank's.
    pub(crate) heaviest: f64,
    pub(crate) heaviest_sum: f64,
}

impl WeightTotals {
    pub(crate) fn of([mobile, pinned]: [f64; 2], heaviest: f64, speed: f64) -> Self {
        let (load, pinned_time, least_pinned) = if speed > 0.0 {
            (mobile + pinned, pinned / speed, pinned)
        } else {
            (mobile, 0.0, f64::INFINITY)
        };
        Self { load, pinned_time, least_pinned, heaviest, heaviest_sum: heaviest }
    }

    /// The time of a perfect balance.
    pub(crate) fn mean(&self, speeds: &Speeds) -> f64 {
        self.load / speeds.total
    }

    /// A time below which the heaviest rank cannot get, counting aside.
    pub(crate) fn floor(&self, speeds: &Speeds) -> f64 {
        let with_heaviest = (self.least_pinned + self.heaviest) / speeds.top;
        self.pinned_time.max(with_heaviest).max(self.mean(speeds))
    }
}

merge_fields! { WeightTotals: merge(load, heaviest_sum); max(pinned_time, heaviest); min(least_pinned); }
