//! What ranks should hold: a lower bound and a ceiling for each weight, and for what the limits measure.

use super::demands::Demands;
use super::survey::{Sums, is_weightless};
use crate::limits::{Bound, Speeds};
use crate::partition::problem::Rules;
use crate::plan::aim::Target;
use crate::plan::graph::groups::Groups;
use crate::plan::settings::Settings;
use crate::task::TaskInfo;
use crate::tuning::links as tuning;

/// This share of a whole task or byte keeps a rounded sum of them from passing a bound that it meets.
const ROUNDING: f64 = 1e-3;

#[derive(Clone, Copy, PartialEq)]
enum Measure {
    /// The tasks' weight of this number.
    Weight(usize),
    /// The number of tasks that weigh nothing, which no load would keep from piling up.
    Weightless,
    Tasks,
    Bytes,
}

/// So much for each unit of a rank's speed, and so much more, but no more than a cap.
#[derive(Clone, Copy)]
struct Amount {
    by_speed: f64,
    by_rank: f64,
    cap: f64,
}

impl Amount {
    fn new(by_speed: f64, by_rank: f64) -> Self {
        Self { by_speed, by_rank, cap: f64::INFINITY }
    }

    fn at(self, speed: f64) -> f64 {
        (self.by_speed * speed + self.by_rank).min(self.cap)
    }
}

/// Its figures are in the tasks' own units.
#[derive(Clone, Copy)]
struct Constraint {
    measure: Measure,
    /// What all tasks come to.
    total: f64,
    least: Amount,
    most: Amount,
    /// Every sum is a multiple of this, so that less room is of no use. It is 0 if there is none.
    step: f64,
    /// What counts as a vertex weight of 1.
    unit: f64,
    /// The share of the ceilings that a perfect balance leaves free.
    spare: f64,
}

/// Those of one part and constraint, as vertex weights.
pub(in crate::plan::graph) struct Bounds {
    pub(in crate::plan::graph) ceiling: f64,
    /// How far the ceiling is above the lower bound, and above a perfect balance.
    pub(in crate::plan::graph) range: f64,
    pub(in crate::plan::graph) headroom: f64,
}

pub(in crate::plan::graph) struct Capacity<'a> {
    settings: &'a Settings,
    /// Those on load come first.
    constraints: Vec<Constraint>,
}

impl<'a> Capacity<'a> {
    /// `block_bytes` counts each shared block once.
    pub(super) fn new(
        settings: &'a Settings,
        target: &Target,
        demands: &Demands,
        sums: &Sums,
        block_bytes: u64,
    ) -> Self {
        let (speeds, ranks) = (&settings.limits.speeds, settings.nodes.ranks());
        let (working, tasks) = (speeds.working(ranks) as f64, sums.tasks as f64);
        let bounds = settings.limits.bounds().filter(|_| demands.keeps_bounds);
        let limits = Constraint::of_limits(bounds, sums, block_bytes, working);

        // A rank that a limit holds back cannot be expected to carry more than mean tasks would.
        let share = least_share(settings, target.mean, demands.ceiling);
        let reach = limits.iter().map(|limit| limit.most.by_rank / limit.total);
        let reach = share * reach.fold(f64::INFINITY, f64::min);
        let mean_load = target.mean * speeds.total / ranks as f64;
        let first = sums.loads.iter().position(|&load| load > 0.0);
        let weight = |(number, &total): (usize, &f64)| {
            let mut constraint = Constraint {
                step: if number == 0 && sums.lightest == sums.heaviest {
                    sums.heaviest
                } else {
                    0.0
                },
                unit: if mean_load > 0.0 { mean_load } else { f64::INFINITY },
                ..Constraint::new(Measure::Weight(number), total, Amount::new(demands.ceiling, 0.0))
            };
            if settings.options.tolerance_of(number) == 0.0 && constraint.step == 0.0 {
                // No sum need meet the mean exactly, and the last digits would cost most of the time.
                constraint.most.by_rank = *tuning::RESOLUTION * total / tasks;
            }
            if first == Some(number) {
                let least = Amount::new(share * total / speeds.total, -total / tasks);
                constraint.least = Amount { cap: reach * total, ..least };
            }
            constraint
        };
        let mut constraints: Vec<Constraint> = sums.loads.iter().enumerate().map(weight).collect();
        if sums.weightless as f64 > tasks / working {
            let share = tasks / speeds.total * (1.0 + settings.options.tolerance);
            let most = Amount::new(share, 1.0 - 2.0 * ROUNDING);
            let constraint = Constraint::new(Measure::Weightless, sums.weightless as f64, most);
            constraints.push(Constraint { unit: tasks / ranks as f64, ..constraint });
        }
        constraints.extend(limits);
        for constraint in &mut constraints {
            let ceiling = |speed: &f64| if *speed > 0.0 { constraint.ceiling(*speed) } else { 0.0 };
            let all = match constraint.speeds(settings).listed() {
                Some(speeds) => speeds.iter().map(ceiling).sum(),
                None => ceiling(&1.0) * working,
            };
            constraint.spare = (1.0 - constraint.total / all).max(0.0);
        }
        Self { settings, constraints }
    }

    pub(in crate::plan::graph) fn constraints(&self) -> usize {
        self.constraints.len()
    }

