//! Connected components, by union-find with path halving.

use super::graph::CsrGraph;
use crate::collective::id_map::NONE;

/// Numbers the sets of vertices that have one label and are connected, and counts them.
pub(crate) fn components(graph: &CsrGraph, labels: &[u32]) -> (Vec<u32>, usize) {
    let mut sets = DisjointSets::new(graph.len());
    for (vertex, &label) in (0..graph.len() as u32).zip(labels) {
        for &(end, _) in graph.links_of(vertex as usize) {
            if end < vertex && labels[end as usize] == label {
                sets.join(end, vertex);
            }
        }
    }
    sets.numbered()
}

/// A forest in which each root is the lowest member of its set.
pub(crate) struct DisjointSets(Vec<u32>);

impl DisjointSets {
    pub(crate) fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    #[inline]
    fn root(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            self.0[member as usize] = self.0[self.0[member as usize] as usize];
            member = self.0[member as usize];
        }
        member
    }

    #[inline]
    pub(crate) fn join(&mut self, one: u32, other: u32) {
        let (one, other) = (self.root(one), self.root(other));
        self.0[one.max(other) as usize] = one.min(other);
    }

    /// Returns each member's set, and the number of sets.
    pub(crate) fn numbered(self) -> (Vec<u32>, usize) {
        let (mut numbers, mut count) = (vec![NONE; self.0.len()], 0);
        for (member, parent) in self.0.into_iter().enumerate() {
            let is_root = parent as usize == member;
            numbers[member] = if is_root { count } else { numbers[parent as usize] };
            count += u32::from(is_root);
        }
        (numbers, count as usize)
    }
}
