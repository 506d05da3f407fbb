//! A phase's tasks as the library takes them, with their recorded links if asked.

use std::collections::HashMap;

use dlb_mpi::{SharedBlock, Task};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::cli::args::{Replay, VtField};
use crate::cli::failure::Outcome;
use crate::cli::formats::{FurtherWeights, RankFile, TaskRow};
use crate::cli::horizon::{Given, Sizes};
use crate::cli::repeats::merge_repeats;

#[derive(Clone, Serialize, Deserialize)]
pub struct Recorded {
    weight: f64,
    pinned: bool,
    bytes: u64,
    /// A hash of its id, which is the same in every phase. The library is told it only where it has need.
    number: u64,
    tells_number: bool,
    /// To tasks that come later in the phase.
    links: Vec<(u64, f64)>,
    further_weights: FurtherWeights,
    block: Option<SharedBlock>,
}

impl Recorded {
    /// The task as a rank of this `speed` would time it.
    pub fn measured_at(&self, speed: f64) -> Self {
        let further: Vec<f64> = self.further_weights.iter().map(|weight| weight / speed).collect();
        let further_weights = further.as_slice().into();
        Self { weight: self.weight / speed, further_weights, tells_number: true, ..self.clone() }
    }
}

impl Task for Recorded {
    fn weight(&self) -> f64 {
        self.weight
    }

    fn pinned(&self) -> bool {
        self.pinned
    }

    fn bytes(&self) -> u64 {
        self.bytes
    }

    fn global_id(&self) -> Option<u64> {
        self.tells_number.then_some(self.number)
    }

    fn task_links(&self) -> impl Iterator<Item = (u64, f64)> {
        self.links.iter().copied()
    }

    fn further_weights(&self) -> impl Iterator<Item = f64> {
        self.further_weights.iter().copied()
    }

    fn shared_block(&self) -> Option<SharedBlock> {
        self.block
    }
}

/// A task for each of `rows`, and where links are used what they give.
pub fn recorded(
    flags: &Replay,
    files: &[RankFile],
    phase: u64,
    rows: &[TaskRow],
) -> Outcome<(Vec<Recorded>, Option<Given>)> {
    let has_links = flags.vt_fields.contains(&VtField::Links);
    let task = |row: &TaskRow| Recorded {
        weight: row.weight,
        pinned: row.pinned,
        bytes: row.bytes.unwrap_or(flags.payload.bytes()),
        number: xxh3_64(row.id.as_bytes()),
        tells_number: has_links,
        links: Vec::new(),
        further_weights: row.details.further_weights.clone(),
        block: row
            .details
            .block
            .as_ref()
            .map(|block| SharedBlock::new(block.number(), block.bytes)),
    };
    let mut tasks: Vec<Recorded> = rows.iter().map(task).collect();
    if !has_links {
        return Ok((tasks, None));
    }
    let numbers: HashMap<&String, usize> = rows.iter().map(|row| &row.id).zip(0..).collect();
    for file in files {
        for link in file.links(phase)? {
            if let (Some(&a), Some(&b)) = (numbers.get(&link.from), numbers.get(&link.to))
                && a != b
            {
                let later = tasks[a.max(b)].number;
                tasks[a.min(b)].links.push((later, link.bytes));
            }
        }
    }
    tasks.iter_mut().for_each(|task| merge_repeats(&mut task.links));
    let of_tasks = flags.payload.is_given() || rows.iter().any(|row| row.bytes.is_some());
    let sizes = Sizes { of_tasks, of_links: true };
    let given = tasks
        .iter()
        .map(|task| sizes.of_task(task.bytes, &task.links))
        .fold(Given::NOTHING, Given::or);
    Ok((tasks, Some(given)))
}
