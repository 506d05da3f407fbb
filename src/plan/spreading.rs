//! The stage by load: runs the rounds, and puts their plan to the rule.

use super::accept::Offer;
use super::graph::Placement;
use super::planner::Planner;
use super::snapshot::Snapshot;
use super::totals::RoundTotals;
use super::{load, routing, stop};
use crate::error::Result;
use crate::report::StopReason;

impl Planner<'_> {
    /// Collective. The only stage without links, and with them the last resort.
    pub(super) async fn spread_by_load(&mut self) -> Result<StopReason> {
        self.keep_leg_so_far().await;
        if let Some(reason) = self.verdict(false) {
            return Ok(self.name_stop(reason, false));
        }
        let kept = Snapshot::of(&self.holdings, &self.latest);
        let reason = load::balance(self).await?;
        let is_dropped =
            self.latest.hops != kept.totals.hops && !self.accepts(&kept, reason).await?;
        if is_dropped {
            self.return_to(&kept);
        }
        Ok(self.name_stop(reason, is_dropped))
    }

    /// Collective. Plans by load from the input, and returns the stop if that plan is better.
    pub(super) async fn spread_from_input(&mut self) -> Result<Option<StopReason>> {
        let (kept, legs) =
            (Snapshot::of(&self.holdings, &self.latest), std::mem::take(&mut self.holdings.legs));
        self.holdings.start_again(self.first.holdings.snapshot());
        self.latest =
            RoundTotals { hops: self.latest.hops, ..self.opening().after_idle_round(&self.latest) };
        let reason = load::balance(self).await?;
        if self.accepts(&kept, reason).await? {
            return Ok(Some(self.name_stop(reason, false)));
        }
        self.holdings.legs = legs;
        self.return_to(&kept);
        Ok(None)
    }

    /// Collective. Puts the plan of rounds that ended for `reason` to the rule.
    async fn accepts(&mut self, kept: &Snapshot<'_>, reason: StopReason) -> Result<bool> {
        let placement = match self.linked {
            Some(_) => self.measure(routing::holders(self.endpoint, &self.holdings).await).await?,
            None => Placement::default(),
        };
        let (target, is_partial) = match self.plans_by_links() {
            true => (self.target.with_links(), false),
            // At tolerance 0 the lighter ranks matter too.
            false => (self.target, stop::is_cut_short(reason) || self.target.margin == 0.0),
        };
        let new = Offer { is_partial, ..self.offer(&self.latest, &placement) };
        let is_accepted =
            new.beats(&self.offer(&kept.totals, &self.placement), &target, self.settings);
        if is_accepted {
            self.placement = placement;
        }
        Ok(is_accepted)
    }

    /// Collective. Where objects follow their descriptors, a placement by links is their first leg.
    pub(super) async fn keep_leg_so_far(&mut self) {
        if self.holdings.keeps_legs && self.latest.tasks_moved > 0 {
            routing::keep_direct_leg(self.endpoint, &mut self.holdings).await;
        }
    }
}
