//! The best plan so far. Rounds that only prepare a gain may never see it, and are then undone.

use super::holdings::Holdings;
use super::target::Target;
use super::totals::RoundTotals;
use crate::report::{Round, StopReason};

pub(super) struct Best<'a> {
    holdings: Holdings<'a>,
    legs: usize,
    pub(super) totals: RoundTotals,
    /// Why its heaviest rank is stuck, once that is known.
    pub(super) obstacle: Option<StopReason>,
}

impl<'a> Best<'a> {
    pub(super) fn of(holdings: &Holdings<'a>, totals: &RoundTotals) -> Self {
        Self {
            holdings: holdings.snapshot(),
            legs: holdings.legs.len(),
            totals: totals.clone(),
            obstacle: None,
        }
    }

    /// Whether `later` gains enough for what more it moves: the whole tolerance for all of a
    /// plan's bytes, and a part of it for a part of them.
    pub(super) fn is_beaten_by(&self, later: &RoundTotals, target: &Target) -> bool {
        let cost = |totals: &RoundTotals| totals.bytes_spent() as f64 + totals.tasks_moved as f64;
        let further = (1.0 - cost(&self.totals) / cost(later).max(1.0)).max(0.0);
        let gain = self.totals.levels.max - later.levels.max;
        match later.forced().cmp(&self.totals.forced()) {
            std::cmp::Ordering::Equal => gain > further * target.margin,
            order => order.is_lt(),
        }
    }

    /// Ends planning with this plan. The hops of later rounds are undone, and no longer count.
    pub(super) fn restore(
        self,
        holdings: &mut Holdings<'a>,
        latest: &mut RoundTotals,
        history: &mut [Round],
    ) {
        holdings.return_to(self.holdings, self.legs);
        *latest = RoundTotals { bytes_sent: latest.bytes_sent, ..self.totals };
        let mut left = latest.hops;
        for round in history {
            round.task_hops = round.task_hops.min(left);
            left -= round.task_hops;
        }
    }
}
