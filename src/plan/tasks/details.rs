//! The further weights and shared blocks of the tasks that a rank holds.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::inventory::MOST_BYTES;
use crate::collective::directory::keeper;
use crate::collective::exchange::exchange;
use crate::collective::reduce::{Merge, all_reduce, merge_fields};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::Side;
use crate::plan::aim::{Target, WeightTotals, floor};
use crate::plan::settings::Settings;
use crate::strategy::details::{Columns, Details, HeldBlock, HeldBlocks};
use crate::sum::Sum;
use crate::task::{Descriptor, MOST_WEIGHTS, SharedBlock, TaskKey};
use crate::transport::{Endpoint, Stage};

/// The blocks of all ranks, each counted on every rank that has it.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct BlockTotals {
    pub(crate) count: u64,
    pub(crate) bytes: u64,
}

merge_fields! { BlockTotals: saturating_add(count, bytes); }

/// The most further weights of any task.
#[derive(Serialize, Deserialize)]
struct Width {
    width: usize,
}

merge_fields! { Width: max(width); }

/// What holds throughout a call, the same on every rank. Times are scaled.
pub(crate) struct Summary {
    /// What each further weight is multiplied by, so that all share the target's ceiling. One
    /// weight's high floor then does not excuse the others.
    scales: Vec<f64>,
    pub(crate) target: Target,
    pub(crate) heaviest_sum: f64,
    pub(crate) blocks: BlockTotals,
}

#[derive(Clone)]
pub(crate) struct HeldDetails {
    rank: u32,
    pub(crate) summary: Rc<Summary>,
    /// By position. Weights are scaled.
    pub(crate) own: Rc<Columns>,
    /// The sums for own bundles, by number.
    pub(crate) bundled: Rc<Columns>,
    /// Of every guest that the rank has had, with their rows.
    guests: Columns,
    rows: FxHashMap<TaskKey, u32>,
    loads: Vec<Sum>,
    /// For each further weight, the rank's speed for the first over its speed for that.
    slowness: Rc<[f64]>,
    pub(crate) blocks: HeldBlocks,
    pinned_blocks: u64,
}

impl HeldDetails {
    /// Collective. `pins` may be empty, and `first` is the target for the first weight.
    pub(crate) async fn new(
        endpoint: &Endpoint<'_>,
        settings: &Settings,
        mut own: Columns,
        side: &Side,
        pins: &[bool],
        first: Target,
        longest_list: u64,
    ) -> Result<Self> {
        endpoint.enter(Stage::Named("the summing of weights and blocks"));
        let (rank, speed, tasks) = (side.rank as usize, side.speed, side.tasks() as usize);
        let invalid = |(task, cause): (usize, String)| {
            Error::new(ErrorKind::InvalidTask, endpoint.rank, cause).about_task(task)
        };
        let speed_of = |number: usize| settings.speeds_of(number + 1).of(rank);
        let checked = weight_totals(&own, pins, &speed_of)
            .and_then(|totals| Ok((totals, first_blocks(&own)?)));
        let ((totals, blocks), fault) = checked
            .map_or_else(|fault| (Default::default(), Some(invalid(fault))), |both| (both, None));
        let own_blocks = BlockTotals {
            count: blocks.len() as u64,
            bytes: blocks.values().fold(0, |sum, block| block.bytes.saturating_add(sum)),
        };
        let (mut totals, (all_blocks, Width { width })): (Vec<WeightTotals>, _) =
            all_reduce(endpoint, (totals, (own_blocks, Width { width: own.width })), fault).await?;
        totals.truncate(width);
        if all_blocks.count > 0 {
            check_sizes(endpoint, &blocks).await?;
            own.blocks.resize(tasks, None);
        }

        let target_of = |(weight, totals): (usize, &WeightTotals)| {
            let (speeds, tolerance) =
                (settings.speeds_of(weight), settings.options.tolerance_of(weight));
            Target::new(totals.mean(speeds), totals.floor(speeds), tolerance)
        };
        let mut further: Vec<Target> = (1..).zip(&totals).map(target_of).collect();
        own.widen(tasks, width);
        let least: Vec<f64> = further
            .iter()
            .map(|target| floor::negligible(target, settings, longest_list))
            .collect();
        if totals.iter().zip(&least).any(|(weight, &least)| weight.heaviest > least) {
            let counts = |row: &usize| speed > 0.0 || pins.get(*row) != Some(&true);
            let column = |number: usize| {
                (0..tasks).filter(counts).map(|row| own.weights_of(row)[number]).collect()
            };
            floor::raise(endpoint, settings, 1, &mut further, &least, &column).await?;
        }
        let target = first.shared_with(&further);
        let scales: Vec<f64> = further
            .iter()
            .map(|own| if own.mean > 0.0 { target.ceiling / own.ceiling } else { 0.0 })
            .collect();
        if !(further.iter().map(|own| &own.ceiling).chain(&scales).all(|value| value.is_finite())
            && all_blocks.bytes < MOST_BYTES)
        {
            let cause = "further weights, or the sizes of shared blocks, overflow when summed; scale them down";
            return Err(Error::new(ErrorKind::InvalidTask, 0, cause));
        }
        let heaviest_sum = totals
            .iter()
            .zip(&scales)
            .map(|(weight, scale)| weight.heaviest_sum * scale)
            .fold(0.0, f64::max);

        let scale_column = |(number, scale): (usize, &f64)| {
            let mut load = Sum::default();
            for row in own.weights.chunks_exact_mut(width) {
                row[number] *= scale;
                load.add(row[number]);
            }
            load
        };
        let loads = scales.iter().enumerate().map(scale_column).collect();
        let pinned = own
            .blocks
            .iter()
            .zip(pins)
            .filter(|(_, pinned)| **pinned)
            .filter_map(|(block, _)| *block);
        let pinned: FxHashMap<u64, u64> = pinned.map(|block| (block.id, block.bytes)).collect();
        Ok(Self {
            rank: rank as u32,
            summary: Rc::new(Summary { scales, target, heaviest_sum, blocks: all_blocks }),
            own: Rc::new(own),
            bundled: Rc::default(),
            guests: Columns { width, ..Columns::default() },
            rows: FxHashMap::default(),
            loads,
            slowness: slowness(settings, rank, width),
            blocks,
            pinned_blocks: pinned.values().sum(),
        })
    }

