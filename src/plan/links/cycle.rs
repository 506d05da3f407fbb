//! From the coarsest clusters down to the tasks, with a penalty on load that rises on the way.

use serde::{Deserialize, Serialize};

use super::ghosts;
use super::round::{Placement, Round};
use crate::collective::reduce::{Merge, all_reduce_into};
use crate::error::Result;
use crate::knob;
use crate::limits::Allowance;
use crate::plan::settings::Settings;
use crate::plan::totals::Levels;
use crate::report;
use crate::schedule::ranked::{self, Extremes};
use crate::seed::{self, Purpose};
use crate::strategy::links::graph::Graph;
use crate::strategy::links::penalty::{Penalty, Standing};
use crate::transport::{Endpoint, Stage};

/// What each round reduces.
#[derive(Clone, Serialize, Deserialize)]
struct Totals {
    times: Levels,
    /// Of ranks' levels, which are 1 at the ceiling.
    extremes: Extremes,
    highest: f64,
    lowest: f64,
    overload: f64,
    /// The cost of the cut at both ends, as the round began.
    cut: f64,
    vertices: u64,
    longest: usize,
    hops: u64,
    steps: usize,
    interrupted: bool,
}

impl Merge for Totals {
    fn merge(self, other: Self) -> Self {
        Self {
            times: self.times.merge(other.times),
            extremes: self.extremes.merge(other.extremes),
            highest: self.highest.max(other.highest),
            lowest: self.lowest.min(other.lowest),
            overload: self.overload + other.overload,
            cut: self.cut + other.cut,
            vertices: self.vertices + other.vertices,
            longest: self.longest.max(other.longest),
            hops: self.hops + other.hops,
            steps: self.steps.max(other.steps),
            interrupted: self.interrupted || other.interrupted,
        }
    }
}

/// Bytes away from their origin, and the overload that more of them should go to.
#[derive(Serialize, Deserialize)]
struct Spending(u64, f64);

impl Merge for Spending {
    fn merge(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1)
    }
}

pub(super) struct Cycle<'a> {
    pub(super) endpoint: &'a Endpoint<'a>,
    pub(super) settings: &'a Settings,
    /// With the rank's ceilings, and its bytes before anything moves.
    pub(super) first_standing: Standing,
    /// The load that a first size of 1 stands for.
    pub(super) unit_load: f64,
    /// The cost of moving every task, in the units of the graph.
    pub(super) total_cost: f64,
    pub(super) budget: Option<u64>,
    pub(super) history: Vec<report::Round>,
    pub(super) bytes_sent: u64,
    /// The most steps in a round.
    pub(super) colours: usize,
    pub(super) interrupted: bool,
}

/// What carries from one round to the next.
struct State {
    placement: Placement,
    standing: Standing,
    totals: Totals,
    is_restless: bool,
    /// The penalty, as a multiple of a rank's cut and bytes.
    price: f64,
}

