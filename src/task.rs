//! Tasks as the application has them, and as the protocol describes them.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// An indivisible piece of work that can travel between ranks.
///
/// Objects are encoded with bincode, which is not self-describing: `#[serde(flatten)]`,
/// untagged enums and skipped fields that depend on the value do not decode. Mark large
/// `Vec<u8>` fields `#[serde(with = "serde_bytes")]`, so that they are copied in one piece.
pub trait Task: Serialize + DeserializeOwned {
    /// The task's cost, in any unit: finite and not negative.
    fn weight(&self) -> f64;

    /// Whether the task must stay on its rank. Default: no.
    fn pinned(&self) -> bool {
        false
    }

    /// What it costs to move and to hold the task. The default measures the encoding, which
    /// walks the whole object in every call; override it where the size is known.
    fn bytes(&self) -> u64 {
        // An object that cannot be encoded is reported if it ever has to move.
        crate::codec::encoded_size(self).unwrap_or(0)
    }
}

/// A bare weight is a task.
impl Task for f64 {
    fn weight(&self) -> f64 {
        *self
    }
}
