//! Planning where tasks have ids and links.
//!
//! A cycle of rounds places the tasks by their links. Rounds by load alone then finish what it
//! may have left above the ceiling or a limit, and name the stop.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::best::Best;
use super::holdings::Holdings;
use super::links::{Cut, Linked};
use super::planner::Planner;
use super::routing;
use crate::collective::exchange::exchange;
use crate::collective::reduce::{Merge, all_reduce};
use crate::error::Result;
use crate::report::StopReason;
use crate::task::{Descriptor, TaskKey};
use crate::transport::{Endpoint, Stage};

/// A fresh start that leaves more than this share of the first cost is tried against the other.
const CLEAR_WIN: f64 = 0.5;

/// Where a rank's own tasks end, and the cut of all.
pub(crate) struct Placed {
    pub(crate) holders: Vec<u32>,
    pub(crate) cut: Cut,
}

/// Bytes moved, by distance, and whether migration can keep to the limits.
#[derive(Serialize, Deserialize)]
struct Moves(f64, bool);

impl Merge for Moves {
    fn merge(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 && other.1)
    }
}

impl<'a> Planner<'a> {
    /// Whether rounds by links would run, whatever the balance.
    fn places_by(&self, linked: &Linked<'_>) -> bool {
        let can_move =
            self.tasks.mobile > 0 && self.endpoint.ranks > 1 && self.settings.options.rounds > 0;
        can_move && linked.has_links() && self.strategy.weighs_links() && !self.opening.interrupted
    }

    /// Collective. As [`run`](Self::run), for tasks that have ids.
    pub(crate) async fn run_linked(&mut self, linked: &Linked<'a>) -> Result<(StopReason, Placed)> {
        let mut placed = self.unmoved(linked);
        if self.places_by(linked) {
            placed = self.place(linked).await?;
        }
        let (rounds, by_links) = (self.history.len(), self.latest.tasks_moved > 0);
        self.keeps_small_gains = by_links;
        let mut reason = self.run().await?;
        if self.history.len() > rounds {
            let routes = routing::direct(self.endpoint, self.holdings.snapshot()).await;
            placed.holders.fill(self.endpoint.rank as u32);
            for (&holder, items) in &routes.exports {
                items
                    .iter()
                    .for_each(|item| placed.holders[item.key.index as usize] = holder as u32);
            }
            placed.cut = linked.cut(&placed.holders).await?;
        }
        if by_links && self.opening.forced() == 0 && !self.is_better(linked, &placed.cut) {
            self.abandon();
            placed = self.unmoved(linked);
            let is_near =
                self.target.is_near_floor(&self.latest).then_some(StopReason::FloorReached);
            reason = self
                .target
                .reached(&self.latest, self.settings)
                .or(is_near)
                .unwrap_or(StopReason::NotWorthwhile);
        }
        Ok((reason, placed))
    }

    pub(crate) fn unmoved(&self, linked: &Linked<'_>) -> Placed {
        Placed {
            holders: vec![self.endpoint.rank as u32; linked.tasks.len()],
            cut: linked.first_cut,
        }
    }

    /// Whether the plan beats moving nothing: in balance, or else in cost.
    fn is_better(&self, linked: &Linked<'_>, cut: &Cut) -> bool {
        let (first, last, target) = (self.opening.levels.max, self.latest.levels.max, &self.target);
        let is_balanced =
            |totals| target.reached(totals, self.settings) == Some(StopReason::ToleranceMet);
        let moved =
            self.latest.bytes_spent().max(self.latest.tasks_moved) + self.latest.bytes_across_nodes;
        let pays = linked.cost(cut, moved as f64) < linked.cost(&linked.first_cut, 0.0);
        let balances = !is_balanced(&self.opening)
            && (is_balanced(&self.latest)
                || first - last > target.margin
                || (self.is_rationed && last < first));
        self.latest.forced() == 0 && (balances || (pays && last <= first.max(target.ceiling)))
    }

