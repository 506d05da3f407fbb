//! Folders of DARMA/vt LBDatafiles, one file for each rank.

mod communication;
mod extras;
mod guard;
mod json;
mod rank_file;
mod subphases;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::error::{FormatError, Result};
use super::number::parse_rank;
use super::task_list::TaskRow;
pub use communication::Link as VtLink;
pub use extras::SubphaseTime;
use rank_file::Parts;
pub use rank_file::RankFile;
pub use subphases::{SubphaseTotals, Subphases};

pub struct VtRecording {
    files: Vec<PathBuf>,
    parts: Parts,
}

impl VtRecording {
    pub fn open(folder: &Path) -> Result<Self> {
        let error = |cause: String| FormatError::in_file(folder, cause);
        let names = std::fs::read_dir(folder).and_then(|entries| {
            entries.map(|entry| Ok(entry?.file_name())).collect::<std::io::Result<Vec<_>>>()
        });
        let mut names: Vec<String> = names
            .map_err(|cause| error(cause.to_string()))?
            .into_iter()
            .filter_map(|name| name.into_string().ok())
            .collect();
        names.sort_unstable();
        let mut by_rank: BTreeMap<u32, &str> = BTreeMap::new();
        let mut recording = None;
        // Names with a leading dot are an archiver's or an editor's.
        for name in names.iter().filter(|name| !name.starts_with('.')) {
            let Some((stem, rank)) = stem_and_rank(name) else { continue };
            let rank =
                parse_rank(rank).map_err(|cause| error(format!("{name}: the rank {cause}")))?;
            let first = *recording.get_or_insert(stem);
            if stem != first {
                return Err(error(format!(
                    "it holds two recordings, {first} and {stem}; give each its own folder"
                )));
            }
            if let Some(other) = by_rank.insert(rank, name) {
                return Err(error(format!(
                    "{other} and {name} are both for rank {rank}; remove one"
                )));
            }
        }
        let stem = recording.ok_or_else(|| {
            error(
                "it holds no dlb-mpi.manifest of a checkpoint, and no vt files named STEM.RANK.json or STEM.RANK.json.br"
                    .to_owned(),
            )
        })?;
        if let Some((missing, _)) =
            (0..).zip(by_rank.keys()).find(|(expected, rank)| expected != *rank)
        {
            return Err(error(format!(
                "{stem}.{missing}.json, the file of rank {missing}, is missing"
            )));
        }
        Ok(Self {
            files: by_rank.into_values().map(|name| folder.join(name)).collect(),
            parts: Parts::default(),
        })
    }

    /// Unless asked for, communications are passed over unchecked.
    pub fn with_links(self, links: bool) -> Self {
        Self { parts: Parts { links, ..self.parts }, ..self }
    }

    pub fn with_blocks(self, blocks: bool) -> Self {
        Self { parts: Parts { blocks, ..self.parts }, ..self }
    }

    pub fn with_subphases(self, subphases: bool) -> Self {
        Self { parts: Parts { subphases, ..self.parts }, ..self }
    }

    pub fn ranks(&self) -> usize {
        self.files.len()
    }

    pub fn file(&self, rank: usize) -> &Path {
        &self.files[rank]
    }

    pub fn read(&self, rank: usize) -> Result<RankFile> {
        RankFile::read(&self.files[rank], rank as u32, self.parts)
    }

    /// The tasks of a phase, by default the first. One rank's file is held at a time.
    pub fn phase(&self, phase: Option<u64>) -> Result<impl Iterator<Item = Result<TaskRow>> + '_> {
        let first = self.read(0)?;
        let phase = phase.map_or_else(|| first.first_phase(), Ok)?;
        let subphases = self.parts.subphases.then(|| self.subphases(phase)).transpose()?;
        let files = std::iter::once(Ok(first)).chain((1..self.ranks()).map(|rank| self.read(rank)));
        Ok(files.flat_map(move |file| {
            match file.and_then(|file| file.rows(phase, subphases.as_ref())) {
                Ok(rows) => rows.into_iter().map(Ok).collect(),
                Err(error) => vec![Err(error)],
            }
        }))
    }

    /// A pass of its own, since no task has its weights until the longest subphases are known.
    fn subphases(&self, phase: u64) -> Result<Subphases> {
        let mut totals = SubphaseTotals::default();
        for rank in 0..self.ranks() {
            totals.add(&self.read(rank)?.subphase_times(phase)?);
        }
        let subphases = totals.into_weights();
        subphases.caveat(phase).inspect(|caveat| tracing::warn!("{caveat}"));
        Ok(subphases)
    }

    /// The links of a phase, read as [`phase`](Self::phase) reads its tasks.
    pub fn into_links(self, phase: Option<u64>) -> Result<impl Iterator<Item = Result<VtLink>>> {
        let phase = phase.map_or_else(|| self.read(0)?.first_phase(), Ok)?;
        Ok((0..self.ranks()).flat_map(move |rank| {
            match self.read(rank).and_then(|file| Ok(file.links(phase)?.to_vec())) {
                Ok(links) => links.into_iter().map(Ok).collect(),
                Err(error) => vec![Err(error)],
            }
        }))
    }
}

fn stem_and_rank(name: &str) -> Option<(&str, &str)> {
    let (stem, rank) =
        name.strip_suffix(".br").unwrap_or(name).strip_suffix(".json")?.rsplit_once('.')?;
    (!rank.is_empty() && rank.bytes().all(|byte| byte.is_ascii_digit())).then_some((stem, rank))
}
