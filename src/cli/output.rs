//! Opening, checking and writing the files that a command is asked for.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::args::Balancing;
use super::failure::{Failure, Outcome};
use super::formats::{OutputFile, folder_of};

pub const REPORT_FORMAT_VERSION: u32 = 1;

/// An output, opened before the work so that a bad path costs nothing.
pub struct Destination {
    path: PathBuf,
    file: OutputFile,
}

impl Destination {
    pub fn open(path: &Path) -> Outcome<Self> {
        let file = OutputFile::create(path)
            .map_err(|error| Failure::input(format!("cannot write {}: {error}", path.display())))?;
        Ok(Self { path: path.to_owned(), file })
    }

    pub fn open_if(path: &Option<PathBuf>) -> Outcome<Option<Self>> {
        path.as_deref().map(Self::open).transpose()
    }

    /// The file appears only if `write` succeeds.
    pub fn fill(mut self, write: impl FnOnce(&mut OutputFile) -> io::Result<()>) -> Outcome {
        match write(&mut self.file).and_then(|()| self.file.commit()) {
            // A reader such as `head` has seen all that it wants.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            outcome => outcome.map_err(|error| {
                Failure::other(format!("cannot write {}: {error}", self.path.display()))
            }),
        }
    }
}

/// Refuses `(flag, path)` outputs that would replace each other, or a file that the job reads.
pub fn check_paths(
    outputs: &[(&str, &Option<PathBuf>)],
    balancing: &Balancing,
    input: Option<&Path>,
    links: Option<&Path>,
) -> Outcome {
    check_distinct(outputs)?;
    check_inputs_survive(outputs, balancing, input, links)?;
    input.and_then(folder_of).map_or(Ok(()), |folder| check_folder_survives(outputs, folder))
}

fn check_folder_survives(outputs: &[(&str, &Option<PathBuf>)], folder: &Path) -> Outcome {
    // An entry may be a link to a file elsewhere.
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let entries: Vec<PathBuf> =
        entries.filter_map(|entry| entry.path().canonicalize().ok()).collect();
    for (flag, path) in outputs.iter().filter(|(_, path)| !is_stdout(path)) {
        let file =
            path.as_ref().and_then(|path| path.canonicalize().ok()).filter(|path| path.is_file());
        if let Some(file) = file.filter(|file| entries.iter().any(|entry| file.starts_with(entry)))
        {
            return Err(Failure::input(format!(
                "{flag} would overwrite {}, which is in the folder of --input; name another",
                file.display()
            )));
        }
    }
    Ok(())
}

fn check_distinct(outputs: &[(&str, &Option<PathBuf>)]) -> Outcome {
    let resolve = |path: &Path| {
        let in_folder = || {
            Some(
                std::path::absolute(path)
                    .ok()?
                    .parent()?
                    .canonicalize()
                    .ok()?
                    .join(path.file_name()?),
            )
        };
        path.canonicalize().ok().or_else(in_folder).unwrap_or_else(|| path.to_owned())
    };
    let named: Vec<(&str, PathBuf)> =
        outputs.iter().filter_map(|(flag, path)| Some((*flag, resolve(path.as_ref()?)))).collect();
    for (position, (flag, path)) in named.iter().enumerate() {
        if let Some((earlier, _)) = named[..position]
            .iter()
            .find(|(_, earlier)| earlier == path && path != Path::new("/dev/null"))
        {
            return Err(Failure::input(format!(
                "{earlier} and {flag} name the same output; give each its own"
            )));
        }
    }
    Ok(())
}

fn check_inputs_survive(
    outputs: &[(&str, &Option<PathBuf>)],
    balancing: &Balancing,
    input: Option<&Path>,
    links: Option<&Path>,
) -> Outcome {
    let file = |path: Option<&Path>| path?.canonicalize().ok().filter(|path| path.is_file());
    let inputs = [
        ("--input", file(input)),
        ("--links", file(links)),
        ("--graph", file(balancing.network.graph.as_deref())),
        ("--speeds", file(balancing.speeds.as_deref().map(Path::new))),
    ];
    for &(flag, path) in outputs {
        let Some(path) = file(path.as_deref()) else { continue };
        // An assignment holds the same tasks, so it may take their list's place.
        let is_lost = |input: &str| (flag, input) != ("--assignment", "--input");
        if let Some((input, _)) =
            inputs.iter().find(|(input, read)| read.as_ref() == Some(&path) && is_lost(input))
        {
            return Err(Failure::input(format!(
                "{flag} would overwrite the file of {input}; name another"
            )));
        }
    }
    Ok(())
}

/// Where text for a person goes: standard output, unless one of `outputs` has taken it.
pub fn terminal(outputs: &[&Option<PathBuf>]) -> Box<dyn Write> {
    if outputs.iter().any(|path| is_stdout(path)) {
        Box::new(io::stderr())
    } else {
        Box::new(io::stdout())
    }
}

pub fn is_stdout(path: &Option<PathBuf>) -> bool {
    path.as_deref().is_some_and(|path| path == Path::new("-") || path == Path::new("/dev/stdout"))
}

pub fn write_json(destination: Destination, value: &impl Serialize) -> Outcome {
    destination.fill(|file| {
        serde_json::to_writer_pretty(&mut *file, value)?;
        writeln!(file)
    })
}
