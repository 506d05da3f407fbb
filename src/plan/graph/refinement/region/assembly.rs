//! Makes a problem of the subgraphs that have come to a rank.

use rustc_hash::FxHashMap;

use super::numbering::{Numbering, mentions};
use super::part_weights::{MENTIONS, Overall, PartWeights, TASKS, WEIGHTS};
use super::{Arrival, Coverage, Regions, Selection};
use crate::collective::id_map::NONE;
use crate::partition::problem::{Part, PartBlock, Parts, Problem};
use crate::partition::{CsrGraph, solve};
use crate::plan::graph::input::capacity::Bounds;
use crate::plan::graph::subgraph::Arrivals;
use crate::task::TaskKey;

impl Regions<'_> {
    /// All have `arrived` for one region, and are in the order of their senders. `own` is this rank's.
    pub(super) fn assemble(
        &self,
        selection: &Selection<'_>,
        arrived: &[Arrival],
        own: &PartWeights,
    ) -> Problem {
        let Selection { span, coverage, .. } = *selection;
        let (mut parts, mut mentioned) = (Numbering::default(), Vec::<(f64, &PartWeights)>::new());
        for part in self.own_parts(selection, arrived[0].region) {
            parts.number(part);
        }
        mentioned.resize(parts.keys.len(), (0.0, own));
        for Arrival { subgraph, weights, .. } in
            arrived.iter().filter(|_| coverage == Coverage::Boundaries)
        {
            for (part, times) in mentions(&subgraph.labels) {
                let number = parts.number(part) as usize;
                mentioned.resize(parts.keys.len(), (0.0, weights));
                mentioned[number].0 += times;
            }
        }

        let arrivals =
            Arrivals::of(arrived.iter().map(|arrival| (arrival.sender, &arrival.subgraph)));
        let links = arrived.iter().map(|arrival| arrival.subgraph.graph.links.len()).sum();
        let mut graph =
            CsrGraph::with_capacity(self.capacity.constraints(), arrivals.count as usize, links);
        let mut labels = Vec::with_capacity(arrivals.count as usize);
        for Arrival { subgraph, .. } in arrived {
            let (own, others) = subgraph.labels.split_at(subgraph.graph.len());
            labels.extend(own.iter().map(|&label| parts.number(label)));
            // A whole group's neighbours are not partitioned yet, and count only as elsewhere.
            let end = |(&(origin, index), &label): (&(u32, u32), &u32)| {
                let label = if matches!(coverage, Coverage::Whole(_)) { NONE } else { label };
                arrivals
                    .number_of(TaskKey { origin, index })
                    .unwrap_or_else(|| arrivals.count + parts.number(label))
            };
            let ends: Vec<u32> = (graph.len() as u32..labels.len() as u32)
                .chain(subgraph.others.iter().zip(others).map(end))
                .collect();
            graph.append(&subgraph.graph, &ends);
        }
        graph
            .vertices
            .iter_mut()
            .for_each(|vertex| vertex.home = parts.number(self.groups.leader(vertex.home, span)));

        // Each sender tells where the blocks of its vertices are, which several may have in common.
        let opened = |held: &PartBlock| {
            let part = parts.find(held.part).filter(|&part| (part as usize) < mentioned.len())?;
            Some(PartBlock { part, ..*held })
        };
        let mut blocks: Vec<PartBlock> =
            arrived.iter().flat_map(|arrival| &arrival.weights.blocks).filter_map(opened).collect();
        blocks.sort_unstable_by_key(|held| (held.part, held.block.id));
        blocks.dedup_by_key(|held| (held.part, held.block.id));

        let part = |&rank: &u32| {
            let node = if rank == NONE { 0 } else { self.nodes.node_of(rank as usize) as u32 };
            Part { rank, node, is_open: false, share: 1.0, other_tasks: 0 }
        };
        let zeros = vec![0.0; parts.keys.len() * graph.constraints];
        let list = parts.keys.iter().map(part).collect();
        let parts = Parts {
            list,
            ceilings: zeros.clone(),
            ranges: vec![f64::INFINITY; zeros.len()],
            headroom: zeros.clone(),
            multipliers: zeros,
            blocks,
            rules: self.rules,
            ..Parts::default()
        };
        let mut problem = Problem { graph, parts, labels };
        self.open(&mut problem, selection, &mentioned, &own.overall);
        problem
    }

    /// Opens the first parts, of which it has the times that they are `mentioned` and the weights,
    /// and gives each the room that is this region's to use.
    fn open(
        &self,
        problem: &mut Problem,
        selection: &Selection<'_>,
        mentioned: &[(f64, &PartWeights)],
        overall: &Overall,
    ) {
        let (is_whole, constraints) =
            (matches!(selection.coverage, Coverage::Whole(_)), problem.graph.constraints);
        let (mut tasks, mut blocks) =
            (vec![0; problem.parts.list.len()], FxHashMap::<(u32, u64), u32>::default());
        for (index, (vertex, &label)) in
            problem.graph.vertices.iter().zip(&problem.labels).enumerate()
        {
            tasks[label as usize] += u64::from(vertex.tasks);
            problem
                .graph
                .block_of(index)
                .iter()
                .for_each(|block| *blocks.entry((label, block.id)).or_default() += vertex.tasks);
        }
        for held in &mut problem.parts.blocks {
            let within = blocks.get(&(held.part, held.block.id)).unwrap_or(&0);
            held.tasks = if is_whole { 0 } else { held.tasks - within };
        }
        let (held, spent) = solve::part_weights(problem);
        let Parts { list, ceilings, ranges, headroom, multipliers, allowance, .. } =
            &mut problem.parts;
        for (number, (part, &(times, weights))) in list.iter_mut().zip(mentioned).enumerate() {
            let Some((capacities, row)) = self
                .capacity
                .of_group(&self.groups, part.rank, selection.span)
                .zip(weights.row(part.rank))
            else {
                continue;
            };
            part.is_open = true;
            part.share = if selection.coverage == Coverage::Boundaries {
                times / row[MENTIONS]
            } else {
                1.0
            };
            part.other_tasks = if is_whole { 0 } else { row[TASKS] as u64 - tasks[number] };
            for (place, (Bounds { ceiling, range, headroom: free }, all)) in
                (number * constraints..).zip(capacities.zip(&row[WEIGHTS..]))
            {
                ceilings[place] =
                    if is_whole { ceiling } else { held[place] + part.share * (ceiling - all) };
                (ranges[place], headroom[place]) = (part.share * range, free);
                multipliers[place] =
                    if is_whole { 0.0 } else { row[WEIGHTS + constraints + place % constraints] };
            }
        }
        let share = problem.graph.len() as f64 / overall.gathered;
        *allowance = self.budget.map(|budget| spent + share * (budget - overall.spent));
    }
}
