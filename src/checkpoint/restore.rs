//! Reads a checkpoint on any number of ranks: shard s goes to rank s mod n.
//!
//! Each rank reads its own shards where it can see them, and rank 0 relays the others.

use std::io;
use std::path::{Path, PathBuf};

use super::manifest::{FILE_NAME, Manifest, Shard};
use super::shard::Reader;
use super::{failure, folder};
use crate::codec;
use crate::collective::exchange::exchange;
use crate::collective::reduce::all_reduce;
use crate::error::{Error, ErrorKind, Result};
use crate::task::Task;
use crate::transport::{Endpoint, Stage, Tag};

/// Bytes that rank 0 relays at a time.
const BATCH_BYTES: usize = 1 << 22;

/// A shard's generation and number, and what the manifest says of it.
type Listing = (u64, usize, Shard);
/// Empty at the end of a shard.
type Batch = Result<Vec<Vec<u8>>>;

/// Collective.
pub(crate) async fn restore<T: Task>(endpoint: &Endpoint<'_>, folder: &Path) -> Result<Vec<T>> {
    endpoint.enter(Stage::Named("the reading of a checkpoint"));
    let rank = endpoint.rank;
    let dealt = if rank == 0 { deal(folder, endpoint.ranks) } else { Ok(Vec::new()) };
    let own =
        exchange(endpoint, dealt.as_deref().unwrap_or_default(), dealt.as_ref().err().cloned())
            .await?;
    let is_unseen = |listing: &Listing| rank != 0 && !path_of(folder, listing).exists();
    let requests: Vec<(usize, Listing)> = own
        .iter()
        .filter(|(_, listing)| is_unseen(listing))
        .map(|&(_, listing)| (0, listing))
        .collect();
    for (to, listing) in exchange(endpoint, &requests, None).await? {
        let mut source = Source::new(folder, &listing, rank);
        loop {
            let batch = source.next_batch();
            endpoint.send(to, Tag::Pair, &batch);
            endpoint.receive_bytes(to, Tag::Pair).await;
            if !batch.is_ok_and(|records| !records.is_empty()) {
                break;
            }
        }
    }

    let (mut tasks, mut fault) = (Vec::new(), None);
    for (_, listing @ (_, number, _)) in own {
        let first = tasks.len();
        let is_relayed = requests.iter().any(|(_, (_, requested, _))| *requested == number);
        let mut source = Source::new(folder, &listing, rank);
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
            // After a fault a relay must still be heard out.
            fault = fault.or_else(|| decode(&records, &mut tasks, &source).err());
        }
        let displaced =
            tasks[first..].iter().filter(|task| number != rank && T::pinned(task)).count();
        if displaced > 0 {
            tracing::warn!(
                rank,
                "{displaced} tasks pinned to rank {number}, which is gone, are now pinned to rank {rank}"
            );
        }
    }
    all_reduce(endpoint, (), fault).await.map(|()| tasks)
}

fn deal(folder: &Path, ranks: usize) -> Result<Vec<(usize, Listing)>> {
    let missing = || {
        failure(
            ErrorKind::InvalidCheckpoint,
            0,
            &folder.join(FILE_NAME),
            "it is missing, so there is no checkpoint",
        )
    };
    let Manifest { generation, shards } = Manifest::read(folder)?.ok_or_else(missing)?;
    Ok(shards
        .into_iter()
        .enumerate()
        .map(|(number, shard)| (number % ranks, (generation, number, shard)))
        .collect())
}

fn path_of(folder: &Path, &(generation, number, _): &Listing) -> PathBuf {
    folder::shard_path(folder, generation, number)
}

fn decode<T: Task>(records: &[Vec<u8>], tasks: &mut Vec<T>, source: &Source) -> Result<()> {
    for record in records {
        tasks.push(codec::decode(record).map_err(|cause| {
            source.invalid(format!("its objects are not of the type expected: {cause}"))
        })?);
    }
    Ok(())
}

/// A shard that is opened when first read.
struct Source {
    path: PathBuf,
    shard: Shard,
    rank: usize,
    reader: Option<Reader>,
}

impl Source {
    fn new(folder: &Path, listing: &Listing, rank: usize) -> Self {
        Self { path: path_of(folder, listing), shard: listing.2, rank, reader: None }
    }

    fn next_batch(&mut self) -> Batch {
        self.read().map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => self.invalid("the shard is missing"),
            io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof => self.invalid(error),
            _ => failure(ErrorKind::Io, self.rank, &self.path, error),
        })
    }

    fn read(&mut self) -> io::Result<Vec<Vec<u8>>> {
        let reader = match &mut self.reader {
            Some(reader) => reader,
            unopened => unopened.insert(Reader::open(&self.path, self.shard)?),
        };
        let (mut records, mut bytes) = (Vec::new(), 0);
        while bytes < BATCH_BYTES
            && let Some(record) = reader.next_record()?
        {
            bytes += size_of_val(&record) + record.len();
            records.push(record);
        }
        Ok(records)
    }

    fn invalid(&self, cause: impl std::fmt::Display) -> Error {
        failure(ErrorKind::InvalidCheckpoint, self.rank, &self.path, cause)
    }
}
