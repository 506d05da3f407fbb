//! Under a budget, load lowers the maximum only if every part above some level comes down to it.

use crate::partition::problem::Parts;
use crate::partition::state::Partition;
use crate::sort;

/// Returns the parts, with the ceilings of the first weight raised alike until the budget can reach
/// them, or `None` if it can as they are.
pub(in crate::partition) fn affordable(partition: &Partition<'_>) -> Option<Parts> {
    let (graph, parts) = (partition.graph, partition.parts);
    let left = parts.allowance? - partition.spent;
    // Each part lists its weights and costs, the most weight for its cost first.
    let by_density = |members: Vec<u32>| {
        let of_vertex = |vertex: u32| {
            (
                graph.weights_of(vertex as usize)[0],
                f64::from(graph.vertices[vertex as usize].move_cost),
            )
        };
        let mut vertices: Vec<(f64, f64)> =
            members.into_iter().map(of_vertex).filter(|vertex| vertex.0 > 0.0).collect();
        sort::by_float(&mut vertices, |(weight, cost)| -weight / cost);
        vertices
    };
    let vertices: Vec<_> = partition.members().into_iter().map(by_density).collect();
    let ceiling = |part: u32| parts.ceilings_of(part)[0];
    let cost = |rise: f64| {
        let of_part = |part: u32| {
            let mut surplus = partition.surplus_of(part)[0] - rise * ceiling(part);
            let shed = |&(weight, cost): &(f64, f64)| {
                surplus -= weight;
                cost * (surplus / weight + 1.0).clamp(0.0, 1.0)
            };
            vertices[part as usize].iter().map(shed).sum::<f64>()
        };
        parts.open().map(of_part).sum::<f64>()
    };
    if cost(0.0) <= left {
        return None;
    }
    let (mut low, mut high) = (
        0.0,
        parts.open().map(|part| partition.surplus_of(part)[0] / ceiling(part)).fold(0.0, f64::max),
    );
    for _ in 0..f32::MANTISSA_DIGITS {
        let middle = f64::midpoint(low, high);
        *(if cost(middle) <= left { &mut high } else { &mut low }) = middle;
    }
    let mut raised = parts.clone();
    raised
        .ceilings
        .iter_mut()
        .step_by(graph.constraints)
        .for_each(|ceiling| *ceiling *= 1.0 + high);
    Some(raised)
}
