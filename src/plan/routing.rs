//! Turns what planning decided into routes.

use super::holdings::Holdings;
use crate::migrate::routes::{Item, Leg, Routes};
use crate::task::TaskKey;
use crate::transport::{Endpoint, Stage, Tag};

/// Collective: each rank tells the origins of its guests where they ended. An origin knows
/// how many of its tasks are away, and so when it has heard of all.
pub(crate) async fn direct(endpoint: &Endpoint<'_>, mut holdings: Holdings<'_>) -> Routes {
    endpoint.enter(Stage::Named("the announcing of the plan"));
    let rank = endpoint.rank as u32;
    let mut unlocated = holdings.first_mobile - (holdings.side.mobile - holdings.side.guests);
    let mut routes = Routes::default();

    let mut guests: Vec<Item> = holdings
        .take_list()
        .iter()
        .filter(|task| task.key.origin != rank)
        .map(Item::from)
        .collect();
    guests
        .sort_unstable_by_key(|item| u64::from(item.key.origin) << 32 | u64::from(item.key.index));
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

/// Collective: the legs that planning has kept, ready to follow.
pub(crate) async fn legs(endpoint: &Endpoint<'_>, holdings: &mut Holdings<'_>) -> Vec<Leg> {
    endpoint.enter(Stage::Named("the announcing of the plan"));
    let mut legs = std::mem::take(&mut holdings.legs);
    for leg in &mut legs {
        holdings.bundles.open_up(endpoint, &mut leg.routes, true).await;
    }
    legs
}
