//! What a rebalancing costs, as given or as measured. Only reduced figures go in.

use crate::options::Options;
use crate::tuning::time_loop as tuning;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Costs {
    /// The fixed cost of a rebalancing, and the part of it that is planning.
    fixed: Option<f64>,
    planning: f64,
    /// Fading sums over the migrations, of their seconds and of the busiest rank's bytes.
    migrating: f64,
    bytes: f64,
    /// What a step with no plan takes beyond its slowest rank's tasks.
    usual_overhead: Option<f64>,
    /// The traffic of a plan that the last call returned.
    under_way: Option<f64>,
}

/// An exponential mean, which begins at its first value.
pub(super) fn blend(old: Option<f64>, new: f64, gain: f64) -> f64 {
    old.map_or(new, |old| old + gain * (new - old))
}

impl Costs {
    pub(super) fn per_byte(&self, options: &Options) -> f64 {
        let assumed = *tuning::FIRST_BYTES * *tuning::FIRST_SECONDS_PER_BYTE;
        let measured = (self.migrating + assumed) / (self.bytes + *tuning::FIRST_BYTES);
        options.seconds_per_byte.unwrap_or(measured)
    }

    /// With so much `traffic` on the busiest rank.
    pub(super) fn of_rebalancing(&self, options: &Options, traffic: f64) -> f64 {
        let measured = self.fixed.unwrap_or(*tuning::FIRST_SECONDS_PER_PLAN).max(self.planning);
        options.seconds_per_plan.unwrap_or(measured) + self.per_byte(options) * traffic
    }

    /// The part of that which is spent once there is a plan.
    pub(super) fn sunk(&self, options: &Options) -> f64 {
        if options.seconds_per_plan.is_some() { 0.0 } else { self.planning }
    }

    pub(super) fn note_plan(&mut self, seconds: f64, returned_traffic: Option<f64>) {
        self.planning =
            blend(Some(self.planning).filter(|&old| old > 0.0), seconds, *tuning::COST_GAIN);
        self.under_way = returned_traffic;
    }

    /// The `overhead` is the time from the end of one call to the end of the next one's reduction, less the
    /// slowest rank's tasks. `migrating` is the part of it that the balancer spent on moving them.
    pub(super) fn note_step(&mut self, overhead: f64, migrating: f64, options: &Options) {
        let Some(traffic) = self.under_way.take() else {
            self.usual_overhead = Some(blend(self.usual_overhead, overhead, *tuning::SHARED_GAIN));
            return;
        };
        if migrating > 0.0 {
            let kept = 1.0 - *tuning::COST_GAIN;
            (self.migrating, self.bytes) =
                (kept * self.migrating + migrating, kept * self.bytes + traffic);
        }
        let rebuilding =
            overhead - self.usual_overhead.unwrap_or(0.0) - self.per_byte(options) * traffic;
        self.fixed =
            Some(blend(self.fixed, self.planning + rebuilding.max(0.0), *tuning::COST_GAIN));
    }
}
