//! The cheaper plans that were given up, and what each was given up for.

use super::accept::Offer;
use super::planner::Planner;
use super::totals::RoundTotals;
use crate::tuning::links as tuning;

pub(super) enum Cause {
    /// The plan was the state of a cycle before it met the ceilings exactly.
    Tolerance,
    /// The plan was finished, and its figures tell.
    Figures { totals: Box<RoundTotals>, minor_components: u64 },
}

/// Each plan with its cost. It is the same on every rank.
#[derive(Default)]
pub(super) struct GivenUp(Vec<(f64, Cause)>);

impl GivenUp {
    pub(super) fn note(&mut self, cost: f64, cause: Cause) {
        self.0.push((cost, cause));
    }

    pub(super) fn note_offer(&mut self, &Offer { totals, cost, minor_components, .. }: &Offer<'_>) {
        self.note(cost, Cause::Figures { totals: Box::new(totals.clone()), minor_components });
    }

    pub(super) fn least_cost(&self) -> f64 {
        self.0.iter().map(|plan| plan.0).fold(f64::INFINITY, f64::min)
    }
}

impl Planner<'_> {
    /// Warns if a plan was much cheaper. One that was as well balanced clears the tolerance of blame, and
    /// of several the dearest lacks least, and so names what is at fault.
    pub(crate) fn cheaper_plan(&self) -> Option<String> {
        let kept = self.offer(&self.latest, &self.placement);
        let cheaper =
            self.given_up.0.iter().filter(|plan| plan.0 * *tuning::MUCH_DEARER < kept.cost);
        let named = |(cost, cause): &(f64, Cause)| {
            Some(((self.was_as_balanced(cause), *cost), self.name(cause, &kept)?))
        };
        let named: Vec<((bool, f64), String)> = cheaper.filter_map(named).collect();
        let (_, cause) =
            named.iter().reduce(|one, other| if other.0 > one.0 { other } else { one })?;
        let alike = named.iter().filter(|plan| plan.1 == *cause);
        let cost = alike.map(|((_, cost), _)| *cost).fold(kept.cost, f64::min);
        let percent = 100.0 * (1.0 - cost.max(0.0) / kept.cost);
        Some(format!("a plan {percent:.0}% cheaper in cut and moves was given up for {cause}"))
    }

    fn was_as_balanced(&self, cause: &Cause) -> bool {
        let highest = self.latest.times.max.max(self.target.ceiling);
        matches!(cause, Cause::Figures { totals, .. } if totals.times.max <= highest)
    }

    /// Names what the `kept` plan meets better, in the order of the rule.
    fn name(&self, cause: &Cause, kept: &Offer<'_>) -> Option<String> {
        let (limits, options) = (&self.settings.limits, &self.settings.options);
        let tolerance = || format!("the tolerance of {}", options.tolerance);
        let Cause::Figures { totals, minor_components } = cause else { return Some(tolerance()) };
        let breaches = totals.breaches.iter().zip(&kept.totals.breaches);
        let missed = limits.each().zip(breaches).filter(|(limit, (theirs, ours))| {
            theirs.is_worse
                || theirs.curable > ours.curable
                || limit.budget().is_some_and(|budget| totals.bytes_spent() > budget)
        });
        let names: Vec<String> = missed.map(|(limit, _)| limit.name()).collect();
        if !names.is_empty() {
            Some(names.join(" and "))
        } else if !self.was_as_balanced(cause) {
            Some(tolerance())
        } else {
            (*minor_components > kept.minor_components).then(|| "connected parts".to_owned())
        }
    }
}
