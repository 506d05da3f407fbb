//! Simulated annealing (Kirkpatrick, Gelatt and Vecchi). In each sweep a vertex may go to the best
//! part that it is linked to, even at a loss, and the loss allowed falls to nothing.

use crate::partition::penalty::PenaltyFactors;
use crate::partition::state::Partition;
use crate::seed::mix;
use crate::tuning::links as tuning;

struct Annealing<'p, 'a> {
    partition: &'p mut Partition<'a>,
    factors: &'p PenaltyFactors,
    /// For each vertex, the most that any move of it gains in cut and moves. Most vertices are passed
    /// over by this alone.
    gain_bounds: Vec<f64>,
    /// A second such bound, which is exact after a visit and rises as neighbours move. It spares the
    /// links of a hub, whose first bound adds up many parts.
    visited_bounds: Vec<f64>,
    largest_weights: Vec<f64>,
    /// The most by which the distance of a cut link can fall.
    reach: f64,
    /// For each part, its penalty and the most by which losing a unit of weight can lower that.
    penalties: Vec<f64>,
    marginal_penalties: Vec<f64>,
    /// The other parts that the vertex at hand is linked to, and room for one more.
    linked_parts: Vec<u32>,
    /// For each part, the cost of that vertex's links to it, and the visit that last met it.
    connections: Vec<(f64, usize)>,
    visits: usize,
    /// The links that have been read.
    work: usize,
}

/// Cools from `temperature` over so many `sweeps`. Returns the gain in cost and penalty together,
/// which may be negative.
pub(super) fn anneal(
    partition: &mut Partition<'_>,
    factors: &PenaltyFactors,
    temperature: f64,
    sweeps: usize,
    seed: u64,
) -> f64 {
    if sweeps == 0 {
        return 0.0;
    }
    let (count, parts_count) = (partition.graph.len(), partition.parts.list.len());
    let parts = 0..parts_count as u32;
    let usual_work = *tuning::SWEEP_WORK * partition.graph.links.len() as f64;
    let mut annealing = Annealing {
        reach: if partition.has_nodes { 2.0 } else { 1.0 },
        penalties: parts.clone().map(|part| partition.penalty(part, factors).cost).collect(),
        marginal_penalties: parts.map(|part| partition.marginal_penalty(part, factors)).collect(),
        largest_weights: (0..count).map(|vertex| partition.graph.largest_weight(vertex)).collect(),
        partition,
        factors,
        gain_bounds: Vec::new(),
        visited_bounds: vec![f64::INFINITY; count],
        linked_parts: vec![0; parts_count + 1],
        connections: vec![(0.0, 0); parts_count],
        visits: 0,
        work: 0,
    };
    annealing.gain_bounds = (0..count).map(|vertex| annealing.gain_bound(vertex)).collect();
    let (mut gained, mut random) = (0.0, mix(seed, 0));
    let mut left = (sweeps - 1) as f64;
    loop {
        let (temperature, mut next) = (temperature * left / sweeps as f64, 0);
        while let Some((vertex, least)) = annealing.next_candidate(next, temperature, &mut random) {
            gained += annealing.visit(vertex, least);
            next = vertex + 1;
        }
        if left == 0.0 {
            break;
        }
        // Where most vertices are on a boundary, as on a power-law graph, a sweep counts as several.
        let work = std::mem::take(&mut annealing.work) as f64;
        left = (left - (work / usual_work).max(1.0)).max(0.0);
    }
    debug_assert!(
        (0..count).all(|vertex| {
            let kept = annealing.gain_bounds[vertex];
            kept == f64::NEG_INFINITY
                || annealing.partition.is_near_gain(vertex, kept, annealing.gain_bound(vertex))
        }),
        "a gain bound has drifted"
    );
    gained
}

/// Returns about −log₂ of a uniform number, read off a float's exponent.
#[inline]
fn exponential(random: u64) -> f64 {
    const BITS: u32 = 20;
    let uniform = ((random >> (64 - BITS)) as i32 + 1) as f32;
    f64::from(((1 << BITS) as f32).to_bits() - uniform.to_bits()) / f64::from(1 << 23)
}

impl Annealing<'_, '_> {
    fn gain_bound(&self, vertex: usize) -> f64 {
        let own = self.partition.labels[vertex];
        if self.partition.graph.vertices[vertex].pinned || !self.partition.is_open(own) {
            return f64::NEG_INFINITY;
        }
        self.partition.connections(vertex).fold(0.0, |bound, (part, cost)| {
            bound + cost * if part == own { -1.0 } else { self.reach }
        })
    }

