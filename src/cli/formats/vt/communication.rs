//! A record of messages between two entities, which may be a link between tasks.

use serde::Deserialize;

use super::entity::{Entity, Id};
use crate::cli::formats::limits;

/// `None` where the record is not one object's messages to another.
#[derive(Deserialize)]
#[serde(try_from = "Record")]
pub(super) struct Communication(pub(super) Option<Messages>);

#[derive(Clone, Copy)]
pub(super) struct Messages {
    pub(super) from: Id,
    pub(super) to: Id,
    pub(super) bytes: f64,
}

#[derive(Deserialize)]
struct Record {
    #[serde(rename = "type")]
    kind: Option<String>,
    from: Option<Entity>,
    to: Option<Entity>,
    bytes: f64,
}

/// A node's number can equal a task's id.
fn object_id(entity: Entity) -> Option<Id> {
    entity.id().filter(|_| entity.kind.is_none_or(|kind| kind == "object"))
}

impl TryFrom<Record> for Communication {
    type Error = String;

    fn try_from(Record { kind, from, to, bytes }: Record) -> Result<Self, String> {
        let most = limits::RECORD_BYTES;
        if !(0.0..=most).contains(&bytes) {
            return Err(format!(
                "a communication has {bytes} bytes; that must be from 0 to {most:e}"
            ));
        }
        // A broadcast reaches every rank, wherever the tasks are.
        let is_direct = kind.is_none_or(|kind| kind == "SendRecv");
        let ends = from.and_then(object_id).zip(to.and_then(object_id));
        Ok(Self(ends.filter(|_| is_direct).map(|(from, to)| Messages { from, to, bytes })))
    }
}
