//! The cheaper plans that were given up, and what each was given up for.

use super::accept::Offer;
use super::settings::Settings;
use super::totals::RoundTotals;
use crate::tuning::links as tuning;

/// How far a plan had come.
pub(super) enum Standing {
    /// The plan was the state of a cycle before it met the ceilings exactly.
    Unbalanced,
    /// The plan was finished, and its figures tell.
    Finished { totals: Box<RoundTotals>, minor_components: u64 },
}

/// Each plan with its cost. It is the same on every rank.
#[derive(Default)]
pub(super) struct GivenUp(Vec<(f64, Standing)>);

impl GivenUp {
    pub(super) fn note(&mut self, cost: f64, standing: Standing) {
        self.0.push((cost, standing));
    }

    pub(super) fn note_offer(&mut self, &Offer { totals, cost, minor_components, .. }: &Offer<'_>) {
        self.note(cost, Standing::Finished { totals: Box::new(totals.clone()), minor_components });
    }

    pub(super) fn least_cost(&self) -> f64 {
        self.0.iter().map(|plan| plan.0).fold(f64::INFINITY, f64::min)
    }

    /// Warns if a plan was much cheaper. One that was as well balanced clears the tolerance of blame, and
    /// of several the dearest lacks least, and so names what is at fault.
    pub(super) fn warning(
        &self,
        kept: &Offer<'_>,
        ceiling: f64,
        settings: &Settings,
    ) -> Option<String> {
        let highest = kept.totals.times.max.max(ceiling);
        let cheaper = self.0.iter().filter(|plan| plan.0 * *tuning::MUCH_DEARER < kept.cost);
        let named = |(cost, standing): &(f64, Standing)| {
            Some(((standing.is_within(highest), *cost), standing.name(kept, highest, settings)?))
        };
        let named: Vec<((bool, f64), String)> = cheaper.filter_map(named).collect();
        let (_, cause) =
            named.iter().reduce(|one, other| if other.0 > one.0 { other } else { one })?;
        let alike = named.iter().filter(|plan| plan.1 == *cause);
        let cost = alike.map(|((_, cost), _)| *cost).fold(kept.cost, f64::min);
        let percent = 100.0 * (1.0 - cost.max(0.0) / kept.cost);
        Some(format!("a plan {percent:.0}% cheaper in cut and moves was given up for {cause}"))
    }
}

impl Standing {
    /// Whether no rank of the plan passed the `highest` time.
    fn is_within(&self, highest: f64) -> bool {
        matches!(self, Self::Finished { totals, .. } if totals.times.max <= highest)
    }

    /// Names what the `kept` plan meets better, in the order of the rule.
    fn name(&self, kept: &Offer<'_>, highest: f64, settings: &Settings) -> Option<String> {
        let (limits, options) = (&settings.limits, &settings.options);
        let tolerance = || format!("the tolerance of {}", options.tolerance);
        let Self::Finished { totals, minor_components } = self else { return Some(tolerance()) };
        let breaches = totals.breaches.iter().zip(&kept.totals.breaches);
        let missed = limits.each().zip(breaches).filter(|(limit, (theirs, ours))| {
            theirs.is_worse
                || theirs.curable > ours.curable
                || limit.budget().is_some_and(|budget| totals.bytes_spent() > budget)
        });
        let names: Vec<String> = missed.map(|(limit, _)| limit.name()).collect();
        if !names.is_empty() {
            Some(names.join(" and "))
        } else if !self.is_within(highest) {
            Some(tolerance())
        } else {
            (*minor_components > kept.minor_components).then(|| "connected parts".to_owned())
        }
    }
}
