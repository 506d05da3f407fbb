//! One rank's share of the graph, and what it tells the ranks that share links with it.

use crate::codec::Record;
use crate::partition::CsrGraph;
use crate::task::TaskKey;
use crate::transport::lists::{ListReader, ListWriter};
use crate::transport::{Endpoint, Tag};
use crate::tuning::links as tuning;

/// A link's end counts the rank's own vertices and then its *ghosts*: other ranks' vertices that
/// they are linked to.
pub(super) struct DistributedGraph {
    pub(super) local: CsrGraph,
    /// Each ghost's rank and its number there, in order.
    pub(super) ghosts: Vec<TaskKey>,
    /// For each rank that has ghosts here, in order, the own vertices that are ghosts there.
    pub(super) interfaces: Vec<(usize, Vec<u32>)>,
    /// Whether each end is a *hub*, with far more links on this rank than is usual. It is empty if none is.
    hubs: Vec<bool>,
}

impl DistributedGraph {
    pub(super) fn new(local: CsrGraph, ghosts: Vec<TaskKey>) -> Self {
        let (mut interfaces, mut interface_of) = (Vec::new(), Vec::with_capacity(ghosts.len()));
        for run in ghosts.chunk_by(|one, other| one.origin == other.origin) {
            interface_of.resize(interface_of.len() + run.len(), interfaces.len());
            interfaces.push((run[0].origin as usize, Vec::new()));
        }
        let (count, mut vertex, mut degrees) = (local.len() as u32, 0, vec![0; ghosts.len()]);
        for (place, link) in (0..).zip(&local.links).filter(|(_, link)| link.0 >= count) {
            while local.starts[vertex as usize + 1] <= place {
                vertex += 1;
            }
            degrees[(link.0 - count) as usize] += 1;
            let interface = &mut interfaces[interface_of[(link.0 - count) as usize]].1;
            if interface.last() != Some(&vertex) {
                interface.push(vertex);
            }
        }
        let usual = *tuning::HUB_DEGREE * local.links.len().div_ceil(local.len().max(1));
        let degrees = local.starts.windows(2).map(|row| row[1] - row[0]).chain(degrees);
        let hubs = degrees.map(|degree| degree as usize > usual);
        let hubs = if hubs.clone().any(|is_hub| is_hub) { hubs.collect() } else { Vec::new() };
        Self { local, ghosts, interfaces, hubs }
    }

    pub(super) fn has_hubs(&self) -> bool {
        !self.hubs.is_empty()
    }

    #[inline]
    pub(super) fn is_hub(&self, end: u32) -> bool {
        self.hubs.get(end as usize) == Some(&true)
    }

    /// Counts the own vertices and the ghosts.
    pub(super) fn ends(&self) -> usize {
        self.local.len() + self.ghosts.len()
    }

    /// Whether a link of `vertex` is cut. `labels` has the ghosts' too.
    #[inline]
    pub(super) fn is_on_boundary(&self, vertex: usize, labels: &[u32]) -> bool {
        let (own, links) = (labels[vertex], self.local.links_of(vertex).iter());
        // A branch for each link would take longer than reading them all.
        links.fold(0, |differs, link| differs | (labels[link.0 as usize] ^ own)) != 0
    }

    /// Names a vertex on all ranks.
    pub(super) fn key(&self, end: u32, rank: usize) -> TaskKey {
        match (end as usize).checked_sub(self.local.len()) {
            Some(ghost) => self.ghosts[ghost],
            None => TaskKey { origin: rank as u32, index: end },
        }
    }

    /// Given a value for each own vertex, puts one for each ghost after them. It involves only
    /// linked ranks.
    pub(super) async fn share<V: Record + Copy>(
        &self,
        endpoint: &Endpoint<'_>,
        values: &mut Vec<V>,
    ) {
        for (peer, interface) in &self.interfaces {
            let list = interface.iter().map(|&vertex| values[vertex as usize]);
            ListWriter::new(endpoint, *peer, Tag::Ghosts).list(list).finish();
        }
        values.truncate(self.local.len());
        values.reserve_exact(self.ghosts.len());
        for (peer, _) in &self.interfaces {
            values.extend(ListReader::new(endpoint, *peer, Tag::Ghosts).list::<V>().await);
        }
    }
}

/// Returns the distinct `keys` in order, and the place of each among them.
pub(super) fn distinct(keys: impl Iterator<Item = TaskKey>) -> (Vec<TaskKey>, Vec<u32>) {
    let mut order: Vec<(u64, u32)> = keys.map(TaskKey::as_number).zip(0..).collect();
    order.sort_unstable_by_key(|entry| entry.0);
    let (mut distinct, mut places) = (Vec::new(), vec![0; order.len()]);
    for (both, position) in order {
        let key = TaskKey { origin: (both >> 32) as u32, index: both as u32 };
        if distinct.last() != Some(&key) {
            distinct.push(key);
        }
        places[position as usize] = distinct.len() as u32 - 1;
    }
    (distinct, places)
}
