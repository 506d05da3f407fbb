//! A record of messages between two entities, which may be a link between tasks.

use serde::Deserialize;

use crate::cli::formats::limits;

/// `None` where the record is not one object's messages to another.
#[derive(Deserialize)]
#[serde(try_from = "Record")]
pub(super) struct Communication(pub(super) Option<Link>);

#[derive(Clone, Copy)]
pub struct Link {
    pub from: u64,
    pub to: u64,
    pub bytes: f64,
}

#[derive(Deserialize)]
struct Record {
    #[serde(rename = "type")]
    kind: Option<String>,
    from: Option<Entity>,
    to: Option<Entity>,
    bytes: f64,
}

#[derive(Deserialize)]
struct Entity {
    #[serde(rename = "type")]
    kind: Option<String>,
    id: Option<u64>,
    seq_id: Option<u64>,
}

impl Entity {
    /// A node's number can equal a task's id.
    fn object_id(self) -> Option<u64> {
        self.id.or(self.seq_id).filter(|_| self.kind.is_none_or(|kind| kind == "object"))
    }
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
        let ends = from.and_then(Entity::object_id).zip(to.and_then(Entity::object_id));
        Ok(Self(ends.filter(|_| is_direct).map(|(from, to)| Link { from, to, bytes })))
    }
}
