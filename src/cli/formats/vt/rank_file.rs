//! One rank's LBDatafile, plain or Brotli.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};

use super::communication::{Communication, Link};
use super::guard::{Guard, PAST_LIMIT};
use crate::cli::formats::error::{FormatError, Result};
use crate::cli::formats::task_list::TaskRow;
use crate::cli::formats::{limits, text};

/// `C` is what a phase's communications are read as.
#[derive(Deserialize)]
struct Document<C> {
    phases: Vec<Phase<C>>,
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
struct Phase<C> {
    id: u64,
    tasks: Option<Vec<Task>>,
    communications: Option<C>,
}

struct Recorded {
    tasks: Vec<Task>,
    links: Vec<Link>,
}

#[derive(Deserialize)]
#[serde(try_from = "RawTask")]
struct Task {
    id: u64,
    time: f64,
    pinned: bool,
    bytes: Option<u64>,
}

#[derive(Deserialize)]
struct RawTask {
    time: f64,
    entity: Entity,
    user_defined: Option<UserDefined>,
}

#[derive(Deserialize)]
struct Entity {
    id: Option<u64>,
    seq_id: Option<u64>,
    migratable: Option<bool>,
    objgroup_id: Option<u64>,
}

#[derive(Deserialize)]
struct UserDefined {
    task_serialized_bytes: Option<f64>,
}

impl TryFrom<RawTask> for Task {
    type Error = &'static str;

    fn try_from(
        RawTask { time, entity, user_defined }: RawTask,
    ) -> std::result::Result<Self, Self::Error> {
        let bytes = user_defined.and_then(|fields| fields.task_serialized_bytes);
        if bytes.is_some_and(|bytes| bytes < 0.0) {
            return Err("task_serialized_bytes is negative");
        }
        Ok(Self {
            id: entity.id.or(entity.seq_id).ok_or("an entity has neither id nor seq_id")?,
            time,
            // Old files do not say. An object group has one member on each rank, by definition.
            pinned: !entity.migratable.unwrap_or(entity.objgroup_id.is_none()),
            bytes: bytes.map(|bytes| bytes.ceil() as u64),
        })
    }
}

pub struct RankFile {
    path: PathBuf,
    rank: u32,
    recorded: BTreeMap<u64, Recorded>,
    /// Inclusive ranges of phases that repeat the one recorded before them.
    repeats: Vec<(u64, u64)>,
}

impl RankFile {
    pub(super) fn read(path: &Path, rank: u32, with_links: bool) -> Result<Self> {
        if with_links {
            Self::read_as(path, rank, |records: Vec<Communication>| {
                records.into_iter().filter_map(|record| record.0).collect()
            })
        } else {
            Self::read_as(path, rank, |_: IgnoredAny| Vec::new())
        }
    }

    fn read_as<C: DeserializeOwned>(
        path: &Path,
        rank: u32,
        links_in: fn(C) -> Vec<Link>,
    ) -> Result<Self> {
        let document = parse(path)?;
        let mut recorded = BTreeMap::new();
        for Phase { id, tasks, communications } in document.phases {
            let mut tasks = tasks.unwrap_or_default();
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
        Ok(Self { path: path.to_owned(), rank, recorded, repeats })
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

    pub fn rows(&self, phase: u64) -> Result<Vec<TaskRow>> {
        let row = |task: &Task| TaskRow {
            id: task.id.to_string(),
            rank: Some(self.rank),
            weight: task.time,
            pinned: task.pinned,
            bytes: task.bytes,
            line: 0,
        };
        Ok(self.phase(phase)?.tasks.iter().map(row).collect())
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

/// Brotli has no signature and can begin like JSON, so the only test is to try both.
fn parse<C: DeserializeOwned>(path: &Path) -> Result<Document<C>> {
    let failed = |error: io::Error| FormatError::in_file(path, error);
    let open = || File::open(path).map_err(failed);
    let read = |source: Box<dyn Read>, most_bytes: u64| -> serde_json::Result<Document<C>> {
        let text = text::decoded(source).map_err(serde_json::Error::io)?;
        serde_json::from_reader(BufReader::with_capacity(1 << 16, Guard::new(text, most_bytes)))
    };
    let as_plain = match read(Box::new(open()?), u64::MAX) {
        Ok(document) => return Ok(document),
        Err(error) => error,
    };
    let most_bytes = open()?
        .metadata()
        .map_err(failed)?
        .len()
        .saturating_mul(limits::BROTLI_RATIO)
        .max(limits::BROTLI_BYTES);
    let as_brotli = match read(
        Box::new(brotli_decompressor::Decompressor::new(open()?, 1 << 16)),
        most_bytes,
    ) {
        Ok(document) => return Ok(document),
        Err(error) => error,
    };
    let mut start = Vec::new();
    text::decoded(open()?)
        .and_then(|text| text.take(64).read_to_end(&mut start))
        .map_err(failed)?;
    let is_text = start.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace());
    let error = if is_text { as_plain } else { as_brotli };
    Err(match error.io_error_kind() {
        Some(PAST_LIMIT) => failed(error.into()),
        Some(_) => FormatError::in_file(path, "it is neither JSON nor whole Brotli data"),
        None => FormatError::at_line(
            path,
            error.line() as u64,
            format!("not a valid LBDatafile: {error}"),
        ),
    })
}
