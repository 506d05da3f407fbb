//! One rank's file: for each object its length, its checksum and its encoding.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::path::Path;

use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::failure;
use super::manifest::Shard;
use super::objects::Pack;
use crate::error::{ErrorKind, Result};

const HEADER_BYTES: u64 = 16;

pub(super) fn write(path: &Path, rank: usize, count: usize, pack: Pack<'_>) -> Result<Shard> {
    let failed = |error: io::Error| match error.kind() {
        io::ErrorKind::NotFound => failure(
            ErrorKind::Io,
            rank,
            path,
            "its folder is not here; a checkpoint needs a file system that all ranks share",
        ),
        _ => failure(ErrorKind::Io, rank, path, error),
    };
    let mut file = BufWriter::with_capacity(1 << 18, File::create_new(path).map_err(failed)?);
    let (mut record, mut checksums, mut bytes) = (Vec::new(), Xxh3::new(), 0);
    for position in 0..count {
        record.clear();
        pack(position, &mut record).map_err(|cause| {
            failure(ErrorKind::Encode, rank, path, format!("cannot encode it: {cause}"))
                .about_task(position)
        })?;
        let header = [record.len() as u64, xxh3_64(&record)].map(u64::to_le_bytes);
        checksums.update(&header[1]);
        file.write_all(header.as_flattened())
            .and_then(|()| file.write_all(&record))
            .map_err(failed)?;
        bytes += HEADER_BYTES + record.len() as u64;
    }
    file.flush().and_then(|()| file.get_ref().sync_all()).map_err(failed)?;
    Ok(Shard { tasks: count as u64, bytes, checksum: checksums.digest() })
}

/// Gives out no record before its checksum has matched. Errors are causes, without the path.
pub(super) struct Reader {
    file: BufReader<File>,
    /// What the manifest says is still to come.
    left: Shard,
    length: u64,
    checksums: Box<Xxh3>,
}

impl Reader {
    pub(super) fn open(path: &Path, expected: Shard) -> io::Result<Self> {
        let file = File::open(path)?;
        let length = file.metadata()?.len();
        if length != expected.bytes {
            return Err(damaged(format!(
                "it has {length} bytes and should have {}",
                expected.bytes
            )));
        }
        Ok(Self {
            file: BufReader::with_capacity(1 << 18, file),
            left: expected,
            length,
            checksums: Box::default(),
        })
    }

    /// Where the next record begins.
    pub(super) fn offset(&self) -> u64 {
        self.length - self.left.bytes
    }

    /// Goes forward to a record that an earlier reading found. Records are still checked, but
    /// the shard as a whole no longer can be.
    pub(super) fn skip_to(&mut self, offset: u64) -> io::Result<()> {
        self.file.seek_relative((offset - self.offset()) as i64)?;
        self.left.bytes = self.length - offset;
        Ok(())
    }

    pub(super) fn next_record(&mut self) -> io::Result<Option<Vec<u8>>> {
        if self.left.tasks == 0 {
            let is_whole = self.left.bytes == 0 && self.checksums.digest() == self.left.checksum;
            return if is_whole {
                Ok(None)
            } else {
                Err(damaged("it is not the shard that the manifest lists"))
            };
        }
        let mut header = [[0; 8]; 2];
        self.file.read_exact(header.as_flattened_mut())?;
        let [length, checksum] = header.map(u64::from_le_bytes);
        let bytes = self.left.bytes.checked_sub(length.saturating_add(HEADER_BYTES));
        self.left.bytes = bytes.ok_or_else(|| damaged("a record runs past its end"))?;
        self.left.tasks -= 1;
        let mut record = vec![0; length as usize];
        self.file.read_exact(&mut record)?;
        self.checksums.update(&header[1]);
        if xxh3_64(&record) == checksum {
            Ok(Some(record))
        } else {
            Err(damaged("a record does not match its checksum"))
        }
    }
}

fn damaged(cause: impl std::fmt::Display) -> io::Error {
    io::Error::new(
        io::ErrorKind::InvalidData,
        format!("the shard is truncated or altered: {cause}"),
    )
}