    /// Appends the vertex weights of a task that has these `further` weights.
    #[inline]
    pub(super) fn measure(&self, task: &TaskInfo, further: &[f64], weights: &mut Vec<f64>) {
        for constraint in &self.constraints {
            let amount = match constraint.measure {
                Measure::Weight(0) => task.weight,
                Measure::Weight(number) => further[number - 1],
                Measure::Weightless => f64::from(is_weightless(task, further)),
                Measure::Tasks => 1.0,
                Measure::Bytes => task.bytes as f64,
            };
            weights.push(amount / constraint.unit);
        }
    }

    /// Returns each constraint's bounds for the group of `span` ranks that `leader` leads, or `None` if
    /// none of them works.
    pub(in crate::plan::graph) fn of_group(
        &self,
        groups: &Groups,
        leader: u32,
        span: usize,
    ) -> Option<impl Iterator<Item = Bounds>> {
        let working = move || {
            let ranks = groups.within(leader, span, 1).map(|rank| rank as usize);
            ranks.filter(|&rank| self.settings.speed(rank) > 0.0)
        };
        let of_constraint = move |constraint: &Constraint| {
            let speeds = || working().map(|rank| constraint.speeds(self.settings).of(rank));
            let ceiling = speeds().map(|speed| constraint.ceiling(speed)).sum::<f64>();
            let least = speeds().map(|speed| constraint.least.at(speed).max(0.0)).sum::<f64>();
            let [ceiling, least] = [ceiling, least].map(|amount| amount / constraint.unit);
            // A group leaves half of its room to the partitioning of its own ranks.
            let used = if span > 1 { 0.5 } else { 1.0 };
            let headroom = constraint.spare * ceiling;
            Bounds {
                ceiling: ceiling - (1.0 - used) * headroom,
                range: if least > 0.0 { used * (ceiling - least).max(0.0) } else { f64::INFINITY },
                headroom: used * headroom,
            }
        };
        working().next().map(|_| self.constraints.iter().map(of_constraint))
    }

    pub(in crate::plan::graph) fn rules(&self, byte_cost: f64, is_connected: bool) -> Rules {
        let measures = || self.constraints.iter().map(|constraint| constraint.measure);
        let bytes = measures().position(|measure| measure == Measure::Bytes);
        let is_load = |measure: &Measure| !matches!(measure, Measure::Tasks | Measure::Bytes);
        Rules {
            byte_cost,
            byte_constraint: bytes.map(|place| (place, self.constraints[place].unit.recip())),
            load_constraints: measures().filter(is_load).count(),
            is_connected,
        }
    }
}

/// The share of the `mean` time that every rank should have, less one mean task. It is 1 at tolerance
/// 0, and falls where some ranks must take more than their share.
pub(super) fn least_share(settings: &Settings, mean: f64, ceiling: f64) -> f64 {
    mean / ceiling / (1.0 + *tuning::SHORTFALL * settings.options.tolerance.sqrt())
}

impl Constraint {
    /// It counts whole things, and has no lower bound.
    fn new(measure: Measure, total: f64, most: Amount) -> Self {
        let least = Amount::new(0.0, 0.0);
        Self { measure, total, least, most, step: 1.0, unit: 1.0, spare: 0.0 }
    }

    /// A limit that cannot be met is shared out evenly. The unit is the tightest bound, so that a
    /// loose limit weighs little.
    fn of_limits(
        bounds: impl Iterator<Item = Bound>,
        sums: &Sums,
        block_bytes: u64,
        working: f64,
    ) -> Vec<Self> {
        let limit = |measure, total: u64, most: u64| {
            let most = (most as f64).max((total as f64 / working).ceil()).max(1.0);
            Self { unit: most, ..Self::new(measure, total as f64, Amount::new(0.0, most)) }
        };
        let (mut bytes, mut most_tasks, mut fewest_tasks) = (None, None, None);
        for bound in bounds {
            match bound {
                Bound::MostBytes(cap) => {
                    // Migration needs room for the largest arrival.
                    let most = cap.saturating_sub(sums.largest_task).max(cap / 2);
                    bytes = Some(limit(Measure::Bytes, sums.task_bytes + block_bytes, most));
                }
                Bound::MostTasks(most) => most_tasks = Some(most),
                Bound::FewestTasks(fewest) => fewest_tasks = Some(fewest),
            }
        }
        let count = most_tasks.or(fewest_tasks).map(|_| {
            let count = limit(Measure::Tasks, sums.tasks, most_tasks.unwrap_or(sums.tasks));
            let (mean, Some(fewest)) = (count.total / working, fewest_tasks) else { return count };
            let least = (fewest as f64).min(mean.floor()) - ROUNDING;
            Self { least: Amount::new(0.0, least), unit: mean.max(1.0), ..count }
        });
        bytes.into_iter().chain(count).collect()
    }

    fn speeds<'s>(&self, settings: &'s Settings) -> &'s Speeds {
        settings.speeds_of(if let Measure::Weight(number) = self.measure { number } else { 0 })
    }

    fn ceiling(&self, speed: f64) -> f64 {
        let most = self.most.at(speed);
        if self.step > 0.0 { ((most / self.step).floor() + ROUNDING) * self.step } else { most }
    }
}
