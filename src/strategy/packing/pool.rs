//! A pair's tasks as one list, and the rating of each way to divide them.

use rustc_hash::FxHashMap;

use crate::limits::{Flow, Side};
use crate::seed::{self, Purpose};
use crate::strategy::details::PairBlock;
use crate::strategy::pair::{Aim, Pair, Trade};
use crate::strategy::penalty::Penalty;
use crate::strategy::price::Pricing;
use crate::task::{Descriptor, MOST_WEIGHTS};
use crate::tuning::load::{BREACH_PENALTY, FORBIDDEN_PENALTY, GIVER_URGENCY, NUDGE, RISE_PENALTY};

/// Keeps a time or a score that is only as high as before from passing for a lower one.
pub(super) const ROUNDING: f64 = 1e-12;

/// In units of the mean time.
pub(super) type Weights = [f64; MOST_WEIGHTS];

/// What some moves come to.
#[derive(Clone, Copy, Default)]
pub(super) struct Effect {
    /// From side 0 to side 1.
    pub(super) shifted: Weights,
    pub(super) flow: Flow,
    pub(super) paid: f64,
}

impl Effect {
    pub(super) fn add(&mut self, more: &Self) {
        self.shifted.iter_mut().zip(more.shifted).for_each(|(sum, weight)| *sum += weight);
        (self.flow, self.paid) = (self.flow.plus(&more.flow), self.paid + more.paid);
    }
}

#[derive(Clone)]
pub(super) struct State {
    pub(super) effect: Effect,
    pub(super) crossed: Vec<bool>,
    pub(super) blocks: Vec<PairBlock>,
}

/// Rows count side 0's list and then side 1's.
pub(super) struct Pool<'a> {
    pub(super) pair: &'a Pair<'a>,
    lists: [&'a [Descriptor]; 2],
    pub(super) width: usize,
    /// Each row's weights, signed as they shift when it crosses.
    weights: Vec<f64>,
    /// Each row's place among `blocks`. Empty where there are none.
    block_of: Vec<Option<u32>>,
    blocks: Vec<PairBlock>,
    pub(super) loads: [Weights; 2],
    /// For each weight, the sides' speeds; and one over those, or 0 for a side that is being drained.
    pub(super) speeds: [[f64; 2]; MOST_WEIGHTS],
    slowness: [[f64; 2]; MOST_WEIGHTS],
    pub(super) highest_allowed: f64,
    pub(super) penalty: Penalty,
    /// Of each row's crossing, its block aside.
    costs: Vec<f64>,
    /// For each limit, by how much the pair breaks it now.
    first_excess: Vec<f64>,
}

