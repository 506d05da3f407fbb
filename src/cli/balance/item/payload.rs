//! The bytes that move with a task, made from a seed.

use std::borrow::Cow;
use std::collections::TryReserveError;

use xxhash_rust::xxh3::xxh3_64;

pub trait Payload: Sized {
    fn new(seed: u64, length: u64) -> Result<Self, TryReserveError>;

    fn arrived(bytes: Vec<u8>) -> Self;

    /// What to send. `seed` gives the one that it was made from.
    fn bytes(&self, seed: impl FnOnce() -> u64) -> Result<Cow<'_, [u8]>, String>;

    fn checksum(&self) -> u64;
}

/// Bytes kept in memory.
#[derive(Debug)]
pub struct InMemory(pub(super) Box<[u8]>);

impl Payload for InMemory {
    fn new(seed: u64, length: u64) -> Result<Self, TryReserveError> {
        let length = usize::try_from(length).unwrap_or(usize::MAX);
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(length)?;
        bytes.resize(length, 0);
        let word = |position: usize| {
            (seed ^ (position as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15)).to_le_bytes()
        };
        let (words, rest) = bytes.as_chunks_mut::<8>();
        words.iter_mut().enumerate().for_each(|(position, slot)| *slot = word(position));
        rest.copy_from_slice(&word(length / 8)[..length % 8]);
        Ok(Self(bytes.into()))
    }

    fn arrived(bytes: Vec<u8>) -> Self {
        Self(bytes.into())
    }

    fn bytes(&self, _seed: impl FnOnce() -> u64) -> Result<Cow<'_, [u8]>, String> {
        Ok(Cow::Borrowed(&self.0))
    }

    fn checksum(&self) -> u64 {
        xxh3_64(&self.0)
    }
}

/// Bytes that exist only while they travel, since one process cannot hold a whole cluster's.
#[derive(Debug)]
pub struct OnDemand {
    length: u64,
    /// Of the bytes as they last arrived, and `UNMADE` until they have.
    checksum: u64,
}

/// Stands for the checksum of bytes that have never been needed.
pub const UNMADE: u64 = 0;

impl Payload for OnDemand {
    fn new(_seed: u64, length: u64) -> Result<Self, TryReserveError> {
        Ok(Self { length, checksum: UNMADE })
    }

    fn arrived(bytes: Vec<u8>) -> Self {
        Self { length: bytes.len() as u64, checksum: xxh3_64(&bytes) }
    }

    fn bytes(&self, seed: impl FnOnce() -> u64) -> Result<Cow<'_, [u8]>, String> {
        let made = InMemory::new(seed(), self.length).map_err(|error| error.to_string())?;
        if self.checksum != UNMADE && made.checksum() != self.checksum {
            return Err("its payload was damaged on an earlier hop".to_owned());
        }
        Ok(Cow::Owned(made.0.into()))
    }

    fn checksum(&self) -> u64 {
        self.checksum
    }
}
