//! Ever coarser forms of the graph, each spread over the ranks.

use super::relocation;
use crate::collective::reduce::all_reduce;
use crate::error::Result;
use crate::partition::coarsening::{ClusterLimits, Clusters, Merging};
use crate::partition::presets::Preset;
use crate::partition::problem::Rules;
use crate::plan::graph::distributed::{DistributedGraph, distinct};
use crate::plan::graph::groups::Groups;
use crate::plan::graph::subgraph::Receipts;
use crate::seed::mix;
use crate::task::TaskKey;
use crate::transport::{Endpoint, Stage};
use crate::tuning::links as tuning;

/// How a level comes from the one before.
enum Step {
    Merged(Clusters),
    /// It has the same vertices, on other ranks.
    Relocated(Receipts),
}

struct Level {
    graph: DistributedGraph,
    step: Step,
    starts: Vec<u32>,
    /// The number of vertices on all ranks, and of the ends of links.
    vertices: u64,
    links: u64,
    /// Whether its clusters, or those of a finer level, mix shared blocks.
    mixes_blocks: bool,
}

pub(in crate::plan::graph) struct DistributedHierarchy<'a> {
    endpoint: &'a Endpoint<'a>,
    finest: &'a DistributedGraph,
    /// Each task's rank in the placement to improve. It is empty for a cycle from scratch.
    starts: Vec<u32>,
    tasks: u64,
    links: u64,
    coarser: Vec<Level>,
}

/// How far to coarsen.
pub(in crate::plan::graph) struct Coarsening<'a> {
    pub(in crate::plan::graph) groups: &'a Groups,
    /// For each tier, the most vertices from which its groups are partitioned.
    pub(in crate::plan::graph) most_vertices: &'a [u64],
    /// Whether each vertex starts on the rank that stores it.
    pub(in crate::plan::graph) is_in_place: bool,
    /// Which vertices may merge at first.
    pub(in crate::plan::graph) merging: Merging,
    pub(in crate::plan::graph) rules: Rules,
    pub(in crate::plan::graph) preset: &'a Preset,
    pub(in crate::plan::graph) seed: u64,
}

impl<'a> DistributedHierarchy<'a> {
    pub(in crate::plan::graph) fn new(
        endpoint: &'a Endpoint<'a>,
        finest: &'a DistributedGraph,
        starts: Vec<u32>,
        (tasks, links): (u64, u64),
    ) -> Self {
        Self { endpoint, finest, starts, tasks, links, coarser: Vec::new() }
    }

    /// This and the next four methods tell of the coarsest level that is left.
    pub(in crate::plan::graph) fn graph(&self) -> &DistributedGraph {
        self.coarser.last().map_or(self.finest, |level| &level.graph)
    }

    pub(in crate::plan::graph) fn starts(&self) -> &[u32] {
        self.coarser.last().map_or(&self.starts, |level| &level.starts)
    }

    pub(in crate::plan::graph) fn vertices(&self) -> u64 {
        self.coarser.last().map_or(self.tasks, |level| level.vertices)
    }

    pub(in crate::plan::graph) fn links(&self) -> u64 {
        self.coarser.last().map_or(self.links, |level| level.links)
    }

    pub(in crate::plan::graph) fn mixes_blocks(&self) -> bool {
        self.coarser.last().is_some_and(|level| level.mixes_blocks)
    }

    /// Counts the vertices of the next finer level, if there is one.
    pub(in crate::plan::graph) fn finer_vertices(&self) -> Option<u64> {
        let merged =
            self.coarser.iter().rposition(|level| matches!(level.step, Step::Merged(_)))?;
        Some(merged.checked_sub(1).map_or(self.tasks, |finer| self.coarser[finer].vertices))
    }

    /// Collective. Ends where the first tier can be partitioned, or no more will merge. Whenever merging
    /// stalls, more vertices may merge.
    pub(in crate::plan::graph) async fn coarsen(
        &mut self,
        coarsening: &Coarsening<'_>,
    ) -> Result<()> {
        self.endpoint.enter(Stage::Named("the merging of linked tasks"));
        let (mut merging, mut has_stalled) = (coarsening.merging, false);
        while let Some(tier) =
            coarsening.most_vertices.iter().rposition(|&most| self.vertices() > most)
        {
            let (before, span) = (self.vertices(), coarsening.groups.spans[tier + 1]);
            let can_relocate = span > 1 || !coarsening.is_in_place;
            let relocates = can_relocate && (has_stalled || self.is_scattered().await?);
            if relocates {
                self.relocate(coarsening, span).await?;
            }
            self.merge(coarsening, tier, merging).await?;
            has_stalled = self.vertices() as f64 > (1.0 - *tuning::LEAST_SHRINKING) * before as f64;
            if has_stalled && (relocates || !can_relocate) {
                let fits =
                    self.vertices() <= *tuning::MOST_UNMERGED * coarsening.most_vertices[tier];
                merging = match merging {
                    Merging::WithinBlocks => Merging::ByLinks,
                    Merging::ByLinks if !fits => Merging::Any,
                    _ => break,
                };
                has_stalled = false;
            }
        }
        Ok(())
    }