impl<'a> Pool<'a> {
    pub(super) fn new(pair: &'a Pair<'a>, pricing: &Pricing, lists: [&'a [Descriptor]; 2]) -> Self {
        let details = pair.details.expect("packing is chosen for tasks that have details");
        let penalty = Penalty::new(pair, pricing);
        let (unit, width) = (penalty.unit, 1 + details[0].loads.len());
        let mut weights = Vec::with_capacity(width * (lists[0].len() + lists[1].len()));
        let (mut block_of, mut blocks, mut places) = (Vec::new(), Vec::new(), FxHashMap::default());
        let has_blocks = details.iter().any(|details| !details.tasks.blocks.is_empty());
        for (side, unit) in [unit, -unit].into_iter().enumerate() {
            for (row, task) in lists[side].iter().enumerate() {
                weights.push(task.weight / unit);
                weights
                    .extend(details[side].tasks.weights_of(row).iter().map(|weight| weight / unit));
                let place = details[side].tasks.block_of(row).map(|block| {
                    *places.entry(block.id).or_insert_with(|| {
                        blocks.push(PairBlock::of(block, details.map(|details| &details.blocks)));
                        blocks.len() as u32 - 1
                    })
                });
                block_of.extend(has_blocks.then_some(place));
            }
        }
        let loads = [0, 1].map(|side| {
            let mut all = [pair.sides[side].load.value()]
                .into_iter()
                .chain(details[side].loads.iter().copied());
            std::array::from_fn(|_| all.next().unwrap_or(0.0) / unit)
        });
        let mut costs = Vec::with_capacity(weights.len() / width);
        (0..2).for_each(|side| {
            costs.extend(lists[side].iter().map(|task| penalty.of_move(pair, task, side)))
        });
        // Without a random nudge, every attempt to make room would lead back to the plan that is stuck.
        if pair.goal.aim.makes_room() {
            for (row, (cost, weights)) in costs.iter_mut().zip(weights.chunks(width)).enumerate() {
                let draw =
                    seed::word(pair.seed, Purpose::Ties, [row, 1, 0]) as f64 / u64::MAX as f64;
                *cost += (draw - 0.5) * *NUDGE * weights.iter().sum::<f64>();
            }
        }
        let speeds = std::array::from_fn(|weight| pair.speeds(weight));
        let mut pool = Self {
            costs,
            pair,
            lists,
            width,
            weights,
            block_of,
            blocks,
            loads,
            speeds,
            slowness: speeds
                .map(|sides| sides.map(|speed| if speed > 0.0 { speed.recip() } else { 0.0 })),
            highest_allowed: pair.highest_allowed() / unit * (1.0 - ROUNDING),
            penalty,
            first_excess: Vec::new(),
        };
        pool.first_excess = pool.excesses(&pair.sides).collect();
        pool
    }

    pub(super) fn len(&self) -> usize {
        self.weights.len() / self.width
    }

    /// The two sides' rows in turn, each spread evenly, so that neither runs ahead.
    pub(super) fn interleaved(&self) -> Vec<u32> {
        let [first, second] = self.lists.map(<[_]>::len);
        let mut next = [0, 0];
        let take = |_| {
            let side = usize::from(next[0] == first || next[0] * second > next[1] * first);
            next[side] += 1;
            (side * first + next[side] - 1) as u32
        };
        (0..first + second).map(take).collect()
    }

    pub(super) fn side_of(&self, row: usize) -> usize {
        usize::from(row >= self.lists[0].len())
    }

    pub(super) fn holder(&self, state: &State, row: u32) -> usize {
        self.side_of(row as usize) ^ usize::from(state.crossed[row as usize])
    }

    #[inline]
    pub(super) fn weights_of(&self, row: usize) -> &[f64] {
        &self.weights[row * self.width..][..self.width]
    }

    #[inline]
    pub(super) fn block_of(&self, row: usize) -> Option<usize> {
        Some((*self.block_of.get(row)?)? as usize)
    }

    pub(super) fn start(&self) -> State {
        State {
            effect: Effect::default(),
            crossed: vec![false; self.len()],
            blocks: self.blocks.clone(),
        }
    }

    pub(super) fn after(&self, trade: &Trade) -> State {
        let mut state = self.start();
        for (side, positions) in trade.iter().enumerate() {
            positions
                .iter()
                .for_each(|&at| self.flip(&mut state, side * self.lists[0].len() + at as usize));
        }
        state
    }

    pub(super) fn trade(&self, state: &State) -> Trade {
        let (first, second) = state.crossed.split_at(self.lists[0].len());
        [first, second].map(|crossed| {
            (0..).zip(crossed).filter_map(|(at, crossed)| crossed.then_some(at)).collect()
        })
    }

    /// Sends `row` across, or back.
    #[inline]
    pub(super) fn flip(&self, state: &mut State, row: usize) {
        let returns = state.crossed[row];
        state.crossed[row] = !returns;
        self.count(&mut state.effect, row, returns);
        if let Some(block) = self.block_of(row) {
            let from = self.side_of(row) ^ usize::from(returns);
            state.effect.paid += self.penalty.price
                * state.blocks[block].cross(from, 1, &mut state.effect.flow) as f64;
        }
    }

    /// Adds a crossing of `row` to `effect`, or takes one back, its block aside.
    #[inline]
    pub(super) fn count(&self, effect: &mut Effect, row: usize, returns: bool) {
        let sign = if returns { -1.0 } else { 1.0 };
        let weights = effect.shifted.iter_mut().zip(self.weights_of(row));
        weights.for_each(|(sum, weight)| *sum += sign * weight);
        effect.paid += sign * self.costs[row];
        self.count_size(&mut effect.flow, row, returns);
    }

    #[inline]
    pub(super) fn count_size(&self, flow: &mut Flow, row: usize, returns: bool) {
        let from = self.side_of(row);
        let task = &self.lists[from][row - from * self.lists[0].len()];
        self.pair.count(flow, task, from, if returns { -1 } else { 1 });
    }

    /// What the free score would be if `rows` changed sides, where that takes only their weights
    /// and costs. Most trials fail, and this is much quicker than to make one and take it back.
    #[inline]
    pub(super) fn free_score_with(&self, state: &State, rows: &[u32]) -> Option<f64> {
        if !self.blocks.is_empty() || matches!(self.pair.goal.aim, Aim::FreeRoom(_)) {
            return None;
        }
        let signed =
            |&row: &u32| (row as usize, if state.crossed[row as usize] { -1.0 } else { 1.0 });
        let shifted = |weight: usize| {
            let step = |(row, sign): (usize, f64)| sign * self.weights[row * self.width + weight];
            rows.iter()
                .map(signed)
                .map(step)
                .fold(state.effect.shifted[weight], |sum, step| sum + step)
        };
        let costs = rows.iter().map(signed).map(|(row, sign)| sign * self.costs[row]);
        Some(self.load_score(costs.fold(state.effect.paid, |sum, cost| sum + cost), shifted))
    }

    /// Each side's time in one weight.
    #[inline]
    fn times_in(&self, weight: usize, shifted: f64) -> [f64; 2] {
        [
            (self.loads[0][weight] - shifted) * self.slowness[weight][0],
            (self.loads[1][weight] + shifted) * self.slowness[weight][1],
        ]
    }

    fn times(&self, shifted: &Weights) -> impl Iterator<Item = [f64; 2]> {
        (0..self.width).map(|weight| self.times_in(weight, shifted[weight]))
    }

    fn highest(&self, effect: &Effect) -> f64 {
        self.times(&effect.shifted).flatten().fold(0.0, f64::max)
    }

    /// Whether no more is asked of the pair.
    pub(super) fn is_good(&self, effect: &Effect) -> bool {
        let goal = self.pair.goal;
        !(goal.evens_all || goal.aim.makes_room())
            && self.highest(effect) - 1.0 <= self.penalty.ceiling
            && self.limits_score(&effect.flow) == 0.0
    }

    /// Lower is better.
    #[inline]
    pub(super) fn score(&self, effect: &Effect) -> f64 {
        self.free_score(effect) + self.limits_score(&effect.flow)
    }

    /// The part of the score that the limits only add to.
    #[inline]
    pub(super) fn free_score(&self, effect: &Effect) -> f64 {
        let mut score = self.load_score(effect.paid, |weight| effect.shifted[weight]);
        if let Aim::FreeRoom(bound) = self.pair.goal.aim {
            score += bound.share(bound.unit().held(&self.pair.sides[0].after(&effect.flow, 0)));
        }
        score
    }

    #[inline]
    fn load_score(&self, paid: f64, shifted: impl Fn(usize) -> f64) -> f64 {
        let too_high =
            |time: f64| if time > self.highest_allowed { time - self.highest_allowed } else { 0.0 };
        let mut score = paid;
        for weight in 0..self.width {
            let times = self.times_in(weight, shifted(weight));
            score += *RISE_PENALTY * (too_high(times[0]) + too_high(times[1]));
            score += match self.pair.goal.aim {
                Aim::FreeLoad => times[0],
                Aim::FreeRoom(_) => 0.0,
                _ => {
                    self.penalty.of_imbalance_at(self.speeds[weight], times.map(|time| time - 1.0))
                }
            };
        }
        score
    }

    #[inline]
    pub(super) fn limits_score(&self, flow: &Flow) -> f64 {
        if self.first_excess.is_empty() {
            return 0.0;
        }
        self.breach(flow) * *BREACH_PENALTY
            + if self.pair.permits(flow) { 0.0 } else { *FORBIDDEN_PENALTY }
    }

    /// The shares of the limits' first excesses that are left, summed.
    fn breach(&self, flow: &Flow) -> f64 {
        if self.first_excess.iter().all(|&excess| excess == 0.0) {
            return 0.0;
        }
        let sides = [0, 1].map(|own| self.pair.sides[own].after(flow, own));
        self.excesses(&sides)
            .zip(&self.first_excess)
            .map(|(left, first)| left / first.max(1.0))
            .sum()
    }

    /// Side 0's counts for more, so that a drained rank passes tasks on to another.
    fn excesses(&self, sides: &[Side; 2]) -> impl Iterator<Item = f64> {
        self.pair.limits.each().map(|limit| {
            *GIVER_URGENCY * limit.excess(&sides[0]).curable as f64
                + limit.excess(&sides[1]).curable as f64
        })
    }

    /// Whether the trade keeps the guarantees: only a limit may make the pair slower.
    pub(super) fn is_allowed(&self, effect: &Effect) -> bool {
        let lowers_max = self.pair.goal.aim == Aim::LowerMax;
        let times =
            self.times(&effect.shifted).flatten().zip(self.times(&[0.0; MOST_WEIGHTS]).flatten());
        let stays_low = { times }.all(|(after, before)| {
            after <= self.highest_allowed || (after <= before && !lowers_max)
        });
        self.pair.permits(&effect.flow)
            && (stays_low || self.breach(&effect.flow) < self.breach(&Flow::default()))
    }

    /// The first swap, or else move, after which neither side is above `time` in any weight.
    pub(super) fn swap_down_to(&self, time: f64) -> Option<Trade> {
        let [given, taken] = self.lists.map(|list| (0..list.len() as u32).map(Some).chain([None]));
        let mut swaps = given.flat_map(|given| taken.clone().map(move |taken| [given, taken]));
        let reaches = |&[given, taken]: &[Option<u32>; 2]| {
            let mut effect = Effect::default();
            let rows = [given, taken.map(|at| at + self.lists[0].len() as u32)];
            rows.iter().flatten().for_each(|&row| self.count(&mut effect, row as usize, false));
            self.highest(&effect) <= time / self.penalty.unit
        };
        swaps.find(reaches).map(|swap| swap.map(Vec::from_iter))
    }
}
