//! The receiving half of a migration.

use std::collections::BTreeMap;

use super::migrator::Migrator;
use super::routes::{Item, Routes};
use super::wire::{LENGTH_BYTES, Receipt, WITHHELD};
use crate::error::{Error, ErrorKind};

struct Route<'a> {
    items: &'a [Item],
    granted: usize,
    settled: usize,
}

pub(super) struct Inbound<'a> {
    /// The unfinished routes, by sender.
    routes: BTreeMap<usize, Route<'a>>,
    /// Senders with objects not yet granted.
    waiting: Vec<usize>,
    cap: u64,
}

impl<'a> Inbound<'a> {
    pub(super) fn new(routes: &'a Routes, cap: u64) -> Self {
        let route = |(&from, items): (&usize, &'a Vec<Item>)| {
            (from, Route { items, granted: 0, settled: 0 })
        };
        Self {
            routes: routes.imports.iter().map(route).collect(),
            waiting: routes.imports.keys().copied().collect(),
            cap,
        }
    }

    pub(super) fn awaited(&self) -> Option<usize> {
        self.routes
            .iter()
            .find(|(_, route)| route.settled < route.granted)
            .map(|(&from, _)| from)
            .or(self.waiting.first().copied())
    }

    /// Grants as many objects as fit under the cap.
    pub(super) fn grant(&mut self, migrator: &mut Migrator<'_>) {
        self.waiting.retain(|from| {
            let route = self.routes.get_mut(from).expect("a waiting route is unfinished");
            let before = route.granted;
            while let Some(item) = route.items.get(route.granted)
                && (item.bytes == 0 || migrator.committed + item.bytes <= self.cap)
            {
                migrator.committed += item.bytes;
                route.granted += 1;
            }
            if route.granted > before {
                let receipt =
                    Receipt { granted: route.granted, settled: route.settled, refused: Vec::new() };
                receipt.send(migrator, *from);
            }
            route.granted < route.items.len()
        });
    }

    pub(super) fn unload(&mut self, migrator: &mut Migrator<'_>, from: usize, mut batch: &[u8]) {
        let route = self.routes.get_mut(&from).expect("a batch comes along a route");
        let mut refused = Vec::new();
        while let Some((length, rest)) = batch.split_first_chunk::<LENGTH_BYTES>() {
            let length = u64::from_le_bytes(*length);
            let (object, rest) =
                rest.split_at(if length == WITHHELD { 0 } else { length as usize });
            let item = route.items[route.settled];
            // Room that was granted is missing only if a departure has failed.
            let fits = item.bytes == 0 || migrator.held + item.bytes <= self.cap;
            let stored = if length == WITHHELD || !fits {
                Err(None)
            } else {
                migrator.store.unpack(item.key, object).map_err(|cause| {
                    let cause = format!(
                        "cannot decode task {} of rank {}: {cause}",
                        item.key.index, item.key.origin
                    );
                    Some(Error::new(ErrorKind::Decode, migrator.endpoint.rank, cause))
                })
            };
            match stored {
                Ok(()) => migrator.held += item.bytes,
                Err(fault) => {
                    migrator.fail(fault);
                    refused.push(route.settled);
                }
            }
            route.settled += 1;
            batch = rest;
        }
        Receipt { granted: route.granted, settled: route.settled, refused }.send(migrator, from);
        if route.settled == route.items.len() {
            self.routes.remove(&from);
        }
    }
}
