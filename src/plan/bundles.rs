//! Bundles: one descriptor for a fixed number of very light tasks.
//!
//! Refine may have to shift a hundred thousand tasks of which no single one matters. It plans
//! with bundles instead, and their members are named only when a route is final.

use std::collections::HashMap;

use crate::migrate::routes::{Item, Routes};
use crate::task::{Descriptor, TaskKey};
use crate::transport::{Endpoint, Tag};

const MEMBERS: usize = TaskKey::BUNDLE_SIZE as usize;
/// A bundle weighs at most this share of a typical load, well within any usual tolerance.
const HEAVIEST_BUNDLE: f64 = 1.0 / 512.0;
/// A member's position and size on the wire.
const MEMBER_BYTES: usize = 12;

type Member = [u8; MEMBER_BYTES];

#[derive(Default)]
pub(super) struct Bundles {
    /// Tasks lighter than this are bundled; none by default.
    light_below: f64,
    /// Of this rank's own bundles, in order.
    members: Vec<Member>,
    /// Tasks that await enough others.
    open: Vec<Descriptor>,
    /// Of other ranks' bundles that may travel on from here.
    visiting: HashMap<TaskKey, Box<[Member]>>,
}

impl Bundles {
    pub(super) fn enable(&mut self, typical_load: f64) {
        self.light_below = typical_load * HEAVIEST_BUNDLE / MEMBERS as f64;
    }

    pub(super) fn expect(&mut self, tasks: usize) {
        self.members.reserve(if self.light_below > 0.0 { tasks } else { 0 });
    }

    /// Puts `task` in `out`, on its own or in due course within a bundle.
    #[inline]
    pub(super) fn add(&mut self, task: Descriptor, out: &mut Vec<Descriptor>) {
        if task.weight >= self.light_below || task.weight == 0.0 {
            return out.push(task);
        }
        self.open.push(task);
        if self.open.len() == MEMBERS {
            let key = TaskKey::bundle(task.key.origin, self.members.len() / MEMBERS);
            let (weight, bytes) = self
                .open
                .iter()
                .fold((0.0, 0), |sum, task| (sum.0 + task.weight, sum.1 + task.bytes));
            out.push(Descriptor { weight, bytes, key });
            self.members.extend(self.open.drain(..).map(|task| member(task.key.index, task.bytes)));
        }
    }

    /// Puts the tasks left over in `out`.
    pub(super) fn flush(&mut self, out: &mut Vec<Descriptor>) {
        out.append(&mut self.open);
    }

    /// Replaces the bundles on `routes` by their members, which senders tell receivers, and puts
    /// each route in order of key. With `travel_on`, remembers the members received.
    pub(super) async fn open_up(
        &mut self,
        endpoint: &Endpoint<'_>,
        routes: &mut Routes,
        travel_on: bool,
    ) {
        let has_bundles =
            |items: &[Item]| items.iter().any(|item| item.key.bundle_number().is_some());
        let mut sent = Vec::new();
        for (&to, items) in routes.exports.iter_mut().filter(|(_, items)| has_bundles(items)) {
            let members: Vec<&[Member]> =
                items.iter().filter_map(|item| self.members_of(item.key, endpoint.rank)).collect();
            endpoint.send_bytes(to, Tag::Pair, members.concat().into_flattened());
            sent.push((items, members));
        }
        // Only now, so that the receivers work at the same time.
        for (items, members) in sent {
            *items = expand(items, members.into_iter());
        }
        for (&from, items) in routes.imports.iter_mut().filter(|(_, items)| has_bundles(items)) {
            let message = endpoint.receive_bytes(from, Tag::Pair).await;
            let members = message.as_chunks::<MEMBER_BYTES>().0.chunks(MEMBERS);
            if travel_on {
                let keys =
                    items.iter().map(|item| item.key).filter(|key| key.bundle_number().is_some());
                self.visiting.extend(keys.zip(members.clone().map(Box::from)));
            }
            *items = expand(items, members);
        }
    }

    fn members_of(&self, key: TaskKey, rank: usize) -> Option<&[Member]> {
        let number = key.bundle_number()?;
        Some(if key.origin as usize == rank {
            &self.members[number * MEMBERS..][..MEMBERS]
        } else {
            &self.visiting[&key]
        })
    }
}

fn member(index: u32, bytes: u64) -> Member {
    let mut member = [0; MEMBER_BYTES];
    member[..4].copy_from_slice(&index.to_le_bytes());
    member[4..].copy_from_slice(&bytes.to_le_bytes());
    member
}

/// `members` holds those of each bundle among `items`, in turn.
fn expand<'a>(items: &[Item], members: impl ExactSizeIterator<Item = &'a [Member]>) -> Vec<Item> {
    let (bundles, mut singles): (Vec<Item>, Vec<Item>) =
        items.iter().partition(|item| item.key.bundle_number().is_some());
    singles.sort_unstable_by_key(|item| item.key);
    let mut expanded = Vec::with_capacity(singles.len() + members.len() * MEMBERS);
    let mut singles = singles.into_iter().peekable();
    for (bundle, members) in bundles.iter().zip(members) {
        for &[a, b, c, d, ref bytes @ ..] in members {
            let key =
                TaskKey { origin: bundle.key.origin, index: u32::from_le_bytes([a, b, c, d]) };
            while let Some(single) = singles.next_if(|single| single.key < key) {
                expanded.push(single);
            }
            expanded.push(Item { key, bytes: u64::from_le_bytes(*bytes) });
        }
    }
    expanded.extend(singles);
    // The bundles of one draw, from one origin, are in order already.
    if !expanded.is_sorted_by_key(|item| item.key) {
        expanded.sort_by_key(|item| item.key);
    }
    expanded
}
