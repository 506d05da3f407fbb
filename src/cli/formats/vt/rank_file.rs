//! One rank's LBDatafile.

use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::Value;

use super::communication::{Communication, Link};
use super::extras::{Extras, Field, SubphaseTime};
use super::json::parse;
use super::subphases::Subphases;
use crate::cli::formats::details::Details;
use crate::cli::formats::error::{FormatError, Result};
use crate::cli::formats::task_list::TaskRow;

/// The parts of a file that are passed over unchecked unless they are asked for.
#[derive(Clone, Copy, Default)]
pub(super) struct Parts {
    pub(super) links: bool,
    pub(super) blocks: bool,
    pub(super) subphases: bool,
}

/// `C` is what a phase's communications are read as, and `F` a task's [`Extras`].
#[derive(Deserialize)]
#[serde(bound = "C: DeserializeOwned, F: Field")]
struct Document<C, F> {
    phases: Vec<Phase<C, F>>,
    metadata: Option<Metadata>,
}

#[derive(Deserialize)]
struct Metadata {
    phases: Option<PhaseNotes>,
}

#[derive(Deserialize)]
struct PhaseNotes {
    identical_to_previous: Option<PhaseSet>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct PhaseSet {
    list: Vec<u64>,
    /// Inclusive.
    range: Vec<(u64, u64)>,
}

#[derive(Deserialize)]
#[serde(bound = "C: DeserializeOwned, F: Field")]
struct Phase<C, F> {
    id: u64,
    tasks: Option<Vec<Checked<F>>>,
    communications: Option<C>,
}

struct Recorded {
    tasks: Vec<Task>,
    links: Vec<Link>,
}

#[derive(Deserialize)]
#[serde(try_from = "RawTask<F>", bound = "F: Field")]
struct Checked<F>(Task, PhantomData<F>);

struct Task {
    id: u64,
    time: f64,
    pinned: bool,
    bytes: Option<u64>,
    extras: Option<Box<Extras>>,
}

#[derive(Deserialize)]
struct RawTask<F> {
    time: f64,
    entity: Entity,
    user_defined: Option<UserDefined<F>>,
    subphases: Option<F>,
}

#[derive(Deserialize)]
struct Entity {
    id: Option<u64>,
    seq_id: Option<u64>,
    migratable: Option<bool>,
    objgroup_id: Option<u64>,
}

#[derive(Deserialize)]
struct UserDefined<F> {
    task_serialized_bytes: Option<f64>,
    shared_id: Option<F>,
    shared_bytes: Option<F>,
}

impl<F: Field> TryFrom<RawTask<F>> for Checked<F> {
    type Error = &'static str;

    fn try_from(
        RawTask { time, entity, user_defined, subphases }: RawTask<F>,
    ) -> std::result::Result<Self, Self::Error> {
        let (bytes, shared_id, shared_bytes) = user_defined.map_or((None, None, None), |fields| {
            (fields.task_serialized_bytes, fields.shared_id, fields.shared_bytes)
        });
        if bytes.is_some_and(|bytes| bytes < 0.0) {
            return Err("task_serialized_bytes is negative");
        }
        let task = Task {
            id: entity.id.or(entity.seq_id).ok_or("an entity has neither id nor seq_id")?,
            time,
            // Old files do not say. An object group has one member on each rank, by definition.
            pinned: !entity.migratable.unwrap_or(entity.objgroup_id.is_none()),
            bytes: bytes.map(|bytes| bytes.ceil() as u64),
            extras: Extras::of([shared_id, shared_bytes, subphases]),
        };
        Ok(Self(task, PhantomData))
    }
}

pub struct RankFile {
    path: PathBuf,
    rank: u32,
    parts: Parts,
    recorded: BTreeMap<u64, Recorded>,
    /// Inclusive ranges of phases that repeat the one recorded before them.
    repeats: Vec<(u64, u64)>,
}

impl RankFile {
    pub(super) fn read(path: &Path, rank: u32, parts: Parts) -> Result<Self> {
        let links: fn(Vec<Communication>) -> Vec<Link> =
            |records| records.into_iter().filter_map(|record| record.0).collect();
        let no_links: fn(IgnoredAny) -> Vec<Link> = |_| Vec::new();
        match (parts.links, parts.blocks || parts.subphases) {
            (true, true) => Self::read_as::<_, Value>(path, rank, parts, links),
            (true, false) => Self::read_as::<_, IgnoredAny>(path, rank, parts, links),
            (false, true) => Self::read_as::<_, Value>(path, rank, parts, no_links),
            (false, false) => Self::read_as::<_, IgnoredAny>(path, rank, parts, no_links),
        }
    }

