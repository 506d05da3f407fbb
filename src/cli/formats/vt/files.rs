//! Finds a recording's files: in a folder, or by a stem within one.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::cli::formats::error::{FormatError, Result};
use crate::cli::formats::number::parse_rank;

/// Each stem's files, with their ranks as written.
type Recordings = BTreeMap<String, Vec<(String, String)>>;

/// The folder, if `path` is one, or is a folder and then a stem in it.
pub fn folder_of(path: &Path) -> Option<&Path> {
    let has_stem =
        |(folder, stem): &(&Path, &str)| list(folder).is_ok_and(|all| all.contains_key(*stem));
    Some(path).filter(|path| path.is_dir()).or_else(|| Some(stem_of(path).filter(has_stem)?.0))
}

/// In order of rank, and the stem.
pub(super) fn find(path: &Path) -> Result<(Vec<PathBuf>, String)> {
    let (folder, chosen) =
        stem_of(path).map_or((path, None), |(folder, stem)| (folder, Some(stem)));
    let error = |cause: String| FormatError::in_file(path, cause);
    if path.is_file() {
        return Err(error("it is a file, and a recording is a folder of vt files; for a task list, use dlb-mpi simulate --input".to_owned()));
    }
    let mut all = list(folder).map_err(|cause| error(cause.to_string()))?;
    all.retain(|stem, _| chosen.is_none_or(|chosen| chosen == stem));
    if let (2.., Some(first)) = (all.len(), all.keys().next()) {
        let stems = all.keys().map(String::as_str).collect::<Vec<_>>().join(", ");
        return Err(error(format!(
            "it holds {} recordings ({stems}); choose one by its stem, as in --input {}",
            all.len(),
            folder.join(first).display()
        )));
    }
    let (stem, names) = all.pop_first().ok_or_else(|| error(match chosen {
        Some(stem) => format!("there is no such folder, and there are no vt files named {stem}.RANK.json"),
        None => "it holds no dlb-mpi.manifest of a checkpoint, and no vt files named STEM.RANK.json or STEM.RANK.json.br".to_owned(),
    }))?;
    let mut by_rank = BTreeMap::new();
    for (name, rank) in &names {
        let rank = parse_rank(rank).map_err(|cause| error(format!("{name}: the rank {cause}")))?;
        if let Some(other) = by_rank.insert(rank, name) {
            return Err(error(format!("{other} and {name} are both for rank {rank}; remove one")));
        }
    }
    if let Some((missing, _)) = (0..).zip(by_rank.keys()).find(|(expected, rank)| expected != *rank)
    {
        return Err(error(format!(
            "{stem}.{missing}.json, the file of rank {missing}, is missing"
        )));
    }
    Ok((by_rank.into_values().map(|name| folder.join(name)).collect(), stem))
}

/// The folder and the stem, where `path` itself is not there.
fn stem_of(path: &Path) -> Option<(&Path, &str)> {
    let folder = path.parent().filter(|_| !path.exists())?;
    Some((
        if folder == Path::new("") { Path::new(".") } else { folder },
        path.file_name()?.to_str()?,
    ))
}

fn list(folder: &Path) -> std::io::Result<Recordings> {
    let mut all = Recordings::new();
    for entry in std::fs::read_dir(folder)? {
        // Names with a leading dot are an archiver's or an editor's.
        let Some(name) =
            entry?.file_name().into_string().ok().filter(|name| !name.starts_with('.'))
        else {
            continue;
        };
        if let Some((stem, rank)) = stem_and_rank(&name) {
            all.entry(stem.to_owned()).or_default().push((name.clone(), rank.to_owned()));
        }
    }
    all.values_mut().for_each(|names| names.sort_unstable());
    Ok(all)
}

fn stem_and_rank(name: &str) -> Option<(&str, &str)> {
    let (stem, rank) =
        name.strip_suffix(".br").unwrap_or(name).strip_suffix(".json")?.rsplit_once('.')?;
    (!rank.is_empty() && rank.bytes().all(|byte| byte.is_ascii_digit())).then_some((stem, rank))
}
