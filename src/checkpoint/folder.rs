//! Rank 0's housekeeping: a new generation is drafted beside the old, and one rename commits it.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::failure;
use super::manifest::{FILE_NAME, Manifest};
use crate::error::{ErrorKind, Result};

const GENERATION: &str = "generation-";
const SHARD: &str = "shard-";

pub(super) fn shard_path(folder: &Path, generation: u64, shard: usize) -> PathBuf {
    generation_path(folder, generation).join(format!("{SHARD}{shard}"))
}

fn generation_path(folder: &Path, generation: u64) -> PathBuf {
    folder.join(format!("{GENERATION}{generation}"))
}

/// A generation being written. Dropping it uncommitted removes it.
pub(super) struct Draft<'a> {
    folder: &'a Path,
    generation: u64,
    is_committed: bool,
    _lock: File,
}

impl<'a> Draft<'a> {
    pub(super) fn begin(folder: &'a Path) -> Result<Self> {
        let begin = || {
            fs::create_dir_all(folder)?;
            let lock = File::create(folder.join("dlb-mpi.lock"))?;
            // Some cluster file systems have no locks, and must work all the same.
            if let Err(TryLockError::WouldBlock) = lock.try_lock() {
                return Err(io::Error::other("another job is writing a checkpoint here"));
            }
            let generations = numbered(folder, GENERATION)?;
            let mut newest = generations.iter().copied().max().unwrap_or(0);
            // What killed jobs left would fill the disk. Without a sound manifest, though, there
            // is no telling which generation matters.
            if let Ok(Some(current)) = Manifest::read(folder) {
                remove_all_but(folder, current.generation);
                newest = newest.max(current.generation);
            }
            let generation = newest.wrapping_add(1);
            fs::create_dir(generation_path(folder, generation))?;
            Ok(Self { folder, generation, is_committed: false, _lock: lock })
        };
        begin().map_err(|error| failure(ErrorKind::Io, 0, folder, error))
    }

    pub(super) fn generation(&self) -> u64 {
        self.generation
    }

    /// The shards must be synced already.
    pub(super) fn commit(mut self, manifest: &Manifest) -> Result<()> {
        let (path, draft) =
            (self.folder.join(FILE_NAME), self.folder.join(format!("{FILE_NAME}.new")));
        let mut commit = || {
            sync_folder(&generation_path(self.folder, self.generation))?;
            let mut file = File::create(&draft)?;
            file.write_all(manifest.text().as_bytes())?;
            file.sync_all()?;
            sync_folder(self.folder)?;
            fs::rename(&draft, &path)?;
            self.is_committed = true;
            sync_folder(self.folder)
        };
        commit().map_err(|error| failure(ErrorKind::Io, 0, &path, error))?;
        remove_all_but(self.folder, self.generation);
        Ok(())
    }
}

impl Drop for Draft<'_> {
    fn drop(&mut self) {
        if !self.is_committed {
            remove(self.folder, self.generation);
        }
    }
}

fn sync_folder(folder: &Path) -> io::Result<()> {
    match File::open(folder)?.sync_all() {
        // Not every file system can.
        Err(error)
            if matches!(error.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported) =>
        {
            Ok(())
        }
        outcome => outcome,
    }
}

/// The numbers that follow `prefix` in the folder's names.
fn numbered(folder: &Path, prefix: &str) -> io::Result<Vec<u64>> {
    let number =
        |entry: fs::DirEntry| entry.file_name().to_str()?.strip_prefix(prefix)?.parse().ok();
    Ok(fs::read_dir(folder)?.flatten().filter_map(number).collect())
}

fn remove_all_but(folder: &Path, kept: u64) {
    let generations = numbered(folder, GENERATION).unwrap_or_default();
    generations
        .into_iter()
        .filter(|&generation| generation != kept)
        .for_each(|generation| remove(folder, generation));
}

/// Touches only shards, in case the user keeps files here. What stays costs only space, and the
/// next checkpoint tries again.
fn remove(folder: &Path, generation: u64) {
    let path = generation_path(folder, generation);
    for shard in numbered(&path, SHARD).unwrap_or_default() {
        let _ = fs::remove_file(shard_path(folder, generation, shard as usize));
    }
    let _ = fs::remove_dir(path);
}