impl Cycle<'_> {
    /// Collective. Returns a holder for each vertex of `graph`.
    pub(super) async fn run(&mut self, graph: &Graph) -> Result<Vec<u32>> {
        let endpoint = self.endpoint;
        endpoint.enter(Stage::Named("the merging of linked tasks"));
        let mut state = self.start(graph).await?;
        let (mut levels, mut longest) =
            (Vec::<(Graph, Vec<u32>)>::new(), state.totals.longest as f64);
        while longest > knob!("NCL", 48.0) {
            let most = if longest > knob!("KT2", 10000.0) {
                knob!("K2", 8.0)
            } else if longest > knob!("KT", 400.0) {
                knob!("K", 4.0)
            } else {
                2.0
            };
            let finer = levels.last().map_or(graph, |level| &level.0);
            levels.push(
                ghosts::coarsen(endpoint, finer, most as usize, knob!("BIG", 24.0).recip()).await,
            );
            longest /= most.powf(knob!("SHR", 0.85));
        }
        let depth = levels.len();
        let coarsest = levels.last().map_or(graph, |level| &level.0);
        state.placement.holders.truncate(coarsest.rows.len());
        state.totals.vertices = self.reduce(coarsest, &state.standing, 0.0, 0, 0).await?.0.vertices;
        let ranks = endpoint.ranks as f64;

        let coarse_rounds = knob!("R0", 10.0) as usize;
        let mut before = f64::INFINITY;
        for round in 0.. {
            let slack = if depth == 0 { knob!("SL0", 0.0) } else { knob!("SLACK", 0.5) } * ranks
                / state.totals.vertices as f64;
            // A large surplus takes more rounds, as each can only halve it.
            let is_falling =
                state.totals.highest > 1.1 + slack && state.totals.overload < 0.95 * before;
            if round >= coarse_rounds && !is_falling {
                break;
            }
            before = state.totals.overload;
            self.round(
                coarsest,
                &mut state,
                slack,
                round >= knob!("DIST", 3.0) as usize,
                true,
                knob!("LAY0", 1.0) as usize,
            )
            .await?;
            if round < coarse_rounds {
                state.price *= knob!("RISE", 4.0).powf(1.0 / coarse_rounds as f64);
            }
        }
        state.price *= knob!("DROP", 1.0);
        while let Some((_, clusters)) = levels.pop() {
            let holders = &state.placement.holders;
            state.placement.holders =
                clusters.iter().map(|&cluster| holders[cluster as usize]).collect();
            let finer = levels.last().map_or(graph, |level| &level.0);
            state.is_restless = true;
            if levels.len() % knob!("SKIP", 1.0) as usize != 0 {
                continue;
            }
            let slack = if levels.is_empty() {
                0.0
            } else {
                knob!("SLACK", 0.5) * ranks / state.totals.vertices as f64 / 2.0
            };
            for round in
                0..if levels.is_empty() { knob!("RF", 2.0) } else { knob!("R1", 1.0) } as usize
            {
                let is_small = state.totals.vertices as f64 <= ranks * knob!("SMALL", 128.0);
                self.round(
                    finer,
                    &mut state,
                    slack,
                    is_small,
                    round == 0,
                    if levels.is_empty() {
                        if round == 0 { knob!("LAYF", 2.0) } else { 1.0 }
                    } else {
                        knob!("LAY", 2.0)
                    } as usize,
                )
                .await?;
            }
            state.price *= knob!("LRISE", 1.0);
        }
        let (mut lowest, mut idle) = (f64::INFINITY, 0);
        while state.totals.highest > 1.0 && idle < knob!("IDLE", 4.0) as usize && !self.is_over() {
            state.price *= knob!("FRISE", 2.0);
            let is_small = state.totals.vertices as f64 <= ranks * knob!("SMALL", 128.0);
            self.round(graph, &mut state, 0.0, is_small || idle > 0, false, 1).await?;
            idle = if state.totals.overload < 0.9 * lowest { 0 } else { idle + 1 };
            lowest = lowest.min(state.totals.overload);
        }
        Ok(state.placement.holders)
    }

    fn is_over(&self) -> bool {
        self.interrupted || self.history.len() >= self.settings.options.rounds
    }

    async fn start(&mut self, graph: &Graph) -> Result<State> {
        let (rank, mut standing) = (self.endpoint.rank as u32, self.first_standing.clone());
        for row in 0..graph.rows.len() {
            standing
                .fills
                .iter_mut()
                .zip(graph.rows.sizes_of(row))
                .for_each(|(fill, size)| fill.held += size);
        }
        let placement =
            Placement { holders: vec![rank; graph.rows.len()], lenders: Default::default() };
        let cut = graph.rows.links.iter().filter(|link| link.0 as usize >= graph.rows.len());
        let (totals, _) =
            self.reduce(graph, &standing, cut.map(|link| f64::from(link.1)).sum(), 0, 0).await?;
        Ok(State { placement, standing, totals, is_restless: true, price: knob!("P0", 0.5) })
    }

    async fn round(
        &mut self,
        graph: &Graph,
        state: &mut State,
        slack: f64,
        reaches_far: bool,
        is_new: bool,
        layers: usize,
    ) -> Result<()> {
        if self.is_over() {
            return Ok(());
        }
        let (endpoint, settings, number) = (self.endpoint, self.settings, self.history.len());
        let scale =
            state.price * (state.totals.cut / 2.0 + self.total_cost) / endpoint.ranks as f64;
        let penalty = Penalty { linear: scale, square: scale * knob!("Q", 1.0), slack };
        let standing = Standing { side: self.first_standing.side, ..state.standing.clone() };
        let mut round =
            Round::begin(endpoint, settings, number, graph, &state.placement, standing).await;
        if let Some(budget) = self.budget {
            round.standing.side.allowance = self.allowance(budget, &round).await?;
        }
        let ceiling = 1.0 + slack;
        let far = reaches_far && state.totals.highest > ceiling;
        let is_heavy = state.standing.level() > ceiling;
        let meetings = if far { self.distant_meetings(state, ceiling).await } else { Vec::new() };
        if knob!("FARFIRST", 0.0) > 0.0 {
            round.meet_distant(&meetings, penalty, is_heavy).await;
        }
        round.meet_neighbours(penalty, layers, is_new || state.is_restless || is_heavy).await;
        if knob!("FARFIRST", 0.0) == 0.0 {
            round.meet_distant(&meetings, penalty, is_heavy).await;
        }
        let (cut, hops, steps) = (round.cut(), round.hops, round.step);
        state.is_restless = round.has_traded();
        state.standing = round.end(&mut state.placement).await;

        endpoint.enter(Stage::RoundEnd { round: number });
        let (totals, bytes_sent) = self.reduce(graph, &state.standing, cut, hops, steps).await?;
        let loads = totals.times.loads(settings);
        if endpoint.rank == 0 && knob!("TRACE", 0.0) > 0.0 {
            eprintln!(
                "{number} v {} price {:.2} slack {slack:.3} max {:.4} over {:.4} cut {:.0} hops {} steps {}",
                totals.vertices,
                state.price,
                loads.imbalance,
                totals.overload,
                totals.cut / 2.0,
                totals.hops,
                totals.steps
            );
        }
        self.history.push(report::Round {
            discrepancy: loads.discrepancy,
            imbalance: loads.imbalance,
            task_hops: totals.hops,
            payload_bytes: 0,
            control_bytes: bytes_sent - std::mem::replace(&mut self.bytes_sent, bytes_sent),
        });
        (self.colours, self.interrupted) = (self.colours.max(totals.steps), totals.interrupted);
        state.totals = totals;
        Ok(())
    }

    /// Heavy ranks with light ones, by their levels after the last round.
    async fn distant_meetings(&self, state: &State, ceiling: f64) -> Vec<crate::schedule::Meeting> {
        let (totals, level, steps) =
            (&state.totals, state.standing.level(), knob!("FSTEPS", 1.0) as usize);
        let shift = if state.price > knob!("SHUF", 8.0) {
            seed::word(self.settings.options.seed, Purpose::Pairing, [self.history.len(), 0, 2])
        } else {
            0
        };
        if totals.extremes.count_above(ceiling).is_some() {
            return totals.extremes.meetings(self.endpoint.rank, ceiling, steps, shift);
        }
        let standing = if level > ceiling {
            Some(ranked::Standing::Heavy((level - ceiling) / (totals.highest - ceiling)))
        } else {
            (state.standing.side.speed > 0.0)
                .then(|| ranked::Standing::Light((ceiling - level) / (ceiling - totals.lowest)))
        };
        ranked::numbered_meetings(self.endpoint, standing, steps, shift).await
    }

    /// The rank's share of what is left of `budget`, which goes first to those above the ceiling.
    async fn allowance(&self, budget: u64, round: &Round<'_>) -> Result<Allowance> {
        let overload = round.standing.overload();
        let own = Spending(round.guest_bytes(), overload);
        let (Spending(spent, all), _) =
            all_reduce_into(self.endpoint, own, None, |all| all).await?;
        let share = if all > 0.0 { overload / all } else { (self.endpoint.ranks as f64).recip() };
        let total = (budget.saturating_sub(spent) as f64 * share * (1.0 - 1e-9)) as u64;
        Ok(Allowance { total, spare: 0 })
    }

    async fn reduce(
        &self,
        graph: &Graph,
        standing: &Standing,
        cut: f64,
        hops: u64,
        steps: usize,
    ) -> Result<(Totals, u64)> {
        let (side, level) = (&standing.side, standing.level());
        let takes_part = side.speed > 0.0 || side.mobile > 0;
        let interrupt = self.settings.options.interrupt.as_ref();
        let own = Totals {
            times: Levels::of(standing.fills[0].held.max(0.0) * self.unit_load, side.speed),
            extremes: if takes_part && (side.speed > 0.0 || level > 1.0) {
                Extremes::of(side.rank, level)
            } else {
                Extremes::default()
            },
            highest: if takes_part { level } else { 0.0 },
            lowest: if side.speed > 0.0 { level } else { f64::INFINITY },
            overload: standing.overload(),
            cut,
            vertices: graph.rows.len() as u64,
            longest: graph.rows.len(),
            hops,
            steps,
            interrupted: interrupt
                .is_some_and(|flag| flag.load(std::sync::atomic::Ordering::Relaxed)),
        };
        all_reduce_into(self.endpoint, own, None, |all| all).await
    }
}
