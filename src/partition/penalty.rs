//! The penalty on a part that is out of its bounds: an augmented Lagrangian, as in Hestenes's and Powell's method of
//! multipliers, with an optional hinge at the bounds themselves.

use super::state::Partition;
use crate::sort;
use crate::tuning::links as tuning;

/// What overload costs, in the units of links and moves.
#[derive(Clone, Copy, Default)]
pub(super) struct PenaltyFactors {
    /// The factor on the square of what a part holds above its aim, or below its lower bound. Squares
    /// let load pass through parts on its way to those with room.
    square: f64,
    /// By how much a multiplier of 1 lowers the aim.
    per_multiplier: f64,
    /// The factor on the excess.
    pub(super) hinge: f64,
    /// By how much a part may miss a bound and have no excess.
    pub(super) slack: f64,
}

impl PenaltyFactors {
    /// The squares cost nothing.
    pub(super) fn on_excess(hinge: f64, slack: f64) -> Self {
        Self { square: 0.0, per_multiplier: 0.0, hinge, slack }
    }
}

/// The penalty on one part, and the excess that goes into it: by how much it misses its bounds.
#[derive(Clone, Copy, Default)]
pub(super) struct Penalty {
    pub(super) cost: f64,
    pub(super) excess: f64,
}

/// Unlike `max`, this is one instruction. A bound that was given up makes a NaN, which counts as 0.
#[inline(always)]
fn positive(value: f64) -> f64 {
    if value > 0.0 { value } else { 0.0 }
}

impl Partition<'_> {
    /// Factors at which a vertex too many costs about as much as its move can gain, so that nothing
    /// depends on units.
    pub(super) fn penalty_factors(&self, gain_scale: f64, has_hinge: bool) -> PenaltyFactors {
        let mean = self.mean_weight;
        let square = *tuning::SQUARE_PENALTY * gain_scale / (mean * mean);
        let hinge = if has_hinge { *tuning::HINGE_PENALTY * gain_scale / mean } else { 0.0 };
        PenaltyFactors { square, per_multiplier: 0.5 / square, hinge, slack: 0.0 }
    }

    #[inline]
    pub(super) fn penalty(&self, part: u32, factors: &PenaltyFactors) -> Penalty {
        self.penalty_by(part, factors, |_| 0.0)
    }

    /// The penalty with `vertex` added to `part`, or with a `sign` of −1 taken off. It includes the
    /// cost of a block's copy.
    #[inline(always)]
    pub(super) fn penalty_with(
        &self,
        part: u32,
        vertex: usize,
        sign: i32,
        factors: &PenaltyFactors,
    ) -> Penalty {
        let weights = self.graph.weights_of(vertex);
        if self.graph.blocks.is_empty() {
            return self.penalty_by(part, factors, |at| f64::from(sign) * weights[at]);
        }
        self.penalty_with_block(part, vertex, sign, factors)
    }

    #[inline(never)]
    fn penalty_with_block(
        &self,
        part: u32,
        vertex: usize,
        sign: i32,
        factors: &PenaltyFactors,
    ) -> Penalty {
        let weights = self.graph.weights_of(vertex);
        let (bytes, copy_cost) = self.block_change(vertex, part, sign);
        let (of_bytes, unit) = self.parts.rules.byte_constraint.unwrap_or_default();
        let more = |at: usize| {
            f64::from(sign) * weights[at] + if at == of_bytes { bytes * unit } else { 0.0 }
        };
        let penalty = self.penalty_by(part, factors, more);
        Penalty { cost: penalty.cost + self.migration_factor * copy_cost, ..penalty }
    }

    /// The penalty with `more` weight in each constraint.
    #[inline(always)]
    pub(super) fn penalty_by(
        &self,
        part: u32,
        factors: &PenaltyFactors,
        more: impl Fn(usize) -> f64,
    ) -> Penalty {
        let (first, mut squares, mut excess) = (part as usize * self.graph.constraints, 0.0, 0.0);
        let mut add = |constraint: usize| {
            let place = first + constraint;
            let surplus = self.surplus[place] + more(constraint);
            let (shifted, range) =
                (surplus + self.multipliers[place] * factors.per_multiplier, self.ranges[place]);
            let off_aim = positive(shifted + self.margins[place]) + positive(-shifted - range);
            squares += off_aim * off_aim;
            excess +=
                positive(surplus - factors.slack) + positive(-surplus - range - factors.slack);
        };
        // Most calls have one constraint, and should not pay for a loop.
        add(0);
        (1..self.graph.constraints).for_each(add);
        let cost = factors.square * self.sharers[part as usize] * squares + factors.hinge * excess;
        Penalty { cost, excess }
    }

    /// By how much more than `slack` all open parts miss their bounds.
    pub(super) fn excess(&self, slack: f64) -> f64 {
        let factors = PenaltyFactors::on_excess(0.0, slack);
        self.parts.open().map(|part| self.penalty(part, &factors).excess).sum()
    }

    /// Raises the multipliers of parts that stay above their aim, makes negative those of parts that
    /// stay below their lower bound, and lets the others decay. A soft penalty then leaves no lasting miss.
    pub(super) fn update_multipliers(&mut self, factors: &PenaltyFactors) {
        let step = *tuning::MULTIPLIER_STEP * 2.0 * factors.square;
        for (place, multiplier) in self.multipliers.iter_mut().enumerate() {
            let moved = |offset: f64| *multiplier + step * (self.surplus[place] + offset);
            *multiplier =
                positive(moved(self.margins[place])) - positive(-moved(self.ranges[place]));
        }
    }

    /// For each constraint, by how much the part is above the aim that its multiplier leaves it.
    #[inline]
    fn above_aim(&self, part: u32, factors: &PenaltyFactors) -> impl Iterator<Item = f64> {
        let first = part as usize * self.graph.constraints;
        (first..first + self.graph.constraints).map(|place| {
            self.surplus[place]
                + self.margins[place]
                + self.multipliers[place] * factors.per_multiplier
        })
    }

    /// The most by which the part is above its aim in any constraint. It is negative with room.
    pub(super) fn overload(&self, part: u32, factors: &PenaltyFactors) -> f64 {
        self.above_aim(part, factors).fold(f64::NEG_INFINITY, f64::max)
    }

    /// Returns the open parts, the least overloaded first.
    pub(super) fn by_overload(&self, factors: &PenaltyFactors) -> Vec<u32> {
        let mut parts: Vec<u32> = self.parts.open().collect();
        sort::by_float(&mut parts, |&part| self.overload(part, factors));
        parts
    }

    /// The most by which the part's penalty falls for each unit of weight that it loses.
    #[inline]
    pub(super) fn marginal_penalty(&self, part: u32, factors: &PenaltyFactors) -> f64 {
        let square = 2.0 * factors.square * self.sharers[part as usize];
        let of_constraint = |(above, &surplus): (f64, &f64)| {
            square * above.max(0.0) + if surplus > factors.slack { factors.hinge } else { 0.0 }
        };
        self.above_aim(part, factors).zip(self.surplus_of(part)).map(of_constraint).sum()
    }
}
