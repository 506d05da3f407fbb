//! One pass over a call's linked tasks, and one reduction, before any link is looked up.

use serde::{Deserialize, Serialize};

use crate::collective::id_map::Span;
use crate::collective::reduce::{all_reduce, merge_fields};
use crate::error::Result;
use crate::plan::graph::checksum::Checksum;
use crate::plan::tasks::holdings::Holdings;
use crate::plan::tasks::inventory::Listed;
use crate::seed::mix;
use crate::task::{Point, TaskInfo};
use crate::transport::{Endpoint, Stage};

/// What the tasks of all ranks add up to.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Sums {
    pub(super) tasks: u64,
    pub(super) task_bytes: u64,
    pub(super) largest_task: u64,
    /// The total of each weight.
    pub(super) loads: Vec<f64>,
    /// The least and the greatest first weight that is not 0.
    pub(super) lightest: f64,
    pub(super) heaviest: f64,
    /// The mobile tasks that weigh nothing.
    pub(super) weightless: u64,
    pub(super) lacks_sizes: bool,
    pub(super) ids: Span,
    /// Each link's hash is added at the end with the lower id and subtracted at the other.
    asymmetry: Checksum,
    pub(super) links: Checksum,
    /// This covers the tasks and where they are.
    pub(super) placement: Checksum,
}

impl Sums {
    /// Whether both ends list each link alike, and no task lists itself. It errs only by a chance
    /// of 2⁻⁶⁴.
    pub(super) fn is_symmetric(&self) -> bool {
        self.asymmetry.0 == 0
    }
}

merge_fields! {
    Sums:
    merge(tasks, weightless, loads, ids, asymmetry, links, placement);
    saturating_add(task_bytes);
    max(largest_task, heaviest, lacks_sizes);
    min(lightest);
}

pub(crate) struct Survey<'a> {
    pub(super) listed: Listed<'a>,
    /// They are given if links are to be derived from them, and empty on a rank whose tasks have none.
    pub(super) positions: Option<Vec<Option<Point>>>,
    pub(super) tasks: Vec<TaskInfo>,
    /// Each covers all that is known of a task, but its links.
    pub(super) hashes: Vec<u32>,
    pub(super) sums: Sums,
}

impl<'a> Survey<'a> {
    /// Collective.
    pub(crate) async fn new(
        endpoint: &Endpoint<'_>,
        holdings: &Holdings<'_>,
        listed: Listed<'a>,
        positions: Option<Vec<Option<Point>>>,
    ) -> Result<Self> {
        endpoint.enter(Stage::Named("the survey of linked tasks"));
        let (tasks, details) = (holdings.first_tasks(), holdings.details.as_ref());
        let hash = |(index, (task, id)): (usize, (&TaskInfo, &Option<u64>))| {
            let mut hash = mix(
                mix(id.unwrap_or(0), task.weight.to_bits()),
                2 * task.bytes + u64::from(task.pinned),
            );
            if let Some(details) = details {
                // Their scale depends on the order of a sum, by a rounding.
                let weights =
                    details.own.weights_of(index).iter().map(|&weight| weight.to_bits() >> 16);
                let block = details.own.block_of(index).map(|block| mix(block.id, block.bytes));
                hash = weights.chain(block).fold(hash, mix);
            }
            let point = positions.as_ref().and_then(|positions| *positions.get(index)?);
            point.into_iter().flatten().map(f64::to_bits).fold(hash, mix) as u32
        };
        let hashes: Vec<u32> = tasks.iter().zip(&listed.ids).enumerate().map(hash).collect();
        let (asymmetry, links) = hash_links(&listed);
        let weights = || tasks.iter().map(|task| task.weight).filter(|&weight| weight > 0.0);
        let further = |index| details.map_or(&[][..], |details| details.own.weights_of(index));
        let weightless = (0..).zip(&tasks).filter(|&(at, task)| is_weightless(task, further(at)));
        let own = Sums {
            lightest: weights().fold(f64::INFINITY, f64::min),
            heaviest: weights().fold(0.0, f64::max),
            weightless: weightless.count() as u64,
            tasks: tasks.len() as u64,
            task_bytes: holdings.side.memory.held,
            largest_task: tasks
                .iter()
                .filter(|task| !task.pinned)
                .map(|task| task.bytes)
                .max()
                .unwrap_or(0),
            loads: [holdings.load()]
                .into_iter()
                .chain(details.into_iter().flat_map(|details| details.scaled_loads()))
                .collect(),
            lacks_sizes: listed.lacks_sizes,
            ids: Span::of(listed.ids.iter().flatten().copied()),
            asymmetry,
            links,
            placement: Checksum::of_placement(&hashes, std::iter::repeat(endpoint.rank as u32)),
        };
        Ok(Self { sums: all_reduce(endpoint, own, None).await?, listed, positions, tasks, hashes })
    }
}

pub(super) fn is_weightless(task: &TaskInfo, further: &[f64]) -> bool {
    task.weight == 0.0 && !task.pinned && further.iter().all(|&weight| weight == 0.0)
}

/// Returns the asymmetry, and the plain sum.
fn hash_links(Listed { ids, ends, neighbours, bytes, .. }: &Listed<'_>) -> (Checksum, Checksum) {
    let weigh = |bytes: &f64| mix(bytes.to_bits(), 0);
    let unit = weigh(&1.0);
    let (mut upward, mut all, mut start) = (0_u64, 0_u64, 0);
    for (id, &end) in ids.iter().map(|id| id.unwrap_or(0)).zip(ends.iter()) {
        for (link, &other) in (start..end).zip(&neighbours[start..end]) {
            let hash = mix(id.min(other), id.max(other) ^ bytes.get(link).map_or(unit, weigh));
            upward = upward.wrapping_add(if id <= other { hash } else { 0 });
            all = all.wrapping_add(hash);
        }
        start = end;
    }
    (Checksum(upward.wrapping_mul(2).wrapping_sub(all)), Checksum(all))
}
