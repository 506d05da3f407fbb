//! The sending half of a migration.

use std::collections::{BTreeMap, VecDeque};

use super::migrator::Migrator;
use super::routes::{Item, Routes};
use super::wire::{BATCH, LENGTH_BYTES, Receipt, WITHHELD};
use crate::error::{Error, ErrorKind};

/// Enough batches to one peer to overlap encoding, transfer and decoding, and few enough to
/// still be in cache when they are read.
const BATCHES_IN_FLIGHT: usize = 4;

struct Route<'a> {
    items: &'a [Item],
    granted: usize,
    sent: usize,
    settled: usize,
    /// The lengths of the batches not yet settled.
    in_flight: VecDeque<usize>,
    is_queued: bool,
}

impl Route<'_> {
    fn can_ship(&self) -> bool {
        self.sent < self.granted && self.in_flight.len() < BATCHES_IN_FLIGHT
    }
}

pub(super) struct Outbound<'a> {
    /// The unfinished routes, by receiver.
    routes: BTreeMap<usize, Route<'a>>,
    /// Receivers whose routes can ship, in turn.
    queue: VecDeque<usize>,
    batch_bytes: usize,
    in_flight: usize,
    most_in_flight: usize,
}

impl<'a> Outbound<'a> {
    pub(super) fn new(routes: &'a Routes, window_bytes: usize) -> Self {
        let route = |(&to, items): (&usize, &'a Vec<Item>)| {
            (
                to,
                Route {
                    items,
                    granted: 0,
                    sent: 0,
                    settled: 0,
                    in_flight: VecDeque::new(),
                    is_queued: false,
                },
            )
        };
        Self {
            routes: routes.exports.iter().map(route).collect(),
            queue: VecDeque::new(),
            batch_bytes: window_bytes / 256,
            in_flight: 0,
            // An object in flight exists up to three times over: as bytes at either end, and
            // decoded before its original is dropped.
            most_in_flight: window_bytes / 4,
        }
    }

    pub(super) fn awaited(&self) -> Option<usize> {
        self.routes.keys().next().copied()
    }

    /// Sends batches until the window is full.
    pub(super) fn ship(&mut self, migrator: &mut Migrator<'_>) {
        while self.in_flight < self.most_in_flight
            && let Some(to) = self.queue.pop_front()
        {
            let route = self.routes.get_mut(&to).expect("a queued route is unfinished");
            let (batch, count) =
                pack(migrator, &route.items[route.sent..route.granted], self.batch_bytes);
            route.sent += count;
            route.in_flight.push_back(batch.len());
            self.in_flight += batch.len();
            migrator.endpoint.send_bytes(to, migrator.tag, batch);
            route.is_queued = route.can_ship();
            self.queue.extend(route.is_queued.then_some(to));
        }
    }

    pub(super) fn settle(&mut self, migrator: &mut Migrator<'_>, to: usize, receipt: Receipt) {
        let route = self.routes.get_mut(&to).expect("a receipt comes along a route");
        if receipt.settled > route.settled {
            self.in_flight -= route.in_flight.pop_front().expect("a receipt settles one batch");
        }
        let mut refused = receipt.refused.into_iter().peekable();
        for position in route.settled..receipt.settled {
            let item = route.items[position];
            migrator.committed -= item.bytes;
            if refused.next_if_eq(&position).is_some() {
                migrator.fail(None);
            } else {
                migrator.store.release(item.key);
                migrator.held -= item.bytes;
            }
        }
        (route.granted, route.settled) = (receipt.granted, receipt.settled);
        if route.settled == route.items.len() {
            self.routes.remove(&to);
        } else if route.can_ship() && !std::mem::replace(&mut route.is_queued, true) {
            self.queue.push_back(to);
        }
    }
}

/// A batch of about `target` bytes from the front of `items`, and how many it covers.
fn pack(migrator: &mut Migrator<'_>, items: &[Item], target: usize) -> (Vec<u8>, usize) {
    // Room for the encoding's own fields, so that a large object is not copied by regrowth.
    const ENVELOPE: usize = LENGTH_BYTES + 64;
    let mut expected = 1;
    for item in items {
        expected += (item.bytes as usize).min(1 << 32) + ENVELOPE;
        if expected >= target {
            break;
        }
    }
    let mut batch = Vec::new();
    // A declared size may be far above the real one, so failing to reserve it is no error.
    let _ = batch.try_reserve_exact(expected);
    batch.push(BATCH);
    let mut count = 0;
    for item in items {
        let start = batch.len() + LENGTH_BYTES;
        if count > 0 && start as u64 + item.bytes >= target as u64 {
            break;
        }
        batch.resize(start, 0);
        let packed = (!migrator.withholds).then(|| migrator.store.pack(item.key, &mut batch));
        let length = match packed {
            None => WITHHELD,
            Some(Ok(())) => (batch.len() - start) as u64,
            Some(Err(cause)) => {
                batch.truncate(start);
                let cause = format!(
                    "cannot encode task {} of rank {}: {cause}",
                    item.key.index, item.key.origin
                );
                migrator.fail(Some(Error::new(ErrorKind::Encode, migrator.endpoint.rank, cause)));
                WITHHELD
            }
        };
        batch[start - LENGTH_BYTES..start].copy_from_slice(&length.to_le_bytes());
        migrator.payload_bytes += ((batch.len() - start) as u64).min(item.bytes);
        count += 1;
    }
    (batch, count)
}
