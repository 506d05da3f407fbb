//! The text file that says which shards make up the checkpoint.

use std::fmt::Write;
use std::io::{self, Read};
use std::path::Path;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::failure;
use crate::error::{ErrorKind, Result};

pub(super) const FILE_NAME: &str = "dlb-mpi.manifest";
const SIGNATURE: &str = "dlb-mpi checkpoint";
const FORMAT_VERSION: u64 = 1;
/// Room for several million shards.
const MOST_BYTES: u64 = 1 << 28;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Shard {
    pub(super) tasks: u64,
    pub(super) bytes: u64,
    /// Over its records' checksums, so that none can be swapped for another.
    pub(super) checksum: u64,
}

#[derive(Debug)]
pub(super) struct Manifest {
    pub(super) generation: u64,
    pub(super) shards: Vec<Shard>,
}

impl Manifest {
    pub(super) fn text(&self) -> String {
        let mut text = format!("{SIGNATURE} {FORMAT_VERSION}\ngeneration {}\n", self.generation);
        for Shard { tasks, bytes, checksum } in &self.shards {
            writeln!(text, "shard {tasks} {bytes} {checksum:016x}")
                .expect("a string takes any text");
        }
        format!("{text}end {:016x}\n", xxh3_64(text.as_bytes()))
    }

    pub(super) fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(FILE_NAME);
        let mut bytes = Vec::new();
        match std::fs::File::open(&path)
            .and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes))
        {
            Ok(_) => Self::parse(&String::from_utf8_lossy(&bytes))
                .map(Some)
                .map_err(|cause| failure(ErrorKind::InvalidCheckpoint, 0, &path, cause)),
            Err(error)
                if matches!(
                    error.kind(),
                    io::ErrorKind::NotFound | io::ErrorKind::NotADirectory
                ) =>
            {
                Ok(None)
            }
            Err(error) => Err(failure(ErrorKind::Io, 0, &path, error)),
        }
    }

    fn parse(text: &str) -> Result<Self, String> {
        let damaged = || "the manifest is truncated or altered".to_owned();
        let mut lines = text.lines();
        let mut number_after =
            |name: &str| lines.next()?.strip_prefix(name)?.trim().parse::<u64>().ok();
        let version = number_after(SIGNATURE).ok_or_else(damaged)?;
        if version != FORMAT_VERSION {
            return Err(format!(
                "it has format version {version}, and this dlb-mpi reads version {FORMAT_VERSION}; upgrade to open it"
            ));
        }
        let generation = number_after("generation").ok_or_else(damaged)?;
        let shard = |line: &str| {
            let mut words = line.strip_prefix("shard ")?.split(' ');
            let mut number = |radix| u64::from_str_radix(words.next()?, radix).ok();
            Some(Shard { tasks: number(10)?, bytes: number(10)?, checksum: number(16)? })
        };
        let manifest = Self { generation, shards: lines.map_while(shard).collect() };
        // Writing it again checks every byte, the checksum among them.
        if manifest.text() == text && !manifest.shards.is_empty() {
            Ok(manifest)
        } else {
            Err(damaged())
        }
    }
}
