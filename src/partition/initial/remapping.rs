//! Gives each new part to the rank that holds most of it, or its pins, and keeps neighbours on one
//! node: Oliker and Biswas's greedy remapping, and then pairwise swaps. Only parts with equal
//! ceilings change places.

use rustc_hash::FxHashMap;

use crate::collective::id_map::NONE;
use crate::partition::graph::CsrGraph;
use crate::partition::problem::Parts;
use crate::sort;

/// For each part, other parts and the cost of being apart from them.
type Connections = Vec<Vec<(u32, f64)>>;

struct Remapping<'a> {
    parts: &'a Parts,
    /// These lead to the places of homes and of vertices that stay.
    anchors: Connections,
    /// These lead to other new parts, wherever those go.
    links: Connections,
    /// The place that each new part takes.
    places: Vec<u32>,
}

/// Renumbers the open parts in `labels`.
pub(super) fn remap(graph: &CsrGraph, parts: &Parts, labels: &mut [u32]) {
    let (mut anchors, mut links) = (FxHashMap::default(), FxHashMap::default());
    let has_nodes = parts.has_nodes();
    for (vertex, (own, &label)) in graph.vertices.iter().zip(&*labels).enumerate() {
        let mut cost = f64::from(own.move_cost);
        for &(end, link) in graph.links_of(vertex) {
            // A pin in the wrong part would be cut off from all its neighbours.
            cost += if own.pinned { f64::from(link) } else { 0.0 };
            match labels.get(end as usize) {
                Some(&other) if has_nodes && other != label => {
                    *links.entry((label, other)).or_default() += f64::from(link)
                }
                Some(_) => {}
                None => {
                    *anchors.entry((label, end - graph.len() as u32)).or_default() +=
                        f64::from(link)
                }
            }
        }
        *anchors.entry((label, own.home)).or_default() += cost;
    }
    let by_part = |sums: FxHashMap<(u32, u32), f64>| {
        let mut connections: Connections = vec![Vec::new(); parts.list.len()];
        sums.into_iter()
            .for_each(|((part, other), cost)| connections[part as usize].push((other, cost)));
        connections
            .iter_mut()
            .for_each(|connections| connections.sort_unstable_by_key(|connection| connection.0));
        connections
    };
    let places = (0..parts.list.len() as u32).collect();
    let mut remapping =
        Remapping { parts, anchors: by_part(anchors), links: by_part(links), places };
    let mut open: Vec<u32> = parts.open().collect();
    open.sort_by_key(|&part| parts.list[part as usize].node);
    let nodes: Vec<&[u32]> =
        open.chunk_by(|&one, &other| parts.distance(one, other) < 2.0).collect();
    remapping.match_nodes(&nodes);
    remapping.swap(&open);
    labels.iter_mut().for_each(|label| *label = remapping.places[*label as usize]);
}

impl Remapping<'_> {
    fn are_alike(&self, one: u32, other: u32) -> bool {
        self.parts.ceilings_of(one) == self.parts.ceilings_of(other)
    }

    /// Each node's new parts go to one node together, and then each to a rank there.
    fn match_nodes(&mut self, nodes: &[&[u32]]) {
        let are_alike = |one: &[u32], other: &[u32]| {
            one.len() == other.len()
                && one.iter().zip(other).all(|(&one, &other)| self.are_alike(one, other))
        };
        let node_of =
            |part: u32| nodes.iter().position(|node| self.parts.distance(node[0], part) < 2.0);
        let node_of: Vec<Option<usize>> = (0..self.places.len() as u32).map(node_of).collect();
        let mut overlaps = vec![0.0; nodes.len() * nodes.len()];
        for (node, &part) in nodes
            .iter()
            .enumerate()
            .flat_map(|(node, parts)| parts.iter().map(move |part| (node, part)))
        {
            for &(place, cost) in &self.anchors[part as usize] {
                node_of[place as usize]
                    .iter()
                    .for_each(|other| overlaps[node * nodes.len() + other] += cost);
            }
        }
        let overlaps = overlaps
            .into_iter()
            .enumerate()
            .map(|(at, cost)| (cost, at / nodes.len(), at % nodes.len()));
        let to_nodes = greedy(nodes.len(), overlaps.collect(), &|one, other| {
            are_alike(nodes[one], nodes[other])
        });
        for (new, old) in nodes.iter().zip(to_nodes.into_iter().map(|node| nodes[node])) {
            let overlaps = new.iter().enumerate().flat_map(|(slot, &part)| {
                let anchors = self.anchors[part as usize].iter();
                anchors.filter_map(move |&(place, cost)| {
                    Some((cost, slot, old.binary_search(&place).ok()?))
                })
            });
            let slots = greedy(new.len(), overlaps.collect(), &|one, other| {
                self.are_alike(new[one], old[other])
            });
            new.iter().zip(slots).for_each(|(&part, slot)| self.places[part as usize] = old[slot]);
        }
    }

    fn cost(&self, part: u32) -> f64 {
        let distance = |place: u32| self.parts.distance(self.places[part as usize], place);
        let anchors =
            self.anchors[part as usize].iter().map(|&(place, cost)| cost * distance(place));
        let links = self.links[part as usize]
            .iter()
            .map(|&(other, cost)| cost * distance(self.places[other as usize]));
        anchors.chain(links).sum()
    }

    /// Lets two parts change places wherever that costs less.
    fn swap(&mut self, open: &[u32]) {
        // Sums may round, so that a gain is none, and the passes must be bounded.
        for _ in 0..open.len() {
            let mut has_swapped = false;
            for (&one, &other) in open
                .iter()
                .enumerate()
                .flat_map(|(at, one)| open[..at].iter().map(move |other| (one, other)))
            {
                let is_drawn = |part: u32, to: u32| {
                    let (here, there) = (self.places[part as usize], self.places[to as usize]);
                    let is_nearer = |place: u32| {
                        self.parts.distance(there, place) < self.parts.distance(here, place)
                    };
                    self.anchors[part as usize].iter().any(|connection| is_nearer(connection.0))
                        || self.links[part as usize]
                            .iter()
                            .any(|connection| is_nearer(self.places[connection.0 as usize]))
                };
                if (is_drawn(one, other) || is_drawn(other, one)) && self.are_alike(one, other) {
                    let before = self.cost(one) + self.cost(other);
                    self.places.swap(one as usize, other as usize);
                    if self.cost(one) + self.cost(other) < before {
                        has_swapped = true;
                    } else {
                        self.places.swap(one as usize, other as usize);
                    }
                }
            }
            if !has_swapped {
                return;
            }
        }
    }
}

/// Returns a slot for each of `count` items, the largest of the `(overlap, item, slot)` first. As many
/// items as slots must be of each kind.
fn greedy(
    count: usize,
    mut overlaps: Vec<(f64, usize, usize)>,
    suits: &dyn Fn(usize, usize) -> bool,
) -> Vec<usize> {
    sort::by_float(&mut overlaps, |overlap| -overlap.0);
    let (mut slots, mut is_taken) = (vec![NONE as usize; count], vec![false; count]);
    let others = (0..count).flat_map(|item| (0..count).map(move |slot| (item, slot)));
    for (item, slot) in overlaps.into_iter().map(|(_, item, slot)| (item, slot)).chain(others) {
        if slots[item] == NONE as usize && !is_taken[slot] && suits(item, slot) {
            (slots[item], is_taken[slot]) = (slot, true);
        }
    }
    slots
}
