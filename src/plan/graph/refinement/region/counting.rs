//! A rank's share of the part weights, and what the root makes of the sums.

use super::numbering::Numbering;
use super::part_weights::{MENTIONS, PartWeights, SUBGRAPHS, TASKS, WEIGHTS};
use super::{Outgoing, Regions, Selection};
use crate::partition::problem::PartBlock;

impl Regions<'_> {
    /// Collective. Returns the sums for the parts that this rank has to do with.
    pub(super) async fn count_part_weights(
        &self,
        selection: &Selection<'_>,
        subgraphs: &[Outgoing],
    ) -> PartWeights {
        let (local, span) = (&selection.graph.local, selection.span);
        let hosted = self.groups.hosts.parts_on(self.endpoint.rank).map(|part| part as u32);
        let own = hosted.clone().map(|part| self.groups.leader(part, span));
        let (mut held, mut spent) = (Numbering::default(), 0.0);
        let (mut sums, mut blocks) = (Vec::new(), Vec::new());
        let mut first = 0;
        for run in selection.labels[..local.len()].chunk_by(|one, other| one == other) {
            let (part, place) = (run[0], held.number(run[0]) as usize * (1 + local.constraints));
            sums.resize(sums.len().max(place + 1 + local.constraints), 0.0);
            let members = first..first + run.len();
            let vertices = &local.vertices[members.clone()];
            sums[place] +=
                vertices.iter().map(|vertex| u64::from(vertex.tasks)).sum::<u64>() as f64;
            let weights =
                &local.weights[first * local.constraints..members.end * local.constraints];
            for (constraint, sum) in sums[place + 1..][..local.constraints].iter_mut().enumerate() {
                *sum += weights[constraint..].iter().step_by(local.constraints).sum::<f64>();
            }
            if self.budget.is_some() {
                let moved =
                    vertices.iter().filter(|own| self.groups.leader(own.home, span) != part);
                spent += moved.map(|vertex| f64::from(vertex.move_cost)).sum::<f64>();
            }
            let needs = vertices.iter().zip(local.blocks.get(members.clone()).unwrap_or_default());
            blocks.extend(needs.filter_map(|(vertex, &block)| {
                Some(PartBlock { part, block: block?, tasks: vertex.tasks, is_original: false })
            }));
            first = members.end;
        }
        for part in own.clone() {
            let original = |&block| PartBlock { part, block, tasks: 0, is_original: true };
            blocks.extend(self.first_blocks.iter().map(original));
        }

        let mentioned = subgraphs.iter().flat_map(|Outgoing { region, mentions, .. }| {
            mentions.iter().map(|mention| mention.0).chain([*region])
        });
        let parts = held
            .keys
            .iter()
            .copied()
            .chain(mentioned)
            .chain(hosted.clone().flat_map(|part| self.own_parts(selection, part)))
            .chain(hosted.clone().chain(own))
            .chain(self.multipliers.iter().map(|part| part.0));
        let mut own_share =
            PartWeights { blocks, ..PartWeights::new(parts.collect(), 2 * local.constraints) };
        for (&part, sums) in held.keys.iter().zip(sums.chunks(1 + local.constraints)) {
            let row = own_share.row_mut(part);
            row[TASKS] = sums[0];
            row[WEIGHTS..][..local.constraints].copy_from_slice(&sums[1..]);
        }
        for (part, multipliers) in &self.multipliers {
            own_share.row_mut(*part)[WEIGHTS + local.constraints..].copy_from_slice(multipliers);
        }
        for Outgoing { region, mentions, subgraph } in subgraphs {
            own_share.row_mut(*region)[SUBGRAPHS] = 1.0;
            mentions.iter().for_each(|&(part, times)| own_share.row_mut(part)[MENTIONS] += times);
            own_share.overall.gathered += subgraph.graph.len() as f64;
        }
        (own_share.overall.spent, own_share.overall.scratch_cost_ratio) =
            (spent, self.scratch_cost_ratio);
        own_share.overall.balancing_cost = self.balancing_cost;
        own_share.reduce(self.endpoint, &|all| self.finish(all, span)).await
    }

    /// Adds what only the sums of all ranks show: the bytes of blocks, and the bounds that are missed.
    fn finish(&self, all: &mut PartWeights, span: usize) {
        for place in 0..all.blocks.len() {
            let PartBlock { part, block, tasks, is_original } = all.blocks[place];
            let bytes = if tasks > 0 { block.bytes as f64 } else { 0.0 };
            all.overall.spent += if is_original { 0.0 } else { bytes * self.rules.byte_cost };
            if let Some((constraint, unit)) = self.rules.byte_constraint {
                all.row_mut(part)[WEIGHTS + constraint] += bytes * unit;
            }
        }
        for (&part, row) in
            all.parts.iter().zip(all.figures.chunks(all.stride)).filter(|_| span == 1)
        {
            if let Some(bounds) = self.capacity.of_group(&self.groups, part, span) {
                for (constraint, (held, bounds)) in row[WEIGHTS..].iter().zip(bounds).enumerate() {
                    let surplus = held - bounds.ceiling;
                    let is_limit = constraint >= self.rules.load_constraints;
                    let is_short = -surplus > bounds.range;
                    all.overall.is_unbalanced |= surplus > 0.0 || is_short && is_limit;
                    all.overall.has_shortfall |= is_short;
                }
                all.overall.filled += usize::from(row[TASKS] > 0.0);
            }
        }
    }
}