    /// Returns the next vertex from `first` on that may have a move worth the loss that it draws, and
    /// that loss. The bound does not cover the copies of blocks.
    #[inline]
    fn next_candidate(
        &self,
        first: usize,
        temperature: f64,
        random: &mut u64,
    ) -> Option<(usize, f64)> {
        let has_blocks = !self.partition.graph.blocks.is_empty();
        let vertices = self.gain_bounds[first..]
            .iter()
            .zip(&self.largest_weights[first..])
            .zip(&self.partition.labels[first..]);
        (first..).zip(vertices).find_map(|(vertex, ((bound, weight), &part))| {
            // This is Knuth's linear congruential generator, whose high bits suffice here.
            *random = random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            let least = -temperature * exponential(*random);
            (self.marginal_penalties[part as usize] * weight + bound >= least || has_blocks)
                .then_some((vertex, least))
        })
    }

    /// Makes the best move of `vertex` if that is worth at least `least`, and returns its worth.
    #[inline]
    fn visit(&mut self, vertex: usize, least: f64) -> f64 {
        let from = self.partition.labels[vertex];
        let without = self.partition.penalty_with(from, vertex, -1, self.factors);
        let relief = self.penalties[from as usize] - without.cost;
        if relief + self.gain_bounds[vertex].min(self.visited_bounds[vertex]) < least {
            return 0.0;
        }
        let Some((to, worth)) = self.best_move(vertex, least - relief) else { return 0.0 };
        self.apply(vertex, from, to);
        worth + relief
    }

    /// Returns the part and the worth, leaving out the relief of the vertex's own part.
    fn best_move(&mut self, vertex: usize, mut least: f64) -> Option<(u32, f64)> {
        let (partition, connections) = (&*self.partition, &mut self.connections[..]);
        let (from, own) = (partition.labels[vertex], partition.graph.vertices[vertex]);
        let (links, mut count) = (partition.graph.links_of(vertex), 0);
        (self.visits, self.work) = (self.visits + 1, self.work + links.len());
        connections[from as usize].1 = self.visits;
        // Whether a part is new cannot be predicted, so only the count depends on it.
        for &(end, cost) in links {
            let part = partition.labels[end as usize];
            let (sum, last) = &mut connections[part as usize];
            self.linked_parts[count] = part;
            count += usize::from(std::mem::replace(last, self.visits) != self.visits);
            *sum += f64::from(cost);
        }
        let inside = std::mem::take(&mut connections[from as usize].0);
        let (home_cost, mut best) = (partition.migration_factor * f64::from(own.move_cost), None);
        // A part that the vertex is not linked to yet may be its home.
        let mut bound = if partition.has_nodes { f64::INFINITY } else { home_cost - inside };
        for &to in &self.linked_parts[..count] {
            let cost = std::mem::take(&mut connections[to as usize].0);
            bound = bound.max(cost - inside + home_cost);
            let homeward = f64::from(i8::from(own.home == to) - i8::from(own.home == from));
            let gain = match partition.has_nodes {
                true => partition.gain(vertex, to),
                false => cost - inside + home_cost * homeward,
            };
            if gain >= least && partition.is_open(to) {
                let worth = gain + self.penalties[to as usize]
                    - partition.penalty_with(to, vertex, 1, self.factors).cost;
                if worth >= least && partition.can_afford(vertex, to) {
                    (best, least) = (Some((to, worth)), worth);
                }
            }
        }
        self.visited_bounds[vertex] = bound;
        best
    }

    fn apply(&mut self, vertex: usize, from: u32, to: u32) {
        self.partition.relabel(vertex, to);
        for part in [from, to] {
            self.penalties[part as usize] = self.partition.penalty(part, self.factors).cost;
            self.marginal_penalties[part as usize] =
                self.partition.marginal_penalty(part, self.factors);
        }
        let links = self.partition.graph.links_of(vertex);
        let own = self.partition.graph.vertices[vertex];
        let change = |part: u32, cost: f64| {
            (1.0 + self.reach) * cost * f64::from(i8::from(part == from) - i8::from(part == to))
        };
        let mut own_change =
            change(own.home, self.partition.migration_factor * f64::from(own.move_cost));
        for &(end, cost) in links {
            let part = self.partition.labels[end as usize];
            let change = change(part, cost.into());
            own_change += change;
            if let Some(bound) = self.gain_bounds.get_mut(end as usize) {
                *bound += change;
                let rise = 1 + i8::from(part == from) - 2 * i8::from(part == to);
                self.visited_bounds[end as usize] += f64::from(cost) * f64::from(rise);
            }
        }
        self.gain_bounds[vertex] += own_change;
        (self.visited_bounds[vertex], self.work) = (f64::INFINITY, self.work + links.len());
    }
}
