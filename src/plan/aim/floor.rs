//! Bounds from counting: of the jn + 1 heaviest tasks, one of n ranks holds j + 1.

use serde::{Deserialize, Serialize};

use super::Target;
use crate::collective::reduce::{Merge, all_reduce_into};
use crate::error::Result;
use crate::limits::Speeds;
use crate::plan::settings::Settings;
use crate::sort;
use crate::transport::{Endpoint, Stage};

/// Of a longer list only the heavy tasks are counted, as counting takes a sort.
pub(crate) const COUNTED_WHOLE: u64 = 256;
const MOST_CLASSES: usize = 128;
/// Once there are too many classes, weights this far below the heaviest are dropped.
const RANGE: f64 = 256.0;

/// Collective. Raises the floor of each weight's target by counting the tasks heavier than `least`.
/// The targets are those of weight `first` and on, and `own` gives this rank's tasks for one of them.
/// Returns the bytes that all ranks have sent so far.
pub(crate) async fn raise(
    endpoint: &Endpoint<'_>,
    settings: &Settings,
    first: usize,
    targets: &mut [Target],
    least: &[f64],
    own: &dyn Fn(usize) -> Vec<f64>,
) -> Result<u64> {
    endpoint.enter(Stage::Named("the counting of tasks"));
    let classes = |(number, &least): (usize, &f64)| {
        let mut weights = own(number);
        weights.retain(|&weight| weight > least);
        WeightClasses::of(&weights)
    };
    let floors = |all: Vec<WeightClasses>| -> Vec<f64> {
        let floor = |(weight, (classes, target)): (usize, (&WeightClasses, &Target))| {
            classes.floor(settings.speeds_of(weight), settings.nodes.ranks(), target.floor)
        };
        (first..).zip(all.iter().zip(&*targets)).map(floor).collect()
    };
    let own = least.iter().enumerate().map(classes).collect();
    let (floors, bytes_sent) = all_reduce_into(endpoint, own, None, floors).await?;
    for (weight, (target, floor)) in (first..).zip(targets.iter_mut().zip(floors)) {
        *target = Target::new(target.mean, floor, settings.options.tolerance_of(weight));
    }
    Ok(bytes_sent)
}

/// The weight up to which tasks are not worth counting, where the longest list has `tasks`. Tasks
/// cannot lift the floor further above the mean than the lightest of them weighs.
pub(crate) fn negligible(target: &Target, settings: &Settings, tasks: u64) -> f64 {
    let mean_speed = settings.limits.speeds.total / settings.nodes.ranks() as f64;
    if tasks <= COUNTED_WHOLE { 0.0 } else { target.margin * mean_speed }
}

/// Some of the tasks as classes, heaviest first: the least weight in each, and its count. It is
/// exact while there are few weights, and never overstates one.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct WeightClasses {
    classes: Vec<(f64, u64)>,
    /// Weights that differ only in this many low bits share a class.
    coarseness: u32,
}

impl WeightClasses {
    pub(crate) fn of(weights: &[f64]) -> Self {
        let sorted = sort::descending(weights, |&weight| weight);
        let runs = sorted.chunk_by(|one, other| one == other).filter(|run| run[0] > 0.0);
        Self { classes: runs.map(|run| (run[0], run.len() as u64)).collect(), coarseness: 0 }
            .bounded()
    }

    fn bounded(mut self) -> Self {
        loop {
            let class = |weight: f64| weight.to_bits() >> self.coarseness;
            self.classes.dedup_by(|lighter, kept| {
                let joins = class(lighter.0) == class(kept.0);
                *kept = if joins { (lighter.0, kept.1 + lighter.1) } else { *kept };
                joins
            });
            if self.classes.len() <= MOST_CLASSES {
                return self;
            }
            let least = self.classes[0].0 / RANGE;
            self.classes.retain(|class| class.0 >= least);
            self.coarseness = (self.coarseness + 1).max(FIRST_COARSENESS);
        }
    }

    /// A time that some rank must reach, and that is at least `known`.
    pub(crate) fn floor(&self, speeds: &Speeds, ranks: usize, known: f64) -> f64 {
        let ranks = ranks as u64;
        let working = speeds
            .listed()
            .map_or(ranks, |all| all.iter().filter(|&&speed| speed > 0.0).count() as u64);
        let (mut floor, mut counted) = (known, 0_u64);
        for &(weight, count) in &self.classes {
            let [first, last] = [counted.div_ceil(working), (counted + count - 1) / working];
            counted += count;
            for j in [first, last].into_iter().filter(|_| first <= last) {
                floor = floor.max(self.lightest_of_heaviest(j + 1, j * working + 1) / speeds.top);
            }
            // At this time every rank has room for its share and one more.
            let ample = (counted + working) as f64 * weight / speeds.total;
            if let Some(speeds) = speeds.listed().filter(|_| ample > floor) {
                floor = least_time(speeds, weight, counted, [floor, ample]);
            }
        }
        floor
    }

    /// The sum of the `lightest` among the `heaviest` tasks.
    fn lightest_of_heaviest(&self, lightest: u64, heaviest: u64) -> f64 {
        let mut end = 0;
        let within = |&(weight, count): &(f64, u64)| {
            let start = end.max(heaviest - lightest);
            end += count;
            weight * end.min(heaviest).saturating_sub(start) as f64
        };
        self.classes.iter().map(within).sum()
    }
}

/// Classes of a part in 4,096, finer than any tolerance in use.
const FIRST_COARSENESS: u32 = 40;

/// The highest time from `low` to `high` at which the ranks cannot hold `count` tasks of `weight`,
/// or `low` if they can at that.
fn least_time(speeds: &[f64], weight: f64, count: u64, [mut low, mut high]: [f64; 2]) -> f64 {
    let holds =
        |time: f64| speeds.iter().map(|speed| (time / weight * speed) as u64).sum::<u64>() >= count;
    if !holds(low) {
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = low.midpoint(high);
            *(if holds(middle) { &mut high } else { &mut low }) = middle;
        }
    }
    low
}

impl Merge for WeightClasses {
    fn merge(mut self, other: Self) -> Self {
        self.classes.extend(other.classes);
        sort::by_float(&mut self.classes, |class| -class.0);
        self.coarseness = self.coarseness.max(other.coarseness);
        self.bounded()
    }
}
