//! The one rule by which a placement replaces another.
//!
//! It keeps every guarantee and limit, so a stage can be as bold as it likes.

use super::aim::Target;
use super::settings::Settings;
use super::totals::RoundTotals;
use crate::tuning::links as tuning;

/// A placement, as far as the rule looks at it. It is the same on every rank.
#[derive(Clone, Copy)]
pub(super) struct Offer<'a> {
    pub(super) totals: &'a RoundTotals,
    /// Horizon × cut + bytes moved, in any unit that both placements share.
    pub(super) cost: f64,
    /// The ranks that are empty, and one more if any is nearly so. Like the next, it is 0 where it does
    /// not matter.
    pub(super) starved_ranks: u64,
    pub(super) minor_components: u64,
    /// Whether it may hold progress that the maximum does not show, as when rounds are cut short. With
    /// links it never counts as such, since those rounds are blind to what they cut.
    pub(super) is_partial: bool,
}

impl<'a> Offer<'a> {
    /// Judged without links.
    pub(super) fn by_load(totals: &'a RoundTotals) -> Self {
        let cost = totals.bytes_spent() as f64 + totals.tasks_moved as f64;
        Self { totals, cost, starved_ranks: 0, minor_components: 0, is_partial: false }
    }

    /// No limit broken further; then less excess over the limits; then a lower maximum above the
    /// ceiling; then fewer starved ranks and minor components; then a lower cost.
    pub(super) fn beats(&self, kept: &Offer<'_>, target: &Target, settings: &Settings) -> bool {
        let (new, old) = (self.totals, kept.totals);
        if new.breaks_a_limit(settings) {
            return false;
        }
        if new.forced() != old.forced() {
            return new.forced() < old.forced();
        }
        // The paper's pseudocode takes a worse split too.
        if settings.options.literal {
            return true;
        }
        if new.is_even(settings) != old.is_even(settings) {
            return new.is_even(settings);
        }
        let is_low_enough = new.times.max.max(old.times.max) <= target.ceiling;
        let gain = match old.times.max - new.times.max {
            _ if is_low_enough || new.is_even(settings) => 0.0,
            rise if rise < 0.0 => return false,
            gain => gain.max(new.best_gain_since(old, settings) * target.mean),
        };
        // A gain must be worth what more it costs: the whole tolerance for all of a plan's cost.
        let dearer = (1.0 - kept.cost / self.cost).max(0.0);
        let rank =
            |own: &Offer<'_>, other| (own.starved_ranks, !own.is_more_whole(other), own.cost);
        self.is_partial || gain > dearer * target.worth || rank(self, kept) < rank(kept, self)
    }

    /// Whole ranks are worth any cost, and fewer minor components only so much.
    fn is_more_whole(&self, other: &Offer<'_>) -> bool {
        self.minor_components < other.minor_components
            && (self.minor_components == 0 || self.cost <= *tuning::FEWER_COMPONENTS * other.cost)
    }
}
