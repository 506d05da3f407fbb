//! Which objects a rank sends to, and expects from, each peer.

use std::collections::BTreeMap;

use super::holdings::Holdings;
use crate::task::{Descriptor, TaskKey};
use crate::transport::{Endpoint, Stage, Tag};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Item {
    pub(crate) key: TaskKey,
    pub(crate) bytes: u64,
}

impl From<&Descriptor> for Item {
    fn from(task: &Descriptor) -> Self {
        Self { key: task.key, bytes: task.bytes }
    }
}

/// Both ends of a route list the same items in the same order. No list is empty.
#[derive(Clone, Debug, Default)]
pub(crate) struct Routes {
    pub(crate) exports: BTreeMap<usize, Vec<Item>>,
    pub(crate) imports: BTreeMap<usize, Vec<Item>>,
    /// The rank's bytes before anything moves.
    pub(super) held: u64,
}

impl Routes {
    /// For one step's handover.
    pub(super) fn between(
        peer: usize,
        given: &[Descriptor],
        taken: &[Descriptor],
        held: u64,
    ) -> Self {
        let route = |tasks: &[Descriptor]| {
            (!tasks.is_empty()).then(|| (peer, tasks.iter().map(Item::from).collect()))
        };
        Self {
            exports: route(given).into_iter().collect(),
            imports: route(taken).into_iter().collect(),
            held,
        }
    }

    /// Collective: each rank tells the origins of its guests where they ended. An origin knows
    /// how many of its tasks are away, and so when it has heard of all.
    pub(super) async fn announce(endpoint: &Endpoint<'_>, mut holdings: Holdings<'_>) -> Self {
        endpoint.enter(Stage::Named("the announcing of the plan"));
        let rank = endpoint.rank as u32;
        let mut unlocated = holdings.first_mobile - (holdings.side.mobile - holdings.side.guests);
        let mut routes = Self { held: holdings.first_bytes, ..Self::default() };

        let mut guests: Vec<Item> = holdings
            .take_list()
            .iter()
            .filter(|task| task.key.origin != rank)
            .map(Item::from)
            .collect();
        guests.sort_unstable_by_key(|item| {
            u64::from(item.key.origin) << 32 | u64::from(item.key.index)
        });
        for items in guests.chunk_by(|one, other| one.key.origin == other.key.origin) {
            let origin = items[0].key.origin as usize;
            let notice: Vec<(u32, u64)> =
                items.iter().map(|item| (item.key.index, item.bytes)).collect();
            endpoint.send(origin, Tag::Notice, &notice);
            routes.imports.insert(origin, items.to_vec());
        }
        while unlocated > 0 {
            let (holder, notice) = endpoint.receive_any(Tag::Notice, None).await;
            let notice: Vec<(u32, u64)> = endpoint.read(holder, &notice);
            let item = |(index, bytes)| Item { key: TaskKey { origin: rank, index }, bytes };
            let items: Vec<Item> = notice.into_iter().map(item).collect();
            unlocated -= items.iter().map(|item| u64::from(item.key.tasks())).sum::<u64>();
            routes.exports.insert(holder, items);
        }
        holdings.bundles.open_up(endpoint, &mut routes, false).await;
        routes
    }
}
