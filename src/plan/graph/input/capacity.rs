//! What ranks can hold: a ceiling for each weight, and one for each limit that can bind.

use crate::limits::Bound;
use crate::partition::problem::Rules;
use crate::plan::aim::Target;
use crate::plan::graph::groups::Groups;
use crate::plan::settings::Settings;
use crate::task::TaskInfo;

/// What all ranks hold as the call begins.
#[derive(Clone, Copy)]
pub(in crate::plan::graph) struct Amounts {
    pub(in crate::plan::graph) tasks: u64,
    /// The bytes of tasks, and of shared blocks on each rank that has them.
    pub(in crate::plan::graph) bytes: u64,
    pub(in crate::plan::graph) largest_task: u64,
}

/// One of the figures that have a ceiling.
#[derive(Clone, Copy, Default)]
struct Constraint {
    /// What a unit of weight, a byte and a task each come to.
    per_weight: f64,
    per_byte: f64,
    per_task: f64,
    /// The ceiling, for each unit of speed and for each working rank.
    by_speed: f64,
    by_rank: f64,
    /// The share of the ceilings that a perfect balance leaves free.
    spare: f64,
}

pub(in crate::plan::graph) struct Capacity<'a> {
    settings: &'a Settings,
    constraints: Vec<Constraint>,
}

impl<'a> Capacity<'a> {
    /// `loads` has the total of each weight.
    pub(in crate::plan::graph) fn new(
        settings: &'a Settings,
        target: &Target,
        loads: &[f64],
        amounts: Amounts,
    ) -> Self {
        let (speeds, ranks) = (&settings.limits.speeds, settings.nodes.ranks());
        let working = speeds.working(ranks) as f64;
        let mean_load = target.mean * speeds.total / ranks as f64;
        let per_weight = if mean_load > 0.0 { mean_load.recip() } else { 0.0 };
        let weight = Constraint {
            per_weight,
            by_speed: target.lowest_ceiling() * per_weight,
            ..Constraint::default()
        };
        let weights = loads.iter().map(|load| (weight, load * per_weight));
        let limits = settings.limits.bounds().map(|bound| Constraint::of(bound, amounts));
        let limits = limits.map(|constraint| {
            (
                constraint,
                constraint.per_byte * amounts.bytes as f64
                    + constraint.per_task * amounts.tasks as f64,
            )
        });
        let fitted = |(mut constraint, total): (Constraint, f64)| {
            // A limit that cannot be met is shared out evenly.
            if constraint.by_speed == 0.0 {
                constraint.by_rank = constraint.by_rank.max(total / working + 1e-9);
            }
            let all = constraint.by_speed * speeds.total + constraint.by_rank * working;
            Constraint { spare: ((all - total) / all.abs()).max(0.0), ..constraint }
        };
        Self { settings, constraints: weights.chain(limits).map(fitted).collect() }
    }

    pub(in crate::plan::graph) fn constraints(&self) -> usize {
        self.constraints.len()
    }

    /// Appends the vertex weights of a task that has these `further` weights.
    #[inline]
    pub(in crate::plan::graph) fn measure(
        &self,
        task: &TaskInfo,
        further: &[f64],
        weights: &mut Vec<f64>,
    ) {
        weights.push(self.constraints[0].per_weight * task.weight);
        for (number, constraint) in self.constraints[1..].iter().enumerate() {
            let weight = further.get(number).copied().unwrap_or(0.0);
            weights.push(
                constraint.per_weight * weight
                    + constraint.per_byte * task.bytes as f64
                    + constraint.per_task,
            );
        }
    }

    /// Returns, for each constraint, the ceiling of the group of `span` ranks that `leader` leads, and
    /// how far that is above a perfect balance. It is `None` if none of them works.
    pub(in crate::plan::graph) fn of_group(
        &self,
        groups: &Groups,
        leader: u32,
        span: usize,
    ) -> Option<impl Iterator<Item = (f64, f64)>> {
        let ranks = move || groups.within(leader, span, 1).map(|rank| rank as usize);
        let working = ranks().filter(|&rank| self.settings.speed(rank) > 0.0).count() as f64;
        // The weights come first, and no other constraint goes by speed.
        let of_constraint = move |(weight, constraint): (usize, &Constraint)| {
            let speed: f64 = ranks().map(|rank| self.settings.speeds_of(weight).of(rank)).sum();
            let ceiling = constraint.by_speed * speed + constraint.by_rank * working;
            let headroom = constraint.spare * ceiling.abs();
            // A group leaves half of its room to the partitioning of its own ranks.
            if span > 1 { (ceiling - headroom / 2.0, headroom / 2.0) } else { (ceiling, headroom) }
        };
        (working > 0.0).then(|| self.constraints.iter().enumerate().map(of_constraint))
    }

    pub(in crate::plan::graph) fn rules(&self, byte_cost: f64, is_connected: bool) -> Rules {
        let bytes = self.constraints.iter().position(|constraint| constraint.per_byte > 0.0);
        Rules {
            byte_cost,
            byte_constraint: bytes
                .map(|constraint| (constraint, self.constraints[constraint].per_byte)),
            load_constraints: self.constraints.len() - self.settings.limits.bounds().count(),
            is_connected,
            fills_all: self.settings.limits.speeds.are_equal(),
        }
    }
}

impl Constraint {
    /// Its unit is the bound itself, so that a loose one weighs little. A least count is a greatest
    /// of its negative.
    fn of(bound: Bound, amounts: Amounts) -> Self {
        let count = |sign: f64, count: u64| {
            let per_task = sign / count.max(1) as f64;
            Self { per_task, by_rank: per_task * count as f64 + 1e-9, ..Self::default() }
        };
        match bound {
            Bound::MostBytes(cap) => {
                // Migration needs room for the largest arrival.
                let (most, per_byte) = (
                    cap.saturating_sub(amounts.largest_task).max(cap / 2),
                    (cap.max(1) as f64).recip(),
                );
                Self { per_byte, by_rank: per_byte * (most as f64 + 0.5), ..Self::default() }
            }
            Bound::MostTasks(most) => count(1.0, most),
            Bound::FewestTasks(least) => count(-1.0, least),
        }
    }
}
