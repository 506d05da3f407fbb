//! Which ranks share a node.

use std::collections::HashMap;

/// Nodes are numbered in the order of their lowest ranks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Nodes {
    /// Consecutive ranks fill each node in turn: the usual layout, which needs no table.
    Blocks {
        ranks: usize,
        per_node: usize,
    },
    Listed {
        node_of: Vec<u32>,
        members: Vec<Vec<u32>>,
    },
}

impl Nodes {
    pub(crate) fn blocks(ranks: usize, per_node: usize) -> Self {
        Self::Blocks { ranks, per_node: per_node.min(ranks) }
    }

    /// From each rank's host, under any numbering of the hosts.
    pub(crate) fn from_hosts(hosts: &[u64]) -> Self {
        let mut numbers = HashMap::new();
        let mut members: Vec<Vec<u32>> = Vec::new();
        let mut node_of = Vec::with_capacity(hosts.len());
        for (rank, host) in hosts.iter().enumerate() {
            let node = *numbers.entry(host).or_insert_with(|| {
                members.push(Vec::new());
                members.len() - 1
            });
            members[node].push(rank as u32);
            node_of.push(node as u32);
        }
        let per_node = members[0].len();
        if node_of.iter().enumerate().all(|(rank, &node)| node as usize == rank / per_node) {
            return Self::blocks(hosts.len(), per_node);
        }
        Self::Listed { node_of, members }
    }

    pub(crate) fn ranks(&self) -> usize {
        match self {
            Self::Blocks { ranks, .. } => *ranks,
            Self::Listed { node_of, .. } => node_of.len(),
        }
    }

    pub(crate) fn count(&self) -> usize {
        match self {
            Self::Blocks { ranks, per_node } => ranks.div_ceil(*per_node),
            Self::Listed { members, .. } => members.len(),
        }
    }

    pub(crate) fn node_of(&self, rank: usize) -> usize {
        match self {
            Self::Blocks { per_node, .. } => rank / per_node,
            Self::Listed { node_of, .. } => node_of[rank] as usize,
        }
    }

    #[inline]
    pub(crate) fn together(&self, one: usize, other: usize) -> bool {
        matches!(self, Self::Blocks { ranks, per_node } if ranks == per_node)
            || self.node_of(one) == self.node_of(other)
    }

    /// 0 from a rank to itself, 1 within a node, and 2 across.
    #[inline]
    pub(crate) fn distance(&self, one: usize, other: usize) -> i8 {
        i8::from(one != other) + i8::from(!self.together(one, other))
    }

    pub(crate) fn size(&self, node: usize) -> usize {
        match self {
            Self::Blocks { ranks, per_node } => (ranks - node * per_node).min(*per_node),
            Self::Listed { members, .. } => members[node].len(),
        }
    }

    pub(crate) fn largest(&self) -> usize {
        match self {
            Self::Blocks { per_node, .. } => *per_node,
            Self::Listed { members, .. } => members.iter().map(Vec::len).max().unwrap_or(1),
        }
    }

    /// A rank's position among those of its node.
    pub(crate) fn seat_of(&self, rank: usize) -> usize {
        match self {
            Self::Blocks { per_node, .. } => rank % per_node,
            Self::Listed { node_of, members } => {
                members[node_of[rank] as usize].partition_point(|&other| (other as usize) < rank)
            }
        }
    }

    pub(crate) fn rank_at(&self, node: usize, seat: usize) -> usize {
        match self {
            Self::Blocks { per_node, .. } => node * per_node + seat,
            Self::Listed { members, .. } => members[node][seat] as usize,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_layout_needs_no_table() {
        assert_eq!(Nodes::from_hosts(&[9, 9, 4, 4, 7]), Nodes::blocks(5, 2));
    }

    #[test]
    fn a_cyclic_layout_finds_each_rank_again() {
        let nodes = Nodes::from_hosts(&[9, 4, 9, 4, 9]);
        assert_eq!((nodes.count(), nodes.largest(), nodes.size(1)), (2, 3, 2));
        assert!(nodes.together(0, 4) && !nodes.together(0, 1));
        for rank in 0..5 {
            assert_eq!(nodes.rank_at(nodes.node_of(rank), nodes.seat_of(rank)), rank);
        }
    }
}
