//! The links of a file or of a vt phase, as the root reads them.

use std::path::Path;

use crate::cli::args::{Tasks, VtField};
use crate::cli::failure::{Failure, Outcome};
use crate::cli::formats::{End, LinkFile, LinkRow, LinkUnit, VtLink, VtRecording};

pub struct LinkSource<'a> {
    pub path: &'a Path,
    rows: Rows,
}

enum Rows {
    File(LinkFile),
    Recorded(Box<dyn Iterator<Item = Outcome<VtLink>>>),
}

impl<'a> LinkSource<'a> {
    /// `None` where the flags name no links.
    pub fn open(flags: &'a Tasks) -> Outcome<Option<Self>> {
        let is_recorded = flags.vt_fields.contains(&VtField::Links);
        Ok(match (flags.links.as_deref(), flags.input.as_deref()) {
            (Some(_), _) if is_recorded => {
                return Err(Failure::input(
                    "--links and --vt-fields links both give links; pass one",
                ));
            }
            (Some(path), Some(input)) if path == input => {
                return Err(Failure::input(
                    "--links and --input name the same file; for a graph's own tasks, pass --links alone",
                ));
            }
            (Some(path), _) => Some(Self { path, rows: Rows::File(open_file(path, flags)?) }),
            (None, Some(path)) if is_recorded => {
                let links = VtRecording::open(path)?.with_links(true).into_links(flags.phase)?;
                Some(Self { path, rows: Rows::Recorded(Box::new(links.map(|link| Ok(link?)))) })
            }
            (None, _) => None,
        })
    }

    pub fn file(&self) -> Option<&LinkFile> {
        match &self.rows {
            Rows::File(file) => Some(file),
            Rows::Recorded(_) => None,
        }
    }

    /// How many vertices a graph file has.
    pub fn vertices(&self) -> Option<u64> {
        self.file()?.vertices()
    }

    /// Whether a link and one back are the same, so that the larger counts.
    pub fn has_both_directions(&self) -> bool {
        matches!(&self.rows, Rows::File(file) if file.has_both_directions())
    }

    /// A recording also has messages to what is not a task.
    pub fn allows_unknown_ends(&self) -> bool {
        matches!(self.rows, Rows::Recorded(_))
    }

    pub fn unit(&self) -> LinkUnit {
        match &self.rows {
            Rows::File(file) => file.unit(),
            Rows::Recorded(_) => LinkUnit::Bytes,
        }
    }

    pub fn next_row(&mut self) -> Outcome<Option<LinkRow>> {
        let end = |id: String| End::Id(id.into());
        Ok(match &mut self.rows {
            Rows::File(file) => file.next_link()?,
            Rows::Recorded(links) => links.next().transpose()?.map(|VtLink { from, to, bytes }| {
                LinkRow { a: end(from), b: end(to), weight: bytes, line: 0 }
            }),
        })
    }
}

fn open_file(path: &Path, flags: &Tasks) -> Outcome<LinkFile> {
    let file = LinkFile::open(path)?;
    let Some(count) = flags.common_nodes else { return Ok(file) };
    file.with_common_nodes(count as usize).ok_or_else(|| {
        Failure::input(format!("--common-nodes is for a mesh, and {} is not one", path.display()))
    })
}
