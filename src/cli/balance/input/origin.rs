//! Decides where a job's tasks come from, and says so.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::links::LinkSource;
use crate::cli::args::Tasks;
use crate::cli::failure::{Failure, Outcome};
use crate::cli::formats::{LinkFile, folder_of};

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Origin {
    Generated,
    /// A task list or a vt recording.
    Input,
    Checkpoint {
        ranks: usize,
    },
    /// The file of links is its own task list.
    Links,
}

impl Origin {
    /// On the root. `ranks` are the job's, where the input is not to decide them.
    pub fn of(
        flags: &Tasks,
        saved_ranks: Option<usize>,
        links: Option<&LinkSource<'_>>,
        has_partition: bool,
        ranks: Option<usize>,
    ) -> Outcome<Self> {
        if flags.input.is_some() && !has_partition {
            return Ok(saved_ranks.map_or(Self::Input, |ranks| Self::Checkpoint { ranks }));
        }
        let Some((path, file)) = links.and_then(|links| Some((links.path, links.file()?))) else {
            return Ok(Self::Generated);
        };
        let generator_flag = flags.generator.given_flag();
        if file.is_table() && generator_flag.is_some() {
            return Ok(Self::Generated);
        }
        let Some(ranks) = ranks.or(has_partition.then_some(0)) else {
            return Err(Failure::input("links name no ranks, so simulate needs --ranks N"));
        };
        if file.is_table() {
            return Self::of_table(
                path,
                ranks as u64 * u64::from(flags.generator.tasks_per_rank()),
            );
        }
        if let Some(flag) = generator_flag {
            tracing::warn!("{flag} has no effect, since {} gives the tasks", path.display());
        }
        Ok(Self::Links)
    }

    /// A table that names most of the `generated` tasks, and no others, is taken to mean them. So is
    /// one that names no task at all.
    fn of_table(path: &Path, generated: u64) -> Outcome<Self> {
        let (name, remedy) = (path.display(), "--tasks-per-rank asks for that");
        if !path.is_file() {
            tracing::warn!(
                "{name} links generated tasks, since only a file can be its own task list; {remedy}"
            );
            return Ok(Self::Generated);
        }
        let ids = LinkFile::open(path)?.into_ids()?;
        let is_generated = |id: &str| {
            id.parse().is_ok_and(|number: u64| number < generated && number.to_string() == id)
        };
        let names_most = 2 * ids.len() as u64 > generated && ids.iter().all(|id| is_generated(id));
        if !(names_most || ids.is_empty()) {
            // No task list is there to show up a missing value, or 3.0 beside 3.
            let is_number = |id: &&String| id.parse::<i128>().is_ok();
            if let Some(odd) = ids.iter().find(|id| !is_number(id))
                && ids.iter().any(|id| is_number(&id))
            {
                tracing::warn!(
                    "{name}: {odd:?} is read as a task of its own, though other ids are whole numbers"
                );
            }
            return Ok(Self::Links);
        }
        tracing::warn!(
            "{name} names {} of the {generated} generated tasks, and links those; {remedy}, and --input gives tasks of your own",
            ids.len()
        );
        Ok(Self::Generated)
    }

    /// On the root.
    pub fn describe(self, flags: &Tasks, links: Option<&LinkSource<'_>>) -> String {
        let input = flags.input.as_deref().unwrap_or(Path::new(""));
        let name = input.display();
        match (self, links.and_then(|links| Some((links.path.display(), links.file()?)))) {
            (Self::Links, Some((name, file))) => format!("the {} of {name}", file.noun()),
            (Self::Generated, _) => {
                format!("generated, {} a rank", flags.generator.tasks_per_rank())
            }
            (Self::Checkpoint { .. }, _) => format!("the checkpoint {name}"),
            _ if folder_of(input).is_none() => format!("the rows of {name}"),
            _ => match flags.phase {
                Some(phase) => format!("phase {phase} of the recording {name}"),
                None => format!("the first phase of the recording {name}"),
            },
        }
    }
}
