//! Computes rows wherever there is room, and brings their results back. Nothing changes owner.

mod objects;
mod rows;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, VecDeque};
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
/// Rows travel in as many, so that packing, computing and unpacking overlap, but in none shorter than this.
const SHORTEST_MESSAGE: usize = 1024;

/// Both ends cut a list alike.
fn messages(items: &[Item]) -> impl Iterator<Item = &[Item]> {
    items.chunks(items.len().div_ceil(BATCHES).max(SHORTEST_MESSAGE))
}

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
        let positions = |items: &[Item]| items.iter().map(|item| item.key.index).collect();
        let exports =
            routes.exports.iter().map(|(to, items)| (*to, messages(items).map(positions)));
        let imports =
            routes.imports.iter().map(|(from, items)| (*from, messages(items).map(<[_]>::len)));
        let mut work = Work {
            endpoint,
            rows,
            lent: exports.map(|(to, messages)| (to, messages.collect())).collect(),
            borrowed: imports.map(|(from, counts)| (from, counts.collect())).collect(),
            replies: Vec::new(),
            fault: None,
        };
        for (&to, messages) in &work.lent {
            for rows in messages {
                send(endpoint, to, Tag::Pair, work.rows.pack(rows), &mut work.fault);
            }
        }
        let mut lent: Vec<u32> = work.lent.values().flatten().flatten().copied().collect();
        lent.sort_unstable();
        let staying = work.rows.order(count as u32, &lent);
        // Even with no rows the function is called, since only it can tell Python their results' type.
        let batches = staying.chunks(staying.len().div_ceil(BATCHES).max(1));
        for batch in batches.chain(staying.is_empty().then_some(&[][..])) {
            work.take_mail(false).await;
            work.fault = work.fault.take().or_else(|| work.rows.compute(batch).err());
        }
        work.take_mail(true).await;
        let fault = work.fault.map(|(kind, cause)| Error::new(kind, endpoint.rank, cause));
        all_reduce(endpoint, (), fault).await
    })
}

struct Work<'a> {
    endpoint: &'a Endpoint<'a>,
    rows: &'a mut dyn Rows,
    /// By rank and message, the own rows whose results are yet to come, and the number of others' that are.
    lent: BTreeMap<usize, VecDeque<Vec<u32>>>,
    borrowed: BTreeMap<usize, VecDeque<usize>>,
    /// Own rows, and the message with their results.
    replies: Vec<(Vec<u32>, Vec<u8>)>,
    fault: Option<Fault>,
}

impl Work<'_> {
    /// Deals with the messages that have come, or with all once its own rows are `computed`. Others' rows go
    /// first, so that their results travel meanwhile.
    async fn take_mail(&mut self, computed: bool) {
        let Self { endpoint, rows, lent, borrowed, replies, fault } = self;
        for (&from, counts) in borrowed {
            while let Some(&count) = counts.front()
                && let Some(message) = receive(endpoint, from, Tag::Pair, computed).await
            {
                counts.pop_front();
                match opened(&message).filter(|_| fault.is_none()) {
                    Some(packed) => {
                        send(endpoint, from, Tag::Reply, rows.compute_packed(packed, count), fault)
                    }
                    None => endpoint.send_bytes(from, Tag::Reply, Vec::new()),
                }
            }
        }
        let mut unpack = |replies: &mut Vec<(Vec<u32>, Vec<u8>)>| {
            for (own, message) in replies.extract_if(.., |_| computed) {
                *fault = fault.take().or_else(|| rows.unpack(&own, opened(&message)?).err());
            }
        };
        unpack(replies);
        for (&to, messages) in lent {
            while !messages.is_empty()
                && let Some(message) = receive(endpoint, to, Tag::Reply, computed).await
            {
                replies.extend(messages.pop_front().map(|own| (own, message)));
                unpack(replies);
            }
        }
    }
}

async fn receive(endpoint: &Endpoint<'_>, from: usize, tag: Tag, waits: bool) -> Option<Vec<u8>> {
    let arrival = endpoint.receive_bytes(from, tag);
    if waits { Some(arrival.await) } else { poll_once(arrival).await }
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