    /// Those of a `part` that has these scaled `loads`, and no blocks.
    pub(super) fn of_part(&self, part: usize, settings: &Settings, loads: &[Sum]) -> Self {
        let mut loads = loads.to_vec();
        loads.resize(self.own.width, Sum::default());
        let slowness = slowness(settings, part, self.own.width);
        Self { rank: part as u32, loads, slowness, ..self.clone() }
    }

    #[inline]
    fn row(&self, key: TaskKey) -> (&Columns, usize) {
        match key.bundle_number() {
            _ if key.origin != self.rank => (&self.guests, self.rows[&key] as usize),
            Some(number) => (&self.bundled, number),
            None => (&self.own, key.index as usize),
        }
    }

    pub(crate) fn block_of(&self, key: TaskKey) -> Option<SharedBlock> {
        let (columns, row) = self.row(key);
        columns.block_of(row)
    }

    pub(crate) fn columns(&self, tasks: impl Iterator<Item = Descriptor>) -> Columns {
        let mut columns = Columns { width: self.own.width, ..Columns::default() };
        columns.weights.reserve(tasks.size_hint().0 * columns.width);
        tasks.map(|task| self.row(task.key)).for_each(|(from, row)| columns.push_from(from, row));
        columns
    }

    /// For a meeting about `tasks`.
    pub(crate) fn of(&self, tasks: &[Descriptor]) -> Details {
        let loads = self.loads.iter().map(|load| load.value()).collect();
        Details { tasks: self.columns(tasks.iter().copied()), loads, blocks: self.blocks.clone() }
    }

    /// The rank's load and `tasks` in the weight in which it is heaviest, given its `first` load.
    /// Each task's size includes its share of its block.
    pub(crate) fn in_heaviest_weight(
        &self,
        tasks: &[Descriptor],
        first: f64,
    ) -> (f64, Vec<Descriptor>) {
        let further = self.paced_loads().enumerate().filter(|(_, load)| *load > first);
        let heaviest = further.max_by(|one, other| one.1.total_cmp(&other.1));
        let view = |task: &Descriptor| {
            let (columns, row) = self.row(task.key);
            let weight = heaviest.map_or(task.weight, |(number, _)| {
                columns.weights_of(row)[number] * self.slowness[number]
            });
            let share = |block: SharedBlock| block.bytes / u64::from(self.blocks[&block.id].tasks);
            Descriptor {
                weight,
                bytes: task.bytes + columns.block_of(row).map_or(0, share),
                ..*task
            }
        };
        (heaviest.map_or(first, |(_, load)| load), tasks.iter().map(view).collect())
    }

    /// Notes the `columns` of tasks that are about to arrive.
    pub(crate) fn learn(&mut self, tasks: &[Descriptor], columns: &Columns) {
        self.rows.reserve(tasks.len());
        for (row, task) in tasks.iter().enumerate().filter(|(_, task)| task.key.origin != self.rank)
        {
            let next = self.rows.len() as u32;
            if *self.rows.entry(task.key).or_insert(next) == next {
                self.guests.push_from(columns, row);
            }
        }
    }

    /// Counts a task that arrives, or with a `sign` of −1 one that leaves.
    pub(crate) fn account(&mut self, key: TaskKey, sign: i64) {
        let mut loads = std::mem::take(&mut self.loads);
        let (columns, row) = self.row(key);
        loads
            .iter_mut()
            .zip(columns.weights_of(row))
            .for_each(|(load, weight)| load.add(weight * sign as f64));
        if let Some(SharedBlock { id, bytes }) = columns.block_of(row) {
            let held =
                self.blocks.entry(id).or_insert(HeldBlock { bytes, tasks: 0, is_original: false });
            held.tasks = held.tasks.wrapping_add_signed(sign as i32);
            if held.tasks == 0 && !held.is_original {
                self.blocks.remove(&id);
            }
        }
        self.loads = loads;
    }