    fn read_as<C: DeserializeOwned, F: Field>(
        path: &Path,
        rank: u32,
        parts: Parts,
        links_in: fn(C) -> Vec<Link>,
    ) -> Result<Self> {
        let document = parse::<Document<C, F>>(path)?;
        let mut recorded = BTreeMap::new();
        for Phase { id, tasks, communications } in document.phases {
            let mut tasks: Vec<Task> =
                tasks.unwrap_or_default().into_iter().map(|task| task.0).collect();
            // vt puts this placeholder on every rank.
            tasks.retain(|task| !(id == 0 && task.id == 0 && task.time == 0.0));
            let links = communications.map(links_in).unwrap_or_default();
            if recorded.insert(id, Recorded { tasks, links }).is_some() {
                return Err(FormatError::in_file(path, format!("phase {id} is recorded twice")));
            }
        }
        let repeated = document
            .metadata
            .and_then(|metadata| metadata.phases?.identical_to_previous)
            .unwrap_or_default();
        let repeats = repeated
            .list
            .into_iter()
            .map(|phase| (phase, phase))
            .chain(repeated.range)
            .filter(|(first, last)| first <= last)
            .collect();
        Ok(Self { path: path.to_owned(), rank, parts, recorded, repeats })
    }

    pub(super) fn first_phase(&self) -> Result<u64> {
        self.recorded
            .keys()
            .next()
            .copied()
            .ok_or_else(|| FormatError::in_file(&self.path, "it has no phases"))
    }

    /// The phases present, as inclusive ranges in order.
    pub fn phases(&self) -> Vec<(u64, u64)> {
        let mut ranges: Vec<(u64, u64)> = self
            .recorded
            .keys()
            .map(|&phase| (phase, phase))
            .chain(self.repeats.iter().copied())
            .collect();
        ranges.sort_unstable();
        ranges.dedup_by(|next, kept| {
            let joins = next.0 <= kept.1.saturating_add(1);
            kept.1 = if joins { kept.1.max(next.1) } else { kept.1 };
            joins
        });
        ranges
    }

    fn phase(&self, phase: u64) -> Result<&Recorded> {
        let is_repeat =
            || self.repeats.iter().any(|&(first, last)| (first..=last).contains(&phase));
        let latest = self
            .recorded
            .range(..=phase)
            .next_back()
            .filter(|(id, _)| **id == phase || is_repeat());
        latest.map(|(_, recorded)| recorded).ok_or_else(|| {
            FormatError::in_file(
                &self.path,
                format!("there is no phase {phase}; the phases are {}", self.listing()),
            )
        })
    }

    /// Their ends need not be tasks.
    pub fn links(&self, phase: u64) -> Result<&[Link]> {
        Ok(&self.phase(phase)?.links)
    }

    /// Given `subphases`, they are the weights.
    pub fn rows(&self, phase: u64, subphases: Option<&Subphases>) -> Result<Vec<TaskRow>> {
        let row = |task: &Task| {
            let (weight, further_weights) = match subphases {
                Some(subphases) => subphases.weights(&self.times_of(phase, task)?),
                None => (task.time, Default::default()),
            };
            let extras = task.extras.as_ref().filter(|_| self.parts.blocks);
            let block = extras.map_or(Ok(None), |extras| extras.block.clone());
            let block = block.map_err(|cause| self.task_error(phase, task, &cause))?;
            Ok(TaskRow {
                id: task.id.to_string(),
                rank: Some(self.rank),
                weight,
                pinned: task.pinned,
                bytes: task.bytes,
                details: Details { further_weights, block: block.map(Box::new) },
                line: 0,
            })
        };
        self.phase(phase)?.tasks.iter().map(row).collect()
    }

    /// Of each task, in the order of [`rows`](Self::rows).
    pub fn subphase_times(&self, phase: u64) -> Result<Vec<Vec<SubphaseTime>>> {
        self.phase(phase)?.tasks.iter().map(|task| self.times_of(phase, task)).collect()
    }

    fn times_of(&self, phase: u64, task: &Task) -> Result<Vec<SubphaseTime>> {
        match task.extras.as_ref().map(|extras| &extras.subphases) {
            Some(Err(cause)) => Err(self.task_error(phase, task, cause)),
            Some(Ok(times)) if !times.is_empty() => Ok(times.clone()),
            _ if task.time < 0.0 => {
                Err(self.task_error(phase, task, &format!("its time of {} is negative", task.time)))
            }
            // Its time must count somewhere.
            _ => Ok(vec![SubphaseTime { id: 0, time: task.time }]),
        }
    }

    fn task_error(&self, phase: u64, task: &Task, cause: &str) -> FormatError {
        FormatError::in_file(&self.path, format!("phase {phase}: task {}: {cause}", task.id))
    }

    fn listing(&self) -> String {
        const SHOWN: usize = 40;
        let show = |(first, last): (u64, u64)| {
            if first == last { first.to_string() } else { format!("{first} to {last}") }
        };
        let mut ranges: Vec<String> = self.phases().into_iter().map(show).collect();
        if ranges.len() > SHOWN {
            ranges.splice(SHOWN - 2..ranges.len() - 1, ["…".to_owned()]);
        }
        if ranges.is_empty() { "none".to_owned() } else { ranges.join(", ") }
    }
}
