//! Computes rows wherever there is room, and brings their results back. Nothing changes owner.

mod objects;
mod rows;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Instant;

use futures_lite::future::poll_once;

use crate::call::Call;
use crate::collective::Compiled;
use crate::collective::reduce::all_reduce;
use crate::error::{Error, Result};
use crate::migrate::routes::{Item, Routes};
use crate::options::Options;
use crate::plan::settings::Settings;
use crate::plan::tasks::inventory::Inventory;
use crate::transport::{Endpoint, Stage, Tag};
pub(crate) use objects::Objects;
pub(crate) use rows::{Fault, Rows};

/// A rank computes its own rows in so many batches. MPI may move messages only between them.
const BATCHES: usize = 16;

/// Collective. Decides which rows leave. Only the speeds, the tolerance and the topology hold, since no
/// rank keeps what it gets.
pub(crate) fn route<'f>(
    call: &'f Call<'_>,
    inventory: Inventory<'f>,
) -> Compiled<'f, Result<Routes>> {
    Box::pin(async move {
        let Settings { options, nodes, schedule, .. } = call.settings;
        let Options { tolerance, seed, rounds, ref speeds, .. } = *options;
        let options = Options { tolerance, seed, rounds, speeds: speeds.clone(), ..Options::new() };
        let settings = Settings::new(options, Rc::clone(nodes), schedule.clone());
        let routed = Call::new(call.endpoint, &settings, Instant::now()).route(inventory).await?;
        Ok(routed.legs.into_iter().next().expect("with no cap, there is one leg").routes)
    })
}

/// Collective. The rank has so many rows in all. After a failure every message is still sent and
/// received, so that no rank is left waiting.
pub(crate) fn compute<'f>(
    endpoint: &'f Endpoint<'_>,
    routes: Routes,
    count: usize,
    rows: &'f mut dyn Rows,
) -> Compiled<'f, Result<()>> {
    Box::pin(async move {
        endpoint.enter(Stage::Named("the computing of offloaded rows"));
        let positions = |(to, items): (usize, Vec<Item>)| {
            (to, items.iter().map(|item| item.key.index).collect())
        };
        let mut work = Work {
            endpoint,
            rows,
            lent: routes.exports.into_iter().map(positions).collect(),
            borrowed: routes.imports.into_iter().map(|(from, items)| (from, items.len())).collect(),
            replies: Vec::new(),
            fault: None,
        };
        for (&to, rows) in &work.lent {
            let packed = work.rows.pack(rows);
            send(endpoint, to, Tag::Pair, packed, &mut work.fault);
        }
        let mut lent: Vec<u32> = work.lent.values().flatten().copied().collect();
        lent.sort_unstable();
        let staying = work.rows.order(count as u32, &lent);
        // Even with no rows the function is called, since only it can tell Python their results' type.
        let batches = staying.chunks(staying.len().div_ceil(BATCHES).max(1));
        for batch in batches.chain(staying.is_empty().then_some(&[][..])) {
            work.take_mail(false).await;
            work.fault = work.fault.take().or_else(|| work.rows.compute(batch).err());
        }
        work.take_mail(true).await;
        for (rows, message) in work.replies {
            work.fault = work.fault.or_else(|| work.rows.unpack(&rows, opened(&message)?).err());
        }
        let fault = work.fault.map(|(kind, cause)| Error::new(kind, endpoint.rank, cause));
        all_reduce(endpoint, (), fault).await
    })
}

struct Work<'a> {
    endpoint: &'a Endpoint<'a>,
    rows: &'a mut dyn Rows,
    /// By rank, the own rows whose results are yet to come, and the number of others' that are.
    lent: BTreeMap<usize, Vec<u32>>,
    borrowed: BTreeMap<usize, usize>,
    /// Own rows, and the message with their results.
    replies: Vec<(Vec<u32>, Vec<u8>)>,
    fault: Option<Fault>,
}

impl Work<'_> {
    /// Deals with the messages that have come, or with all if it `waits`. Others' rows go first, so that
    /// their results travel while this rank computes its own.
    async fn take_mail(&mut self, waits: bool) {
        for (from, count) in self.borrowed.clone() {
            let Some(message) = self.receive(from, Tag::Pair, waits).await else { continue };
            let packed = opened(&message).filter(|_| self.fault.is_none());
            match packed.map(|packed| self.rows.compute_packed(packed, count)) {
                Some(results) => send(self.endpoint, from, Tag::Reply, results, &mut self.fault),
                None => self.endpoint.send_bytes(from, Tag::Reply, Vec::new()),
            }
            self.borrowed.remove(&from);
        }
        for to in self.lent.keys().copied().collect::<Vec<_>>() {
            let Some(message) = self.receive(to, Tag::Reply, waits).await else { continue };
            self.replies.push((self.lent.remove(&to).expect("they are lent"), message));
        }
    }

    async fn receive(&self, from: usize, tag: Tag, waits: bool) -> Option<Vec<u8>> {
        let arrival = self.endpoint.receive_bytes(from, tag);
        if waits { Some(arrival.await) } else { poll_once(arrival).await }
    }
}

/// A message ends in one byte more than was `packed`, or is empty after a failure.
fn send(
    endpoint: &Endpoint<'_>,
    to: usize,
    tag: Tag,
    packed: Result<Vec<u8>, Fault>,
    fault: &mut Option<Fault>,
) {
    let mut message = Vec::new();
    match packed {
        Ok(packed) => {
            message = packed;
            message.push(0);
        }
        Err(cause) => *fault = fault.take().or(Some(cause)),
    }
    endpoint.send_bytes(to, tag, message);
}

fn opened(message: &[u8]) -> Option<&[u8]> {
    message.split_last().map(|(_, packed)| packed)
}
