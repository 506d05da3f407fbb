//! What each part holds, summed over the ranks that have its vertices.
//!
//! The sums go up the tree of the reductions, and each rank gets back only those of the parts that
//! it listed, and of the blocks that its vertices need. So only the root ever has them all.

use serde::{Deserialize, Serialize};

use crate::partition::problem::PartBlock;
use crate::transport::{Endpoint, Tag, tree};

/// These are places in a part's row of figures. Its weights follow, and then their multipliers.
pub(super) const TASKS: usize = 0;
/// The times that the part appears in subgraphs, by which regions share its room.
pub(super) const MENTIONS: usize = 1;
/// The subgraphs on their way to the region of this number.
pub(super) const SUBGRAPHS: usize = 2;
pub(super) const WEIGHTS: usize = 3;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct PartWeights {
    /// Parts go by their ranks, in rising order.
    #[serde(with = "crate::codec::packed")]
    pub(super) parts: Vec<u32>,
    #[serde(with = "crate::codec::packed")]
    pub(super) figures: Vec<f64>,
    pub(super) stride: usize,
    /// They are ordered by id and part.
    pub(super) blocks: Vec<PartBlock>,
    pub(super) overall: Overall,
}

/// What holds over all parts.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Overall {
    /// What moves and copies cost, as the budget counts them.
    pub(super) spent: f64,
    /// The vertices in subgraphs.
    pub(super) gathered: f64,
    /// Whether a part is above a ceiling, or below a limit.
    pub(crate) is_unbalanced: bool,
    /// Whether a part is below any lower bound.
    pub(crate) has_shortfall: bool,
    /// What it has cost to meet the bounds exactly.
    pub(crate) balancing_cost: f64,
    /// The parts that work and have tasks.
    pub(crate) filled: usize,
    /// The estimated cost of a partition from scratch, as a ratio to this cycle's result.
    pub(crate) scratch_cost_ratio: Option<f64>,
}

impl PartWeights {
    /// Makes a row of zeros for each of `parts`, which come in any order, with so many `figures` of weight.
    pub(super) fn new(mut parts: Vec<u32>, figures: usize) -> Self {
        parts.sort_unstable();
        parts.dedup();
        let stride = WEIGHTS + figures;
        Self { figures: vec![0.0; parts.len() * stride], parts, stride, ..Self::default() }
    }

    pub(super) fn row(&self, part: u32) -> Option<&[f64]> {
        Some(&self.figures[self.parts.binary_search(&part).ok()? * self.stride..][..self.stride])
    }

    pub(super) fn row_mut(&mut self, part: u32) -> &mut [f64] {
        let place = self.parts.binary_search(&part).expect("the part is listed");
        &mut self.figures[place * self.stride..][..self.stride]
    }

    /// Returns the rows of the `parts`, which must rise and be listed, and the entries of all parts for
    /// the blocks with these `ids`.
    pub(super) fn only(&self, parts: Vec<u32>, ids: impl Iterator<Item = u64>) -> Self {
        let figures = parts.iter().filter_map(|&part| self.row(part)).flatten().copied().collect();
        let mut ids: Vec<u64> = ids.collect();
        ids.sort_unstable();
        ids.dedup();
        let entries = |id: u64| {
            let from = &self.blocks[self.blocks.partition_point(|held| held.block.id < id)..];
            from.iter().take_while(move |held| held.block.id == id).copied()
        };
        Self { parts, figures, blocks: ids.into_iter().flat_map(entries).collect(), ..*self }
    }

    /// Adds up the entries for one block on one part.
    fn sum_blocks(&mut self) {
        self.blocks.sort_unstable_by_key(|held| (held.block.id, held.part));
        self.blocks.dedup_by(|more, held| {
            let is_same = (more.part, more.block.id) == (held.part, held.block.id);
            if is_same {
                (held.tasks, held.is_original) =
                    (held.tasks + more.tasks, held.is_original || more.is_original);
            }
            is_same
        });
    }

    fn sum(shares: &[Self]) -> Self {
        let parts = shares.iter().flat_map(|share| &share.parts).copied().collect();
        let mut all = Self::new(parts, shares[0].stride - WEIGHTS);
        for Self { parts, figures, stride, blocks, overall } in shares {
            for (&part, row) in parts.iter().zip(figures.chunks(*stride)) {
                all.row_mut(part).iter_mut().zip(row).for_each(|(sum, figure)| *sum += figure);
            }
            all.blocks.extend(blocks);
            all.overall.spent += overall.spent;
            all.overall.gathered += overall.gathered;
            all.overall.balancing_cost += overall.balancing_cost;
            all.overall.scratch_cost_ratio =
                all.overall.scratch_cost_ratio.or(overall.scratch_cost_ratio);
        }
        all.sum_blocks();
        all
    }

    /// Collective. The root lets `finish` work on the sums of all parts.
    pub(super) async fn reduce(self, endpoint: &Endpoint<'_>, finish: &dyn Fn(&mut Self)) -> Self {
        let (parent, children) = tree(endpoint.rank, endpoint.ranks);
        let mut shares = vec![self];
        for child in children.clone() {
            shares.push(endpoint.receive(child, Tag::Reduce).await);
        }
        let mut all = Self::sum(&shares);
        match parent {
            Some(parent) => {
                endpoint.send(parent, Tag::Reduce, &all);
                all = endpoint.receive(parent, Tag::Broadcast).await;
            }
            None => finish(&mut all),
        }
        for (child, share) in children.zip(shares.drain(1..)) {
            let needed =
                share.blocks.iter().filter(|held| held.tasks > 0).map(|held| held.block.id);
            endpoint.send(child, Tag::Broadcast, &all.only(share.parts, needed));
        }
        all
    }
}
