//! Brings records to the rank that wants them, a batch at a time.
//!
//! Each rank reads the shards that it can see, and rank 0 relays the others.

use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use super::manifest::Shard;
use super::objects::Refusal;
use super::shard::Reader;
use super::{failure, folder};
use crate::collective::exchange::exchange;
use crate::collective::reduce::all_reduce;
use crate::error::{Error, ErrorKind, Result};
use crate::transport::{Endpoint, Tag};

/// Bytes that are read or relayed at a time.
const BATCH_BYTES: usize = 1 << 22;

/// Records, each with its offset in the shard. Empty at the end of a part.
type Batch = Result<Vec<(u64, ByteBuf)>>;

/// Some or all of a shard's records.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Part {
    pub(super) generation: u64,
    pub(super) number: usize,
    pub(super) shard: Shard,
    /// Where the records begin, in rising order. `None` for the whole shard.
    pub(super) offsets: Option<Vec<u64>>,
}

impl Part {
    fn path(&self, folder: &Path) -> PathBuf {
        folder::shard_path(folder, self.generation, self.number)
    }
}

/// Collective. Gives one record at a time to `take`, with the position of its part
/// in `parts` and its offset in the shard.
pub(super) async fn fetch(
    endpoint: &Endpoint<'_>,
    folder: &Path,
    parts: &[Part],
    mut take: impl FnMut(usize, u64, &[u8]) -> Result<(), Refusal>,
) -> Result<()> {
    let rank = endpoint.rank;
    let relayed: Vec<bool> =
        parts.iter().map(|part| rank != 0 && !part.path(folder).exists()).collect();
    let unseen = parts.iter().zip(&relayed).filter(|&(_, &is_relayed)| is_relayed);
    let requests: Vec<_> = unseen.map(|(part, _)| (0, part.clone())).collect();
    for (to, part) in exchange(endpoint, &requests, None).await? {
        let mut source = Source::new(folder, &part, rank);
        loop {
            let batch = source.next_batch();
            endpoint.send(to, Tag::Pair, &batch);
            endpoint.receive_bytes(to, Tag::Pair).await;
            if !batch.is_ok_and(|records| !records.is_empty()) {
                break;
            }
        }
    }

    let mut fault = None;
    for (position, (part, is_relayed)) in parts.iter().zip(relayed).enumerate() {
        let mut source = Source::new(folder, part, rank);
        loop {
            let batch = if is_relayed {
                endpoint.send(0, Tag::Pair, &());
                endpoint.receive(0, Tag::Pair).await
            } else {
                source.next_batch()
            };
            let records = batch.unwrap_or_else(|error| {
                fault.get_or_insert(error);
                Vec::new()
            });
            if records.is_empty() {
                break;
            }
            let decode = |(offset, record): (u64, ByteBuf)| {
                take(position, offset, &record)
                    .map_err(|(kind, cause)| failure(kind, rank, &source.path, cause))
            };
            // After a fault a relay must still be heard out.
            fault = fault.or_else(|| records.into_iter().try_for_each(decode).err());
        }
    }
    all_reduce(endpoint, (), fault).await
}

/// A part whose shard is opened when first read.
struct Source<'a> {
    path: PathBuf,
    shard: Shard,
    offsets: Option<std::slice::Iter<'a, u64>>,
    rank: usize,
    reader: Option<Reader>,
}

impl<'a> Source<'a> {
    fn new(folder: &Path, part: &'a Part, rank: usize) -> Self {
        let offsets = part.offsets.as_deref().map(<[u64]>::iter);
        Self { path: part.path(folder), shard: part.shard, offsets, rank, reader: None }
    }

    fn next_batch(&mut self) -> Batch {
        self.read().map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => self.invalid("the shard is missing"),
            io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof => self.invalid(error),
            _ => failure(ErrorKind::Io, self.rank, &self.path, error),
        })
    }

    fn read(&mut self) -> io::Result<Vec<(u64, ByteBuf)>> {
        let reader = match &mut self.reader {
            Some(reader) => reader,
            unopened => unopened.insert(Reader::open(&self.path, self.shard)?),
        };
        let (mut records, mut bytes) = (Vec::new(), 0);
        while bytes < BATCH_BYTES {
            if let Some(offsets) = &mut self.offsets {
                let Some(&offset) = offsets.next() else { break };
                reader.skip_to(offset)?;
            }
            let offset = reader.offset();
            let Some(record) = reader.next_record()? else { break };
            bytes += size_of::<(u64, ByteBuf)>() + record.len();
            records.push((offset, record.into()));
        }
        Ok(records)
    }

    fn invalid(&self, cause: impl std::fmt::Display) -> Error {
        failure(ErrorKind::InvalidCheckpoint, self.rank, &self.path, cause)
    }
}
