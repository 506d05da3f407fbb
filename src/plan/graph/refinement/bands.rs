//! Chooses the vertices that make up regions, and the rank that each goes to.

use crate::collective::id_map::NONE;
use crate::partition::Link;
use crate::plan::graph::distributed::DistributedGraph;
use crate::plan::graph::groups::Groups;
use crate::seed::mix;
use crate::tuning::links as tuning;

/// Returns, for each vertex within a few layers of a boundary, the region on the host of one of the parts
/// there. Boundaries are sought only where the `last` regions were.
///
/// Each pair of parts draws a random priority, and one of the two to get both sides of its boundary. Where
/// boundaries meet, the highest priority decides. So regions do not overlap, and all can be improved at
/// once. Hubs stay out of them.
pub(in crate::plan::graph) fn along_boundaries(
    graph: &DistributedGraph,
    labels: &[u32],
    last: &[u32],
    groups: &Groups,
    seed: u64,
) -> Vec<u32> {
    let local = &graph.local;
    let (mut destinations, mut layer) = (vec![NONE; local.len()], Vec::new());
    let is_mobile = |vertex: usize| !(local.vertices[vertex].pinned || graph.is_hub(vertex as u32));
    let mut drawn = (NONE, NONE);
    for (vertex, &own) in
        labels[..local.len()].iter().enumerate().filter(|(vertex, _)| last[*vertex] != NONE)
    {
        let near = local.links_of(vertex).iter().map(|link| labels[link.0 as usize]);
        if graph.is_on_boundary(vertex, labels)
            && is_mobile(vertex)
            && !is_cut_only_from_hubs(graph, labels, vertex)
        {
            let draw = |other: u32| {
                let pair = [own.min(other), own.max(other)];
                let random = mix(seed, u64::from(pair[0]) << 32 | u64::from(pair[1]));
                (random, pair[random as usize & 1])
            };
            let best = near.filter(|&other| other != own).map(draw).max();
            if let Some((_, part)) = best.filter(|best| best.1 != drawn.0) {
                drawn = (part, groups.first_beside(part));
            }
            destinations[vertex] = drawn.1;
            layer.push(vertex as u32);
        }
    }
    for _ in 1..*tuning::LAYERS {
        for vertex in std::mem::take(&mut layer) {
            let links = local.links_of(vertex as usize);
            for &(end, _) in links.iter().take_while(|_| links.len() <= *tuning::THIN_DEGREE) {
                if destinations.get(end as usize) == Some(&NONE) && is_mobile(end as usize) {
                    destinations[end as usize] = destinations[vertex as usize];
                    layer.push(end);
                }
            }
        }
    }
    destinations
}

/// Whether all of the vertex's cut links lead to hubs, and cost less than those within its part. Such a
/// vertex is on no boundary, or one hub would put every vertex on one.
#[inline]
fn is_cut_only_from_hubs(graph: &DistributedGraph, labels: &[u32], vertex: usize) -> bool {
    let gain = |gain: f32, &(end, cost): &Link| match labels[end as usize] == labels[vertex] {
        true => Some(gain - cost),
        false => graph.is_hub(end).then_some(gain + cost),
    };
    graph.has_hubs()
        && graph.local.links_of(vertex).iter().try_fold(0.0, gain).is_some_and(|gain| gain < 0.0)
}

/// Returns about `count` of the mobile vertices: from each boundary those that are cheapest to move across,
/// and from each part a few more, which can leave for a distant one.
pub(in crate::plan::graph) fn cheapest(
    graph: &DistributedGraph,
    labels: &[u32],
    count: usize,
) -> Vec<u32> {
    let local = &graph.local;
    let stride = (local.len() / count.max(1)) | 1;
    // Each has the vertex's part and the one across, the loss for each unit of weight, and the vertex.
    let mut moves: Vec<([u32; 2], f32, u32)> = Vec::new();
    for (vertex, &own) in labels[..local.len()].iter().enumerate() {
        let (links, info) = (local.links_of(vertex), local.vertices[vertex]);
        let is_inside =
            !graph.is_on_boundary(vertex, labels) || is_cut_only_from_hubs(graph, labels, vertex);
        if info.pinned || is_inside && !vertex.is_multiple_of(stride) {
            continue;
        }
        let connections = || links.iter().map(|&(end, cost)| (labels[end as usize], cost));
        let across = connections()
            .filter(|connection| connection.0 != own)
            .max_by(|one, other| one.1.total_cmp(&other.1))
            .map_or(NONE, |connection| connection.0);
        let sign = |part: u32| f32::from(i8::from(part == own) - i8::from(part == across));
        let loss: f32 = connections()
            .chain([(info.home, info.move_cost)])
            .map(|(part, cost)| cost * sign(part))
            .sum();
        moves.push((
            [own, across],
            loss / local.largest_weight(vertex).max(f32::MIN_POSITIVE.into()) as f32,
            vertex as u32,
        ));
    }
    moves.sort_by(|one, other| one.0.cmp(&other.0).then(one.1.total_cmp(&other.1)));
    let boundaries = moves.chunk_by(|one, other| one.0 == other.0);
    let mut turns: Vec<(usize, u32)> =
        boundaries.flat_map(|boundary| boundary.iter().map(|entry| entry.2).enumerate()).collect();
    if turns.len() > count {
        turns.select_nth_unstable(count);
    }
    turns.into_iter().take(count).map(|turn| turn.1).collect()
}
