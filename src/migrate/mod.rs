//! Moves objects along routes, within a fixed window and under the memory cap.
//!
//! The receiver grants objects as it has room for them. The sender encodes those in batches, and
//! drops each only on the receipt that says it was decoded. An object that fails at either end
//! stays with its sender and the rest go on, so every task is always held exactly once.

mod inbound;
mod migrator;
mod outbound;
pub(crate) mod routes;
pub(crate) mod store;
#[cfg(test)]
mod tests;
mod wire;

use crate::options::Options;
use crate::transport::{Endpoint, Tag};
use inbound::Inbound;
pub(crate) use migrator::Migrator;
use outbound::Outbound;
use routes::Routes;
use store::Store;

impl<'a> Migrator<'a> {
    /// `held` is the rank's bytes before anything moves.
    pub(crate) fn new(
        endpoint: &'a Endpoint<'a>,
        options: &Options,
        store: &'a mut dyn Store,
        held: u64,
    ) -> Self {
        Self {
            endpoint,
            store,
            cap: options.max_bytes_per_rank.unwrap_or(u64::MAX),
            window_bytes: options.window_bytes,
            committed: held,
            held,
            is_whole: true,
            withholds: false,
            tag: Tag::Pair,
            payload_bytes: 0,
            fault: None,
        }
    }

    /// With `is_trade`, involves only the one peer on `routes`. Otherwise all ranks must call it.
    pub(crate) async fn run(&mut self, routes: &Routes, is_trade: bool) {
        let phase = (!is_trade).then(|| self.endpoint.begin_phase("migration"));
        self.tag = phase.map_or(Tag::Pair, Tag::Phase);
        self.withholds = !self.is_whole;
        let mut inbound = Inbound::new(routes, self.cap);
        let mut outbound = Outbound::new(routes, self.window_bytes);
        loop {
            inbound.grant(self);
            outbound.ship(self);
            let Some(expected) = inbound.awaited().or(outbound.awaited()) else { return };
            let (from, message) = match phase {
                Some(phase) => self.endpoint.receive_any(phase, Some(expected)).await,
                None => (expected, self.endpoint.receive_bytes(expected, self.tag).await),
            };
            match message[0] {
                wire::BATCH => inbound.unload(self, from, &message[1..]),
                _ => outbound.settle(self, from, self.endpoint.read(from, &message[1..])),
            }
        }
    }
}
