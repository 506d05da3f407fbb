//! A task in transit and in checkpoints. `docs/formats.md` describes the bytes, which must not change.

use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, SeqAccess, Visitor};
use serde::ser::{self, SerializeTuple};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use serde_bytes::Bytes;
use xxhash_rust::xxh3::xxh3_64;

use super::payload::UNMADE;
use super::{Item, Label, Payload};

const PINNED: u8 = 1;
/// Programs from before extensions read the flags as a `bool`, and so refuse this one.
const EXTENDED: u8 = 2;

impl<P: Payload> Serialize for Item<P> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Label { id, weight, pinned, bytes, from } = &self.label;
        let is_extended = self.extension.is_some();
        let flags = (u8::from(*pinned) * PINNED) | (u8::from(is_extended) * EXTENDED);
        let payload = self.payload.bytes(|| self.label.seed()).map_err(ser::Error::custom)?;
        let checksum = if self.checksum == UNMADE { xxh3_64(&payload) } else { self.checksum };
        let mut parts = serializer.serialize_tuple(2 + usize::from(is_extended))?;
        parts.serialize_element(&(id, weight, flags, bytes, from, checksum))?;
        parts.serialize_element(Bytes::new(&payload))?;
        if let Some(extension) = &self.extension {
            parts.serialize_element(extension)?;
        }
        parts.end()
    }
}

impl<'de, P: Payload> Deserialize<'de> for Item<P> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_tuple(3, Parts(PhantomData))
    }
}

struct Parts<P>(PhantomData<P>);

impl<'de, P: Payload> Visitor<'de> for Parts<P> {
    type Value = Item<P>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a task")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut parts: A) -> Result<Item<P>, A::Error> {
        let (id, weight, flags, bytes, from, checksum): (_, _, u8, _, _, _) = next(&mut parts)?;
        if flags > (PINNED | EXTENDED) {
            return Err(de::Error::custom(format!("a task has the unknown flags {flags}")));
        }
        // Borrowed, so that no length that the encoding claims is allocated.
        let payload: &[u8] = next(&mut parts)?;
        Ok(Item {
            label: Label { id, weight, pinned: flags & PINNED != 0, bytes, from },
            checksum,
            payload: P::arrived(payload.to_vec()),
            extension: (flags & EXTENDED != 0).then(|| next(&mut parts)).transpose()?,
        })
    }
}

fn next<'de, T: Deserialize<'de>, A: SeqAccess<'de>>(parts: &mut A) -> Result<T, A::Error> {
    parts.next_element()?.ok_or_else(|| de::Error::custom("a task ends early"))
}