    /// Collective. Whether too many links leave their rank for clusters to grow well within one.
    async fn is_scattered(&self) -> Result<bool> {
        let local = &self.graph().local;
        let leaving = local.links.iter().filter(|link| link.0 as usize >= local.len()).count();
        let (leaving, all) =
            all_reduce(self.endpoint, (leaving as u64, local.links.len() as u64), None).await?;
        Ok(leaving as f64 > *tuning::SCATTERED_LINKS * all as f64)
    }

    /// Vertices that start in different groups of `span` ranks stay apart.
    fn classes(&self, groups: &Groups, span: usize) -> Vec<u32> {
        self.starts().iter().map(|&start| groups.leader(start, span)).collect()
    }

    async fn relocate(&mut self, coarsening: &Coarsening<'_>, span: usize) -> Result<()> {
        let (endpoint, graph, vertices) = (self.endpoint, self.graph(), self.vertices());
        let mut classes = self.classes(coarsening.groups, span);
        if coarsening.preset.is_from_scratch {
            classes.clear();
        } else {
            graph.share(endpoint, &mut classes).await;
        }
        let cell = (vertices / (*tuning::CELLS_PER_RANK * endpoint.ranks as u64))
            .clamp(*tuning::MOST_MEMBERS as u64, *tuning::LARGEST_CELL);
        let ranks =
            relocation::cells(endpoint, graph, &classes, cell, mix(coarsening.seed, vertices))
                .await?;
        let mut starts = self.starts().to_vec();
        let (graph, receipts) = relocation::relocate(endpoint, graph, &ranks, &mut starts).await?;
        let (step, mixes_blocks) = (Step::Relocated(receipts), self.mixes_blocks());
        self.coarser.push(Level {
            graph,
            step,
            starts,
            vertices,
            links: self.links(),
            mixes_blocks,
        });
        Ok(())
    }

    async fn merge(
        &mut self,
        coarsening: &Coarsening<'_>,
        tier: usize,
        merging: Merging,
    ) -> Result<()> {
        let Coarsening { groups, most_vertices, preset, .. } = *coarsening;
        let (endpoint, graph, span) = (self.endpoint, self.graph(), groups.spans[tier + 1]);
        let wanted = most_vertices[tier] as f64;
        // Fine levels take most of the time, and coarse ones decide most of the cut.
        let members = preset.cluster_size * (self.vertices() as f64 / wanted).sqrt();
        let limits = ClusterLimits {
            most_vertices: (members.round() as usize).clamp(2, *tuning::MOST_MEMBERS),
            most_weight: *tuning::HEAVIEST_CLUSTER * groups.hosts.parts as f64 / wanted,
            classes: &self.classes(groups, span),
            merging,
            first_seed: 0,
        };
        let mut clusters = Clusters::of(&graph.local, limits);
        graph.share(endpoint, &mut clusters.of).await;
        let of_ghosts = clusters.of.split_off(graph.local.len());
        let (ghosts, places) = distinct(
            graph.ghosts.iter().zip(of_ghosts).map(|(ghost, index)| TaskKey { index, ..*ghost }),
        );
        let mut local = clusters.contract(&graph.local, &places, &|home| groups.leader(home, span));
        let mixes_blocks = merging != Merging::WithinBlocks;
        if mixes_blocks {
            local.fold_blocks(&coarsening.rules);
        }
        let (vertices, links) =
            all_reduce(endpoint, (local.len() as u64, local.links.len() as u64), None).await?;
        let starts = clusters.coarse_values(self.starts());
        self.coarser.push(Level {
            graph: DistributedGraph::new(local, ghosts),
            step: Step::Merged(clusters),
            starts,
            vertices,
            links,
            mixes_blocks,
        });
        Ok(())
    }

    /// Drops the coarsest level, and carries a value for each of its vertices to the next finer one;
    /// or from the finest level to the ranks that have the tasks.
    pub(in crate::plan::graph) async fn uncoarsen(&mut self, lists: &mut [&mut Vec<u32>]) {
        while let Some(Level { step, .. }) = self.coarser.pop() {
            for values in lists.iter_mut() {
                match &step {
                    Step::Merged(clusters) => **values = clusters.fine_values(values),
                    Step::Relocated(receipts) => {
                        let results = std::mem::replace(*values, vec![0; self.graph().local.len()]);
                        receipts.send_back(self.endpoint, &results, values).await;
                    }
                }
            }
            if matches!(step, Step::Merged(_)) {
                return;
            }
        }
    }
}
