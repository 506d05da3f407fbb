//! How a recording names an object.

use serde::Deserialize;

#[derive(Deserialize)]
pub(super) struct Entity {
    #[serde(rename = "type")]
    pub(super) kind: Option<String>,
    id: Option<u64>,
    seq_id: Option<u64>,
    home: Option<i64>,
    pub(super) migratable: Option<bool>,
    pub(super) objgroup_id: Option<u64>,
}

#[derive(Clone, Copy)]
pub(super) enum Id {
    Global(u64),
    /// vt counts these on each home rank, though other writers count them over all.
    Sequential {
        number: u64,
        home: Option<i64>,
    },
}

impl Entity {
    pub(super) fn id(&self) -> Option<Id> {
        self.id
            .map(Id::Global)
            .or(self.seq_id.map(|number| Id::Sequential { number, home: self.home }))
    }
}

impl Id {
    pub(super) fn number(self) -> u64 {
        match self {
            Self::Global(number) | Self::Sequential { number, .. } => number,
        }
    }

    /// Its number and home, in the file of `rank`, if it is sequential.
    pub(super) fn with_home(self, rank: u32) -> Option<(u64, i64)> {
        match self {
            Self::Global(_) => None,
            Self::Sequential { number, home } => Some((number, home.unwrap_or(rank.into()))),
        }
    }
}
