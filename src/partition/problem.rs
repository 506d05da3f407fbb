//! Vertices to place, and the parts that they can go to.

use serde::{Deserialize, Serialize};

use super::graph::CsrGraph;
use crate::task::SharedBlock;

#[derive(Serialize, Deserialize)]
pub(crate) struct Problem {
    /// The ends beyond its vertices count the parts, and each stands for vertices that stay in that
    /// part. Homes are numbers of parts too.
    pub(crate) graph: CsrGraph,
    pub(crate) parts: Parts,
    /// Each vertex's part so far. A vertex must leave a part that is not open, unless it is pinned.
    #[serde(with = "crate::codec::packed")]
    pub(crate) labels: Vec<u32>,
}

/// A rank, or a group of ranks.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Part {
    /// The first of its ranks.
    pub(crate) rank: u32,
    pub(crate) node: u32,
    /// Whether it takes vertices.
    pub(crate) is_open: bool,
    /// This problem's share of the part's room, where other problems change it at the same time.
    pub(crate) share: f64,
    /// The number of its tasks that are not in this problem.
    pub(crate) other_tasks: u64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Parts {
    pub(crate) list: Vec<Part>,
    /// For each part and constraint, the most that this problem's vertices may weigh.
    #[serde(with = "crate::codec::packed")]
    pub(crate) ceilings: Vec<f64>,
    /// For each part and constraint, how far the ceiling is above the lower bound, or infinity.
    #[serde(with = "crate::codec::packed")]
    pub(crate) ranges: Vec<f64>,
    /// For each part and constraint, how far the ceiling is above a perfect balance.
    #[serde(with = "crate::codec::packed")]
    pub(crate) headroom: Vec<f64>,
    /// For each part and constraint, the Lagrange multiplier: what a unit of room has been worth so
    /// far. It is empty if nothing is known.
    #[serde(with = "crate::codec::packed")]
    pub(crate) multipliers: Vec<f64>,
    /// The shared blocks that parts have whatever this problem's vertices do.
    pub(crate) blocks: Vec<PartBlock>,
    pub(crate) rules: Rules,
    /// The most that moves and copies may cost, under a budget.
    pub(crate) allowance: Option<f64>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct PartBlock {
    pub(crate) part: u32,
    pub(crate) block: SharedBlock,
    /// The number of the part's tasks that need the block.
    pub(crate) tasks: u32,
    /// Whether the part had the block as the call began, so that it takes no copy.
    pub(crate) is_original: bool,
}

/// What is the same for every problem of a call.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Rules {
    /// What it costs to copy a byte of a shared block.
    pub(crate) byte_cost: f64,
    /// The constraint that counts bytes, if one does, and what a byte weighs in it.
    pub(crate) byte_constraint: Option<(usize, f64)>,
    /// This many constraints are on load. The limits follow them.
    pub(crate) load_constraints: usize,
    /// Whether each part should be one piece.
    pub(crate) is_connected: bool,
}

impl CsrGraph {
    /// Forgets the shared blocks, and lets each vertex weigh and cost its share of one as its own
    /// bytes. That is exact for a placement that splits no block, and a lower bound on weight for any.
    pub(crate) fn fold_blocks(&mut self, rules: &Rules) {
        self.blocks = Vec::new();
        for (vertex, share) in std::mem::take(&mut self.block_shares).into_iter().enumerate() {
            self.vertices[vertex].move_cost += share * rules.byte_cost as f32;
            if let Some((constraint, unit)) = rules.byte_constraint {
                self.weights[vertex * self.constraints + constraint] += f64::from(share) * unit;
            }
        }
    }
}

impl Part {
    /// An open part that has no vertices beyond the problem's.
    pub(super) fn whole(rank: u32) -> Self {
        Self { rank, node: 0, is_open: true, share: 1.0, other_tasks: 0 }
    }
}

impl Parts {
    pub(crate) fn open(&self) -> impl Iterator<Item = u32> {
        (0..).zip(&self.list).filter(|(_, part)| part.is_open).map(|(number, _)| number)
    }

    pub(crate) fn ceilings_of(&self, part: u32) -> &[f64] {
        let constraints = self.ceilings.len() / self.list.len();
        &self.ceilings[part as usize * constraints..][..constraints]
    }

    pub(crate) fn has_nodes(&self) -> bool {
        self.list.iter().any(|part| part.node != self.list[0].node)
    }

    /// The distance is 0 from a part to itself, 1 within a node, and 2 across nodes.
    #[inline]
    pub(crate) fn distance(&self, one: u32, other: u32) -> f64 {
        let is_far = self.list[one as usize].node != self.list[other as usize].node;
        f64::from(u8::from(one != other) + u8::from(is_far))
    }
}
