//! A recorded task's shared block and subphases, which are checked only if they are asked for.

use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::Value;

use crate::cli::formats::details::Block;
use crate::cli::formats::limits;

/// What such a field is read as.
pub(super) trait Field: DeserializeOwned {
    fn value(self) -> Option<Value>;
}

impl Field for IgnoredAny {
    fn value(self) -> Option<Value> {
        None
    }
}

impl Field for Value {
    fn value(self) -> Option<Value> {
        Some(self)
    }
}

/// A task's time in one subphase.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct SubphaseTime {
    pub id: usize,
    pub time: f64,
}

pub(super) struct Extras {
    pub(super) block: Result<Option<Block>, String>,
    pub(super) subphases: Result<Vec<SubphaseTime>, String>,
}

impl Extras {
    /// `None` where the task has none.
    pub(super) fn of<F: Field>(fields: [Option<F>; 3]) -> Option<Box<Self>> {
        let [id, bytes, times] = fields.map(|field| field?.value());
        (id.is_some() || times.is_some()).then(|| {
            Box::new(Self {
                block: id.map_or(Ok(None), |id| block(&id, bytes)),
                subphases: times.map_or(Ok(Vec::new()), subphases),
            })
        })
    }
}

fn block(id: &Value, bytes: Option<Value>) -> Result<Option<Block>, String> {
    let name = match (id.as_u64(), id.as_f64()) {
        (Some(id), _) => id.to_string(),
        // Writers mark a task with no block by -1.
        (_, Some(id)) if id < 0.0 => return Ok(None),
        (_, Some(id)) if id.fract() == 0.0 => id.to_string(),
        _ => return Err("shared_id is not a whole number".to_owned()),
    };
    let bytes = bytes.ok_or("it has a shared_id, but no shared_bytes")?;
    let bytes = bytes.as_f64().filter(|bytes| *bytes >= 0.0).ok_or("shared_bytes is not a size")?;
    Ok(Some(Block { name: name.into(), bytes: bytes.ceil() as u64 }))
}

fn subphases(list: Value) -> Result<Vec<SubphaseTime>, String> {
    let times = Vec::<SubphaseTime>::deserialize(list)
        .map_err(|_| "subphases is not a list in which each has an id and a time")?;
    for &SubphaseTime { id, time } in &times {
        if id >= limits::SUBPHASES {
            return Err(format!("subphase {id} is above the limit of {}", limits::SUBPHASES - 1));
        } else if time < 0.0 {
            return Err(format!("its time of {time} in subphase {id} is negative"));
        }
    }
    Ok(times)
}
