//! What a checkpoint asks of the caller's objects, in whatever language.

use crate::codec;
use crate::error::ErrorKind;
use crate::task::{Task, TaskInfo};

/// Appends the encoding of the object at a position.
pub(crate) type Pack<'a> = &'a mut dyn FnMut(usize, &mut Vec<u8>) -> Result<(), String>;

/// Why a record cannot become an object.
pub(crate) type Refusal = (ErrorKind, String);

pub(crate) trait Loader {
    /// The object's figures, without keeping it.
    fn measure(&mut self, record: &[u8]) -> Result<TaskInfo, Refusal>;

    /// Keeps the object, and says whether it is pinned.
    fn load(&mut self, record: &[u8]) -> Result<bool, Refusal>;
}

impl<T: Task> Loader for Vec<T> {
    fn measure(&mut self, record: &[u8]) -> Result<TaskInfo, Refusal> {
        decode::<T>(record).map(|task| TaskInfo::of(&task))
    }

    fn load(&mut self, record: &[u8]) -> Result<bool, Refusal> {
        self.push(decode(record)?);
        Ok(self.last().is_some_and(T::pinned))
    }
}

fn decode<T: Task>(record: &[u8]) -> Result<T, Refusal> {
    codec::decode(record).map_err(|cause| {
        (ErrorKind::InvalidCheckpoint, format!("its objects are not of the type expected: {cause}"))
    })
}
