//! Planning for parts that are only labels on the tasks, which stay on their ranks.
//!
//! The stages by links can do that, with all ranks at work whatever the number of parts. The rounds by
//! load cannot, since they need a rank for each part.

use super::planner::Planner;
use super::tasks::part_sums::PartSums;
use super::totals::RoundTotals;
use crate::collective::reduce::Merge;
use crate::error::Result;
use crate::report::StopReason;

impl Planner<'_> {
    /// Collective, in place of [`run`](Self::run). Each task begins in a part of `homes`. Returns the
    /// stop, unless the tasks need more than stages by links can do.
    pub(crate) async fn label(&mut self, homes: Vec<u32>) -> Result<Option<StopReason>> {
        let is_anchored = self.tasks.mobile < self.tasks.tasks || self.holdings.blocks().count > 0;
        if is_anchored || !self.plans_by_links() || self.settings.options.payback_steps.is_some() {
            return Ok(None);
        }
        self.placement = self.linked.as_mut().expect("there are links").begin_in(homes).await?;
        self.latest = self.reduce_labels(&self.placement.holders, 0).await?;
        self.first.totals = self.latest.clone();
        self.place_first().await?;
        Ok(self.verdict(false))
    }

    /// Collective. Returns the totals of the parts, with this rank's tasks in `holders` after so many `hops`.
    pub(super) async fn reduce_labels(&self, holders: &[u32], hops: u64) -> Result<RoundTotals> {
        let Self { endpoint, settings, holdings, .. } = self;
        let homes = self.linked.as_ref().expect("there are links").homes();
        let sums = PartSums::gather(endpoint, settings, holdings, &homes, holders).await?;
        let hosted = settings.hosts(endpoint).parts_on(endpoint.rank).zip(sums);
        let totals =
            hosted.map(|(part, sums)| self.totals_of(&sums.holdings(part, settings, holdings)));
        let own = totals.fold(RoundTotals::of_no_rank(settings), RoundTotals::merge);
        self.reduce_totals(RoundTotals { hops, ..own }).await
    }
}