    pub(crate) fn update(&self, side: &mut Side) {
        side.further_load = self.paced_loads().fold(0.0, f64::max);
        side.memory.blocks =
            self.blocks.values().filter(|block| block.tasks > 0).map(|block| block.bytes).sum();
        side.memory.pinned_blocks = self.pinned_blocks;
    }

    pub(crate) fn scaled_loads(&self) -> impl Iterator<Item = f64> {
        self.loads.iter().map(|load| load.value().max(0.0))
    }

    /// For each further weight, the load of the first that would take the rank as long.
    pub(crate) fn paced_loads(&self) -> impl Iterator<Item = f64> {
        self.scaled_loads().zip(&*self.slowness).map(|(load, slowness)| load * slowness)
    }

    /// Of the further weights, in the caller's units.
    pub(crate) fn loads(&self) -> Vec<f64> {
        let unscaled = |(load, &scale): (f64, &f64)| if scale > 0.0 { load / scale } else { 0.0 };
        self.scaled_loads().zip(&self.summary.scales).map(unscaled).collect()
    }

    pub(crate) fn copies(&self) -> BlockTotals {
        let copies = self.blocks.values().filter(|block| !block.is_original);
        copies
            .map(|block| BlockTotals { count: 1, bytes: block.bytes })
            .fold(BlockTotals::default(), Merge::merge)
    }
}

fn slowness(settings: &Settings, rank: usize, width: usize) -> Rc<[f64]> {
    let speed = settings.speed(rank);
    let of_weight = |weight| speed / settings.speeds_of(weight).of(rank);
    (1..=width).map(|weight| if speed > 0.0 { of_weight(weight) } else { 1.0 }).collect()
}

/// This rank's part of them, or the first task at fault.
fn weight_totals(
    own: &Columns,
    pins: &[bool],
    speed_of: &dyn Fn(usize) -> f64,
) -> Result<Vec<WeightTotals>, (usize, String)> {
    if own.width >= MOST_WEIGHTS {
        let task =
            own.weights.chunks(own.width).position(|row| row[own.width - 1] != 0.0).unwrap_or(0);
        return Err((task, format!("it has more than the limit of {MOST_WEIGHTS} weights")));
    }
    if let Some(at) = own.weights.iter().position(|weight| !(0.0..=f64::MAX).contains(weight)) {
        let (number, weight) = (at % own.width + 2, own.weights[at]);
        let cause =
            format!("its weight {number} is {weight}; weights must be finite and not negative");
        return Err((at / own.width, cause));
    }
    let total = |number: usize| {
        let (mut mobile, mut heaviest, mut pinned) = (0.0, 0.0, 0.0);
        for (position, row) in own.weights.chunks_exact(own.width).enumerate() {
            if pins.get(position) == Some(&true) {
                pinned += row[number];
            } else {
                mobile += row[number];
                heaviest = if row[number] > heaviest { row[number] } else { heaviest };
            }
        }
        WeightTotals::of([mobile, pinned], heaviest, speed_of(number))
    };
    // The rank has none of a weight that only other ranks' tasks list.
    let absent = (own.width..).map(|number| WeightTotals::of([0.0; 2], 0.0, speed_of(number)));
    Ok((0..own.width).map(total).chain(absent).take(MOST_WEIGHTS - 1).collect())
}

fn first_blocks(own: &Columns) -> Result<HeldBlocks, (usize, String)> {
    let mut blocks = HeldBlocks::new();
    for (position, SharedBlock { id, bytes }) in
        own.blocks.iter().enumerate().filter_map(|(at, block)| Some((at, (*block)?)))
    {
        let held = blocks.entry(id).or_insert(HeldBlock { bytes, tasks: 0, is_original: true });
        if held.bytes != bytes {
            return Err((position, two_sizes(id, bytes, held.bytes)));
        }
        held.tasks += 1;
    }
    Ok(blocks)
}

/// Collective. Fails if two ranks give one block different sizes.
async fn check_sizes(endpoint: &Endpoint<'_>, blocks: &HeldBlocks) -> Result<()> {
    let claims: Vec<_> =
        blocks.iter().map(|(&id, block)| (keeper(id, endpoint), (id, block.bytes))).collect();
    let mut sizes = FxHashMap::default();
    let fault =
        exchange(endpoint, &claims, None).await?.into_iter().find_map(|(rank, (id, bytes))| {
            let (first, first_rank) = *sizes.entry(id).or_insert((bytes, rank));
            (first != bytes).then(|| {
                Error::new(
                    ErrorKind::InvalidTask,
                    rank,
                    format!("{} on rank {first_rank}", two_sizes(id, bytes, first)),
                )
            })
        });
    all_reduce(endpoint, (), fault).await
}

fn two_sizes(id: u64, bytes: u64, other: u64) -> String {
    format!("the shared block {id} has {bytes} bytes here, and {other} for another task")
}
