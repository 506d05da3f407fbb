//! Turns what planning decided into routes.

use super::holdings::Holdings;
use crate::migrate::routes::{Item, Routes};
use crate::sort;
use crate::task::TaskKey;
use crate::transport::lists::{ListReader, ListWriter};
use crate::transport::{Endpoint, Stage, Tag};

/// Collective: each rank tells the origins of its guests where they ended. An origin knows
/// how many of its tasks are away, and so when it has heard of all.
pub(crate) async fn direct(endpoint: &Endpoint<'_>, mut holdings: Holdings<'_>) -> Routes {
    endpoint.enter(Stage::Named("the announcing of the plan"));
    let rank = endpoint.rank as u32;
    let mut unlocated = holdings.first_mobile - (holdings.side.mobile - holdings.side.guests);
    let mut routes = Routes::default();

    let list = holdings.take_list();
    let guests = sort::positions_where(&list, |task| task.key.origin != rank);
    let guests: Vec<Item> = guests.into_iter().map(|at| Item::from(&list[at as usize])).collect();
    drop(list);
    let guests = sort::ascending(guests, |item| {
        u64::from(item.key.origin) << 32 | u64::from(item.key.index)
    });
    for items in guests.chunk_by(|one, other| one.key.origin == other.key.origin) {
        let origin = items[0].key.origin as usize;
        let notice = items.iter().map(|item| (item.key.index, item.bytes));
        ListWriter::new(endpoint, origin, Tag::Notice).list(notice).finish();
        routes.imports.insert(origin, items.to_vec());
    }
    drop(guests);
    while unlocated > 0 {
        let mut notice = ListReader::from_any(endpoint, Tag::Notice).await;
        let item = |(index, bytes)| Item { key: TaskKey { origin: rank, index }, bytes };
        let items = notice.list_with(item).await;
        unlocated -= items.iter().map(|item| u64::from(item.key.tasks())).sum::<u64>();
        routes.exports.insert(notice.from, items);
    }
    holdings.bundles.open_up(endpoint, &mut routes, false).await;
    routes
}

/// Collective: each handover as a route of its own, with its round.
pub(crate) async fn step_by_step(
    endpoint: &Endpoint<'_>,
    mut holdings: Holdings<'_>,
) -> Vec<(usize, Routes)> {
    endpoint.enter(Stage::Named("the announcing of the plan"));
    let mut steps = holdings.handovers.take().unwrap_or_default();
    for (_, routes) in &mut steps {
        holdings.bundles.open_up(endpoint, routes, true).await;
    }
    steps
}
