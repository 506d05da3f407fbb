//! The pairs of a mesh's elements that share nodes, found an element at a time.

use crate::cli::formats::limits;

pub(super) struct Dual {
    /// Where each element's nodes begin in `higher`.
    starts: Vec<usize>,
    /// The elements of each node in turn, rising.
    elements: Vec<u32>,
    /// For each node of each element, the stretch of `elements` that has its higher ones.
    higher: Vec<(usize, usize)>,
    /// The next element, and the neighbours of the one before it that are yet to be given.
    next: usize,
    pending: Vec<u32>,
    /// For each element, how many nodes it shares with the one at hand. It is 0 between elements.
    shared: Vec<u32>,
}

impl Dual {
    /// `uses` has a node and its element, and `starts` where each element's begin, and the last one's end.
    pub(super) fn new(starts: Vec<usize>, mut uses: Vec<(u64, u32)>) -> Result<Self, String> {
        uses.sort_unstable();
        let nodes = || uses.chunk_by(|one, other| one.0 == other.0);
        let pairs: u128 = nodes().map(|node| (node.len() as u128).pow(2) / 2).sum();
        let most = limits::MESH_PAIRS + limits::MESH_PAIRS_AN_ENTRY * uses.len() as u128;
        if let Some(hub) = nodes().max_by_key(|node| node.len()).filter(|_| pairs > most) {
            return Err(format!(
                "about {pairs} pairs of elements meet at its nodes, above the limit of {most} for its size; \
                 node {} is in {} elements",
                hub[0].0,
                hub.len()
            ));
        }
        let (mut higher, mut free, mut first) = (vec![(0, 0); uses.len()], starts.clone(), 0);
        for node in nodes() {
            for (place, &(_, element)) in (first..).zip(node) {
                higher[free[element as usize]] = (place + 1, first + node.len());
                free[element as usize] += 1;
            }
            first += node.len();
        }
        let (elements, shared) =
            (uses.iter().map(|own| own.1).collect(), vec![0; starts.len() - 1]);
        Ok(Self { starts, elements, higher, next: 0, pending: Vec::new(), shared })
    }

    /// The lower element comes first. As in METIS, all but one of an element's nodes are `common` enough.
    pub(super) fn next_pair(&mut self, common: usize) -> Option<(u32, u32)> {
        let size = |element: usize| self.starts[element + 1] - self.starts[element];
        while self.pending.is_empty() && self.next < self.shared.len() {
            for &(from, to) in &self.higher[self.starts[self.next]..self.starts[self.next + 1]] {
                for &other in &self.elements[from..to] {
                    self.shared[other as usize] += 1;
                    if self.shared[other as usize] == 1 {
                        self.pending.push(other);
                    }
                }
            }
            self.pending.retain(|&other| {
                let needed = common.min(size(self.next).min(size(other as usize)) - 1);
                std::mem::take(&mut self.shared[other as usize]) as usize >= needed
            });
            self.next += 1;
        }
        self.pending.pop().map(|other| (self.next as u32 - 1, other))
    }
}
