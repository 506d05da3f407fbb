//! The command's task objects: a row of the task list, and payload bytes to move with it.

use std::collections::TryReserveError;
use std::fmt;

use dlb_mpi::Task;
use serde::de::{DeserializeOwned, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use xxhash_rust::xxh3::xxh3_64;

use crate::cli::failure::{Failure, Outcome};

/// A task without its payload. Checkpoints hold this and `Item`, so their fields must not change.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Label {
    pub id: Box<str>,
    pub weight: f64,
    pub pinned: bool,
    pub bytes: u64,
    /// The rank on which it starts.
    pub from: u32,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Item<P> {
    pub label: Label,
    /// Of the payload as it was made.
    checksum: u64,
    payload: P,
}

impl<P: Payload> Item<P> {
    pub fn new(label: Label) -> Outcome<Self> {
        let payload = P::new(xxh3_64(label.id.as_bytes()), label.bytes).map_err(|_| {
            let Label { id, bytes, from, .. } = &label;
            Failure::other(format!(
                "rank {from} has no memory for the {bytes} bytes of task {id:?}"
            ))
        })?;
        Ok(Self { label, checksum: payload.checksum(), payload })
    }

    pub fn is_intact(&self) -> bool {
        self.payload.checksum() == self.checksum
    }
}

impl<P: Payload> Task for Item<P> {
    fn weight(&self) -> f64 {
        self.label.weight
    }

    fn pinned(&self) -> bool {
        self.label.pinned
    }

    fn bytes(&self) -> u64 {
        self.label.bytes
    }
}

/// Both kinds encode as the same bytes.
pub trait Payload: Serialize + DeserializeOwned {
    fn new(seed: u64, length: u64) -> Result<Self, TryReserveError>;

    fn checksum(&self) -> u64;
}

/// Bytes kept in memory.
#[derive(Debug)]
pub struct InMemory(Vec<u8>);

impl Payload for InMemory {
    /// Begins with the seed, so that the bytes say how to make them again.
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
        Ok(Self(bytes))
    }

    fn checksum(&self) -> u64 {
        xxh3_64(&self.0)
    }
}

impl Serialize for InMemory {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.0)
    }
}

impl<'de> Deserialize<'de> for InMemory {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_bytes(CopyBytes).map(Self)
    }
}

/// Bytes that exist only while they travel, since one process cannot hold a whole cluster's.
#[derive(Debug)]
pub struct OnDemand {
    seed: u64,
    length: u64,
    /// Of the bytes as they last arrived.
    checksum: u64,
}

impl Payload for OnDemand {
    fn new(seed: u64, length: u64) -> Result<Self, TryReserveError> {
        Ok(Self { seed, length, checksum: InMemory::new(seed, length)?.checksum() })
    }

    fn checksum(&self) -> u64 {
        self.checksum
    }
}

impl Serialize for OnDemand {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let bytes = InMemory::new(self.seed, self.length).map_err(serde::ser::Error::custom)?;
        if bytes.checksum() != self.checksum {
            return Err(serde::ser::Error::custom("its payload was damaged on an earlier hop"));
        }
        bytes.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for OnDemand {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let bytes = InMemory::deserialize(deserializer)?;
        let mut seed = [0; 8];
        seed.iter_mut().zip(&bytes.0).for_each(|(slot, byte)| *slot = *byte);
        Ok(Self {
            seed: u64::from_le_bytes(seed),
            length: bytes.0.len() as u64,
            checksum: bytes.checksum(),
        })
    }
}

/// Copies only bytes that are really there, whatever length the encoding claims.
struct CopyBytes;

impl Visitor<'_> for CopyBytes {
    type Value = Vec<u8>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("payload bytes")
    }

    fn visit_bytes<E>(self, bytes: &[u8]) -> Result<Vec<u8>, E> {
        Ok(bytes.to_vec())
    }
}

#[cfg(test)]
impl Item<InMemory> {
    pub fn flip_a_bit(&mut self) {
        self.payload.0[0] ^= 1;
    }
}