    async fn place(&mut self, linked: &Linked<'a>) -> Result<Placed> {
        let budget = self.binding_budget();
        let mut cycle = linked.cycle(&self.holdings, &self.target, budget);
        cycle.bytes_sent = self.latest.bytes_sent;
        let mut best: Option<(f64, Placed)> = None;
        let afresh =
            (linked.is_scattered() && budget.is_none() && self.holdings.blocks().count == 0)
                .then_some(true);
        for afresh in afresh.into_iter().chain([false]) {
            let holders = linked.place(&mut cycle, afresh).await?;
            let cut = linked.cut(&holders).await?;
            let Moves(bytes, is_safe) = if afresh || best.is_some() {
                self.try_out(linked, &holders).await?
            } else {
                Moves(0.0, true)
            };
            let cost = linked.cost(&cut, bytes);
            if is_safe && best.as_ref().is_none_or(|best| cost < best.0) {
                best = Some((cost, Placed { holders, cut }));
            }
            if is_safe && cost < CLEAR_WIN * linked.cost(&linked.first_cut, 0.0) {
                break;
            }
        }
        let placed = best.map_or_else(|| self.unmoved(linked), |(_, placed)| placed);
        Self::hand_over(self.endpoint, &mut self.holdings, linked, &placed.holders).await?;
        self.holdings.hops = if self.endpoint.rank == 0 {
            cycle.history.iter().map(|round| round.task_hops).sum()
        } else {
            0
        };
        (self.history, self.colours) = (cycle.history, cycle.colours);
        self.latest = self.reduce(self.history.len().saturating_sub(1)).await?;
        if self.holdings.keeps_legs {
            self.keep_direct_leg().await;
        }
        self.course.follow_links(&self.latest);
        self.best = Some(Best::of(&self.holdings, &self.latest));
        Ok(placed)
    }

    /// Collective. Puts the placement in `holdings`, in which nothing has moved yet.
    async fn hand_over(
        endpoint: &Endpoint<'_>,
        holdings: &mut Holdings<'_>,
        linked: &Linked<'_>,
        holders: &[u32],
    ) -> Result<()> {
        endpoint.enter(Stage::Named("the handing over of linked tasks"));
        let origin = endpoint.rank as u32;
        let mut leaving: BTreeMap<usize, Vec<Descriptor>> = BTreeMap::new();
        for ((index, task), &holder) in
            (0..).zip(&linked.tasks).zip(holders).filter(|(_, holder)| **holder != origin)
        {
            let key = TaskKey { origin, index };
            leaving.entry(holder as usize).or_default().push(Descriptor {
                weight: task.weight,
                bytes: task.bytes,
                key,
            });
        }
        let columns = |tasks: &[Descriptor]| {
            holdings.details.as_ref().map(|details| details.columns(tasks.iter().copied()))
        };
        let leaving: Vec<_> =
            leaving.into_iter().map(|(holder, tasks)| (holder, (columns(&tasks), tasks))).collect();
        let mut arriving = Vec::new();
        for (_, (columns, tasks)) in exchange(endpoint, &leaving, None).await? {
            holdings.learn(&tasks, &columns.unwrap_or_default());
            arriving.extend(tasks);
        }
        holdings.resettle(
            &leaving.into_iter().flat_map(|(_, (_, tasks))| tasks).collect::<Vec<_>>(),
            arriving,
        );
        Ok(())
    }

    /// Collective. What a placement would move, which clusters of mixed origin can only estimate.
    async fn try_out(&self, linked: &Linked<'_>, holders: &[u32]) -> Result<Moves> {
        let mut trial = self.holdings.snapshot();
        Self::hand_over(self.endpoint, &mut trial, linked, holders).await?;
        let is_safe = self.settings.limits.each().all(|limit| limit.can_reach(&trial.side));
        let bytes = trial.guest_bytes.max(trial.side.guests) + trial.foreign_bytes;
        all_reduce(self.endpoint, Moves(bytes as f64, is_safe), None).await
    }
}
