//! Folders of DARMA/vt LBDatafiles, one file for each rank.

mod communication;
mod entity;
mod extras;
mod files;
mod guard;
mod json;
mod nodes;
mod rank_file;
mod subphases;

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::error::{FormatError, Result};
use super::task_list::TaskRow;
pub use extras::SubphaseTime;
pub use files::folder_of;
use nodes::SharedNode;
use rank_file::Parts;
pub use rank_file::{Link as VtLink, RankFile};
pub use subphases::{SubphaseTotals, Subphases};

pub struct VtRecording {
    path: PathBuf,
    stem: String,
    files: Vec<PathBuf>,
    parts: Parts,
    /// Of the files read so far.
    nodes: RefCell<Vec<Option<SharedNode>>>,
    /// Whether two homes use one sequential id. Unknown until a file has such ids.
    counts_by_home: Cell<Option<bool>>,
}

impl VtRecording {
    /// `path` is a folder, or a folder and then a stem.
    pub fn open(path: &Path) -> Result<Self> {
        let (files, stem) = files::find(path)?;
        let nodes = RefCell::new(vec![None; files.len()]);
        Ok(Self {
            path: path.to_owned(),
            stem,
            files,
            parts: Parts::default(),
            nodes,
            counts_by_home: Cell::new(None),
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
        let mut file = RankFile::read(&self.files[rank], rank as u32, self.parts)?;
        self.nodes.borrow_mut()[rank] = file.node;
        if rank + 1 == self.ranks()
            && let Some(gap) = nodes::gap(&self.nodes.borrow())
        {
            let (stem, missing) = (&self.stem, rank + 1);
            let cause = format!(
                "{stem}.{missing}.json, the file of rank {missing}, is missing: by metadata.shared_node, {gap}"
            );
            return Err(FormatError::in_file(&self.path, cause));
        }
        file.names_homes = file.sequential_ids().next().is_some() && self.counts_by_home()?;
        Ok(file)
    }

    /// A pass of its own, so that a task has the same name in every file and phase.
    fn counts_by_home(&self) -> Result<bool> {
        if self.counts_by_home.get().is_none() {
            let (mut homes, mut is_reused) = (HashMap::new(), false);
            for (rank, path) in (0..).zip(&self.files) {
                let file = RankFile::read(path, rank, Parts::default())?;
                is_reused = file
                    .sequential_ids()
                    .any(|(number, home)| *homes.entry(number).or_insert(home) != home);
                if is_reused {
                    break;
                }
            }
            self.counts_by_home.set(Some(is_reused));
        }
        Ok(self.counts_by_home.get() == Some(true))
    }

    /// Each rank's node.
    pub fn nodes(&self) -> Result<Vec<u64>> {
        let node = |rank| {
            let id = self.read(rank)?.node.and_then(|node| node.id);
            id.ok_or_else(|| {
                FormatError::in_file(
                    self.file(rank),
                    "it has no metadata.shared_node to say which node its rank is on",
                )
            })
        };
        (0..self.ranks()).map(node).collect()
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
            match self.read(rank).and_then(|file| file.links(phase)) {
                Ok(links) => links.into_iter().map(Ok).collect(),
                Err(error) => vec![Err(error)],
            }
        }))
    }
}
