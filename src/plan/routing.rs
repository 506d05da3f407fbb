//! Turns what planning decided into routes.

use super::tasks::holdings::Holdings;
use crate::collective::exchange::exchange;
use crate::error::Result;
use crate::migrate::routes::{Item, Leg, Routes};
use crate::task::{Descriptor, TaskInfo, TaskKey};
use crate::transport::lists::{ListReader, ListWriter};
use crate::transport::{Endpoint, Stage, Tag};

/// Collective: each rank tells the origins of its guests where they ended. An origin knows
/// how many of its tasks are away, and so when it has heard of all.
pub(crate) async fn direct(endpoint: &Endpoint<'_>, mut holdings: Holdings<'_>) -> Routes {
    endpoint.enter(Stage::Named("the announcing of the plan"));
    let (rank, phase) = (endpoint.rank as u32, endpoint.begin_phase("notices to origins"));
    let mut unlocated = holdings.first_side.mobile - (holdings.side.mobile - holdings.side.guests);
    let mut routes = Routes::default();

    let (mut guests, mut room) = guests_by_key(holdings.take_guests(), rank);
    while let Some(last) = guests.last() {
        let origin = last.key.origin;
        let items = match guests.partition_point(|item| item.key.origin < origin) {
            0 => std::mem::take(&mut guests),
            start => guests.split_off(start),
        };
        let notice = items.iter().map(|item| (item.key.index, item.bytes));
        ListWriter::new(endpoint, origin as usize, Tag::Phase(phase)).list(notice).finish();
        routes.imports.insert(origin as usize, items);
        // The last route keeps this vector, and should not keep the others' room.
        if guests.len() < guests.capacity() / 2 {
            guests.shrink_to_fit();
        }
    }
    while unlocated > 0 {
        let mut notice = ListReader::from_any(endpoint, phase).await;
        let item = |(index, bytes)| Item { key: TaskKey { origin: rank, index }, bytes };
        let mut items = notice.list_into(std::mem::take(&mut room), item).await;
        items.shrink_to_fit();
        let singles = items.partition_point(|item| item.key.bundle_number().is_none());
        unlocated -= (singles + (items.len() - singles) * TaskKey::BUNDLE_SIZE as usize) as u64;
        routes.exports.insert(notice.from, items);
    }
    // Each route is in order of key, so any bundles come last.
    let mut lasts =
        routes.exports.values().chain(routes.imports.values()).flat_map(|items| items.last());
    if lasts.any(|item| item.key.bundle_number().is_some()) {
        holdings.bundles.open_up(endpoint, &mut routes, false).await;
    }
    routes
}

/// Also returns memory to receive a notice in.
fn guests_by_key(list: Vec<Descriptor>, rank: u32) -> (Vec<Item>, Vec<Item>) {
    // In the list's own memory, and with no branch on whose a task is.
    let mut guests: Vec<Item> = list.into_iter().map(|task| Item::from(&task)).collect();
    let mut kept = 0;
    for position in 0..guests.len() {
        let item = guests[position];
        guests[kept] = item;
        kept += usize::from(item.key.origin != rank);
    }
    guests.truncate(kept);
    guests.shrink_to_fit();
    let room = Item::sort(&mut guests);
    (guests, room)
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

/// Collective. Lets all that is planned so far travel directly, ahead of any later trade.
pub(super) async fn keep_direct_leg(endpoint: &Endpoint<'_>, holdings: &mut Holdings<'_>) {
    let routes = direct(endpoint, holdings.snapshot()).await;
    holdings.legs.push(Leg { round: None, routes });
}

/// Collective. The rank on which each own task is. There must be no bundles.
pub(super) async fn holders(endpoint: &Endpoint<'_>, holdings: &Holdings<'_>) -> Vec<u32> {
    let mut holders = vec![endpoint.rank as u32; holdings.first_side.tasks() as usize];
    for (holder, items) in direct(endpoint, holdings.snapshot()).await.exports {
        items.iter().for_each(|item| holders[item.key.index as usize] = holder as u32);
    }
    holders
}

/// Collective. The reverse: gives own `tasks` to their `holders`. Nothing in `holdings` has moved yet.
pub(super) async fn hand_over(
    endpoint: &Endpoint<'_>,
    holdings: &mut Holdings<'_>,
    tasks: &[TaskInfo],
    holders: &[u32],
) -> Result<()> {
    endpoint.enter(Stage::Named("the handing over of linked tasks"));
    let origin = endpoint.rank as u32;
    let mut leaving: Vec<Descriptor> = (0..)
        .zip(tasks)
        .filter(|&(index, _)| holders[index as usize] != origin)
        .map(|(index, task)| Descriptor {
            weight: task.weight,
            bytes: task.bytes,
            key: TaskKey { origin, index },
        })
        .collect();
    let holder = |task: &Descriptor| holders[task.key.index as usize] as usize;
    leaving.sort_by_key(holder);
    let message = |tasks: &[Descriptor]| {
        let columns =
            holdings.details.as_ref().map(|details| details.columns(tasks.iter().copied()));
        (holder(&tasks[0]), (columns, tasks.to_vec()))
    };
    let messages: Vec<_> =
        leaving.chunk_by(|one, other| holder(one) == holder(other)).map(message).collect();
    let mut arriving = Vec::new();
    for (_, (columns, tasks)) in exchange(endpoint, &messages, None).await? {
        holdings.learn(&tasks, &columns.unwrap_or_default());
        arriving.extend(tasks);
    }
    holdings.resettle(&leaving, arriving);
    Ok(())
}
