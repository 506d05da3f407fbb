//! One stage by links: V-cycles from one start, each with a demand more, until a plan meets them all.
//!
//! The first heeds only links and loads, so a limit that the plain plan meets costs nothing.

use super::accept::Offer;
use super::aim::Target;
use super::given_up::Standing;
use super::graph::{Cycle, Demands, Outcome, Placement, Start};
use super::planner::Planner;
use super::routing;
use super::surcharge::{Next, Search};
use super::tasks::holdings::Holdings;
use super::totals::RoundTotals;
use crate::error::Result;
use crate::tuning::links as tuning;

/// A finished placement, with the figures that the rule needs.
struct Candidate<'a> {
    holdings: Holdings<'a>,
    totals: RoundTotals,
    placement: Placement,
}

impl<'a> Planner<'a> {
    /// Collective, and one round. Returns the estimated cost from scratch, as a ratio to this stage's.
    pub(super) async fn run_stage(&mut self, start: Start, target: &Target) -> Result<Option<f64>> {
        let (before, first_holders) = (self.latest.clone(), self.placement.holders.clone());
        let first_hops = self.holdings.hops;
        let (mut demands, mut ratio) = (Demands::plain(target.lowest_ceiling()), None::<f64>);
        let mut search = Search::default();
        loop {
            let linked = self.linked.as_mut().expect("the tasks are a graph");
            linked.demand(&self.holdings, target, demands);
            let cycle = Cycle::new(linked, start, self.history.len());
            let Outcome { holders, scratch_cost_ratio, balancing_cost } =
                cycle.run(&first_holders).await?;
            ratio = [ratio, scratch_cost_ratio].into_iter().flatten().reduce(f64::min);
            let hops = holders.iter().zip(&first_holders).filter(|(new, old)| new != old).count();
            let candidate = self.carry_out(holders, first_hops + hops as u64).await?;
            let next = self.next_demands(start, demands, &candidate, &mut search);
            self.consider(candidate, &demands, balancing_cost, target);
            let Some(next) = next.filter(|_| !self.latest.interrupted) else { break };
            demands = next;
        }
        let totals = std::mem::replace(&mut self.latest, before);
        self.end_round(totals);
        Ok(ratio)
    }

    /// Collective. Gives each of this rank's tasks to its holder, on trial.
    async fn carry_out(&self, holders: Vec<u32>, hops: u64) -> Result<Candidate<'a>> {
        let mut holdings = self.first.holdings.snapshot();
        holdings.hops = hops;
        let totals = if self.settings.hosts(self.endpoint).are_parts() {
            let tasks = self.holdings.first_tasks();
            routing::hand_over(self.endpoint, &mut holdings, &tasks, &holders).await?;
            self.reduce(&holdings).await?
        } else {
            self.reduce_labels(&holders, hops).await?
        };
        Ok(Candidate { holdings, totals, placement: self.measure(holders).await? })
    }

    /// Puts the candidate to the rule, and notes what it would have saved.
    fn consider(&mut self, new: Candidate<'a>, demands: &Demands, balancing: f64, target: &Target) {
        let (offer, kept) =
            (self.offer(&new.totals, &new.placement), self.offer(&self.latest, &self.placement));
        let is_accepted = offer.beats(&kept, target, self.settings);
        if self.endpoint.rank == 0 {
            let (cost, imbalance) = (offer.cost, new.totals.loads(self.settings).imbalance);
            let (spent, excess) = (new.totals.bytes_spent(), new.totals.forced());
            tracing::debug!(
                rank = 0,
                "{demands:?}: cost {cost:.4e}, max/mean {imbalance:.4}, {spent} bytes moved, {excess} over the limits, kept: {is_accepted}"
            );
        }
        // A plan that a limit has shaped cannot tell what the tolerance costs.
        let (is_plain, unbalanced) =
            (*demands == Demands::plain(demands.ceiling), offer.cost - balancing);
        if is_plain && offer.cost > *tuning::MUCH_DEARER * unbalanced {
            self.given_up.note(unbalanced, Standing::Unbalanced);
        }
        if !demands.stops_at_budget {
            self.given_up.note_offer(&offer);
        }
        if is_accepted {
            self.holdings.adopt(new.holdings);
            (self.placement, self.latest) = (new.placement, new.totals);
        } else {
            self.latest = self.latest.after_idle_round(&new.totals);
        }
    }

    /// Adds the first demand that the candidate misses, if another cycle can do any good.
    fn next_demands(
        &self,
        start: Start,
        last: Demands,
        Candidate { totals, placement, .. }: &Candidate<'_>,
        search: &mut Search,
    ) -> Option<Demands> {
        let (linked, limits) = (self.linked.as_ref()?, &self.settings.limits);
        let (new, kept) =
            (self.offer(totals, placement), self.offer(&self.latest, &self.placement));
        let copied = if linked.has_shared_blocks() { totals.copies.bytes } else { 0 };
        let copies = linked.cost_of_moving(copied as f64);
        // A further demand can only raise the cost, but for what it saves on copies.
        if last.surcharge == 0.0 && self.lacks_nothing(&kept) && kept.cost <= new.cost - copies {
            return None;
        }
        let mut breaches = limits.each().zip(&totals.breaches);
        let misses_bound =
            breaches.any(|(limit, breach)| limit.bound().is_some() && breach.is_curable());
        let spent = totals.bytes_spent() as f64;
        let budgets = limits.budget().map(|budget| spent / budget as f64).filter(|&of| of > 1.0);
        let blames_copies = copied > 0 && (misses_bound || budgets.is_some());
        let next = if misses_bound && !last.keeps_bounds {
            return Some(Demands { keeps_bounds: true, ..last });
        } else if !last.keeps_blocks && (blames_copies || copies > *tuning::DEAR_COPIES * new.cost)
        {
            return Some(Demands { keeps_blocks: true, ..last });
        } else if let Some(budgets) = budgets.filter(|_| !last.stops_at_budget) {
            // A share of the cut is felt whatever the horizon, and the price itself where nothing is cut.
            let first = *tuning::FIRST_SURCHARGE * linked.cost(&placement.cut, 0.0) / spent;
            search.after_overspending(
                last.surcharge,
                budgets,
                first.max(linked.cost_of_moving(1.0)),
            )
        } else if new.minor_components > 0 && !last.is_connected {
            return Some(Demands { is_connected: true, ..last });
        } else if new.cost > *tuning::WORTH_RETRYING * self.given_up.least_cost()
            && !last.stops_at_budget
        {
            search.after_fitting(last.surcharge)?
        } else {
            return None;
        };
        match next {
            Next::Surcharge(surcharge) => Some(Demands { surcharge, ..last }),
            // From scratch, the moves are made before any can be counted.
            Next::StopAtBudget(_) if start == Start::Scratch => None,
            Next::StopAtBudget(surcharge) => {
                Some(Demands { surcharge, stops_at_budget: true, ..last })
            }
        }
    }

    fn lacks_nothing(&self, offer: &Offer<'_>) -> bool {
        offer.totals.forced() + offer.starved_ranks + offer.minor_components == 0
            && offer.totals.times.max <= self.target.lowest_ceiling()
    }
}
