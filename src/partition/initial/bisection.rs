//! Multilevel recursive bisection, first among nodes and then among their ranks. Each bisection
//! starts from Karypis and Kumar's greedy graph growing, and is refined by FM.

use rustc_hash::FxHashMap;

use crate::collective::id_map::NONE;
use crate::partition::coarsening::Hierarchy;
use crate::partition::graph::{CsrGraph, Vertex};
use crate::partition::problem::{Part, Parts};
use crate::partition::refinement::fm::{Fm, Objective, boundaries};
use crate::partition::state::Partition;
use crate::seed::mix;
use crate::sort;
use crate::task::SharedBlock;
use crate::tuning::links as tuning;

/// Returns an open part for each vertex, by its links, weights, blocks and pins.
pub(super) fn partition(graph: &CsrGraph, parts: &Parts, tries: usize, seed: u64) -> Vec<u32> {
    let mut open: Vec<u32> = parts.open().collect();
    open.sort_by_key(|&part| parts.list[part as usize].node);
    let all: Vec<u32> = (0..graph.len() as u32).collect();
    let mut free = subgraph(graph, &all);
    let ties = [block_ties(&free, parts.rules.byte_cost), pin_ties(&free, parts)].concat();
    add_links(&mut free, &ties);
    free.fold_blocks(&parts.rules);
    free.vertices
        .iter_mut()
        .for_each(|own| *own = Vertex { tasks: own.tasks, ..Vertex::default() });
    cap_weights(&mut free, parts, &open);
    divide(&free, parts, &open, tries, seed)
}

/// Two vertices, and what it costs to part them.
type Tie = (u32, u32, f32);

/// The vertices of each shared block form a chain, each of whose cuts takes one more copy.
fn block_ties(graph: &CsrGraph, byte_cost: f64) -> Vec<Tie> {
    let mut last = FxHashMap::default();
    let blocks = (0..).zip(&graph.blocks).filter_map(|(vertex, block)| Some((vertex, (*block)?)));
    let tie = |(vertex, block): (u32, SharedBlock)| {
        Some((vertex, last.insert(block.id, vertex)?, (block.bytes as f64 * byte_cost) as f32))
    };
    blocks.filter_map(tie).collect()
}

/// The pins of each part are tied to its first, since one that lies in another part loses all its links.
fn pin_ties(graph: &CsrGraph, parts: &Parts) -> Vec<Tie> {
    let mut first = FxHashMap::default();
    let is_open = |part: u32| parts.list.get(part as usize).is_some_and(|part| part.is_open);
    let pins = (0..).zip(&graph.vertices).filter(|(_, own)| own.pinned && is_open(own.home));
    let tie = |(vertex, own): (u32, &Vertex)| {
        let cost = graph.links_of(vertex as usize).iter().map(|link| link.1).sum();
        Some((vertex, *first.entry(own.home).or_insert(vertex), cost)).filter(|tie| tie.0 != tie.1)
    };
    pins.filter_map(tie).collect()
}

fn add_links(graph: &mut CsrGraph, ties: &[Tie]) {
    if ties.is_empty() {
        return;
    }
    let mut added = vec![Vec::new(); graph.len()];
    for &(one, other, cost) in ties {
        added[one as usize].push((other, cost));
        added[other as usize].push((one, cost));
    }
    let (mut starts, mut links) = (vec![0], Vec::new());
    for (vertex, added) in added.into_iter().enumerate() {
        links.extend(graph.links_of(vertex).iter().copied().chain(added));
        starts.push(links.len() as u32);
    }
    (graph.starts, graph.links) = (starts, links);
}

/// A vertex that outweighs the largest part's share fills one part and no more, so it counts as that
/// share of what is left. Otherwise it would leave its whole half of the parts without vertices.
fn cap_weights(graph: &mut CsrGraph, parts: &Parts, open: &[u32]) {
    let ceilings = || open.iter().map(|&part| parts.ceilings_of(part)[0]);
    let mut shares = ceilings().sum::<f64>() / ceilings().fold(0.0, f64::max);
    let mut weights: Vec<f64> = graph.weights.iter().step_by(graph.constraints).copied().collect();
    sort::by_float(&mut weights, |&weight| weight);
    let mut sums: Vec<f64> = weights
        .iter()
        .scan(0.0, |sum, weight| {
            *sum += weight;
            Some(*sum)
        })
        .collect();
    while let (Some(weight), Some(sum)) = (weights.pop(), sums.pop()) {
        if weight * shares <= sum || shares <= 1.0 {
            let level = weight.max(sum / shares);
            let firsts = graph.weights.iter_mut().step_by(graph.constraints);
            return firsts.filter(|_| level > 0.0).for_each(|weight| *weight = weight.min(level));
        }
        shares -= 1.0;
    }
}

fn divide(graph: &CsrGraph, parts: &Parts, among: &[u32], tries: usize, seed: u64) -> Vec<u32> {
    let mut labels = vec![among[0]; graph.len()];
    if among.len() == 1 || graph.len() == 0 {
        return labels;
    }
    let node = |place: usize| parts.list[among[place] as usize].node;
    let between_nodes = (1..among.len()).filter(|&place| node(place - 1) != node(place));
    let middle = between_nodes
        .min_by_key(|place| (2 * place).abs_diff(among.len()))
        .unwrap_or(among.len() / 2);
    let groups = [&among[..middle], &among[middle..]];
    let sides = bisect(graph, &halves(graph, parts, groups), tries, seed);
    for (side, group) in (0..).zip(groups) {
        let members: Vec<u32> =
            (0..graph.len() as u32).filter(|&vertex| sides[vertex as usize] == side).collect();
        let within = match group {
            &[part] => vec![part; members.len()],
            _ => divide(&subgraph(graph, &members), parts, group, tries, mix(seed, side.into())),
        };
        members.into_iter().zip(within).for_each(|(vertex, part)| labels[vertex as usize] = part);
    }
    labels
}

/// Returns the graph that the `members` induce.
fn subgraph(graph: &CsrGraph, members: &[u32]) -> CsrGraph {
    let mut places = vec![NONE; graph.len()];
    (0..).zip(members).for_each(|(place, &vertex)| places[vertex as usize] = place);
    let links = graph.links.len() * members.len() / graph.len().max(1);
    let mut within = CsrGraph::with_capacity(graph.constraints, members.len(), links);
    for &vertex in members {
        let links = graph.links_of(vertex as usize).iter();
        let links = links.filter_map(|&(end, cost)| Some((*places.get(end as usize)?, cost)));
        within.links.extend(links.filter(|link| link.0 != NONE));
        within.push_copy(graph, vertex as usize);
    }
    within
}

/// Returns two parts that share `graph` in proportion to the ceilings of the `groups`.
fn halves(graph: &CsrGraph, parts: &Parts, groups: [&[u32]; 2]) -> Parts {
    let constraints = graph.constraints;
    let levels = f64::from((groups[0].len() + groups[1].len()).ilog2());
    let (mut ceilings, mut ranges) = (vec![0.0; 2 * constraints], vec![0.0; 2 * constraints]);
    let mut load_share = None;
    for constraint in 0..constraints {
        let total: f64 = graph.weights[constraint..].iter().step_by(constraints).sum();
        let sums = |figures: &[f64]| -> [f64; 2] {
            let figure = |&part: &u32| figures[part as usize * constraints + constraint];
            groups.map(|group| group.iter().map(figure).sum())
        };
        let (most, range) = (sums(&parts.ceilings), sums(&parts.ranges));
        let least = [0, 1].map(|side| most[side] - range[side]);
        let share = Some(most[0] / (most[0] + most[1])).filter(|share| share.is_finite());
        let is_load = constraint < parts.rules.load_constraints;
        let first = if is_load {
            total * share.unwrap_or(0.5)
        } else {
            // What a limit measures goes with the load, as far as the limit allows.
            let (low, high) = (least[0].max(total - most[1]), most[0].min(total - least[1]));
            let free = (total * load_share.unwrap_or(0.5)).max(low).min(high);
            if low <= high { free } else { total * share.unwrap_or(0.5) }
        };
        load_share = load_share.or(share);
        for (side, aim) in [first, total - first].into_iter().enumerate() {
            // Each level of bisection may use its share of the room, but for the first weight's.
            let spare = |room: f64| if constraint > 0 { room.max(0.0) / levels } else { 0.0 };
            let (place, above) = (side * constraints + constraint, spare(most[side] - aim));
            ceilings[place] = aim + above;
            ranges[place] = if is_load { f64::INFINITY } else { above + spare(aim - least[side]) };
        }
    }
    let (list, headroom) = (vec![Part::whole(0); 2], vec![0.0; ceilings.len()]);
    Parts { list, headroom, ceilings, ranges, ..Parts::default() }
}

fn bisect(graph: &CsrGraph, halves: &Parts, tries: usize, seed: u64) -> Vec<u32> {
    let hierarchy = Hierarchy::new(graph, halves, *tuning::BISECTED_VERTICES, seed);
    let coarsest = hierarchy.coarsest();
    let grown = (0..tries as u64).map(|attempt| {
        let drawn = mix(seed, attempt) as usize % coarsest.len();
        // A half that grows from the rim has only one boundary.
        grow(coarsest, halves, if attempt % 2 == 0 { farthest(coarsest, drawn) } else { drawn })
    });
    let best = grown.min_by(|one, other| one.0.partial_cmp(&other.0).expect("costs are numbers"));
    hierarchy.uncoarsen(best.expect("there is a try").1, &mut |partition| {
        improve(partition, &mut Fm::new(partition))
    })
}

/// With several constraints, the error in each takes a run of swaps to mend, so they get far less slack.
fn objective(partition: &Partition<'_>) -> Objective {
    let constraints = partition.graph.constraints as f64;
    let slack = *tuning::BISECTION_SLACK * partition.mean_weight / (constraints * constraints);
    Objective::strict(partition, slack)
}

fn improve(partition: &mut Partition<'_>, fm: &mut Fm) {
    let objective = Objective { patience: *tuning::BOUNDARY_PATIENCE, ..objective(partition) };
    fm.improve_all(partition, &objective, *tuning::STRICT_PASSES);
    if partition.excess(objective.factors.slack) > 0.0 {
        // The vertices that would balance the halves may be far from the boundary.
        fm.improve(partition, [0, 1], &partition.members().concat(), &objective);
    }
}

/// Grows the second half from the `first` vertex, and from another if that one's component is too
/// small. Returns the excess and the cut, and the sides.
fn grow(graph: &CsrGraph, halves: &Parts, first: usize) -> ((f64, f64), Vec<u32>) {
    let mut partition = Partition::new(graph, halves, vec![0; graph.len()]);
    let mut fm = Fm::new(&partition);
    let objective = objective(&partition);
    let excess =
        |partition: &Partition<'_>, part: u32| partition.penalty(part, &objective.factors).excess;
    for vertex in (first..graph.len()).chain(0..first) {
        if partition.labels[vertex] == 0 {
            partition.relabel(vertex, 1);
            if let Some((pair, seeds)) = boundaries(&partition).pop() {
                fm.improve(&mut partition, pair, &seeds, &objective);
            }
            if excess(&partition, 0) == 0.0 || excess(&partition, 1) > 0.0 {
                break;
            }
        }
    }
    improve(&mut partition, &mut fm);
    ((partition.excess(objective.factors.slack), partition.costs()[0]), partition.into_labels())
}

/// Returns the last vertex that a breadth-first search from `start` reaches.
fn farthest(graph: &CsrGraph, start: usize) -> usize {
    let (mut order, mut is_seen, mut next) = (vec![start], vec![false; graph.len()], 0);
    is_seen[start] = true;
    while let Some(&vertex) = order.get(next) {
        let ends = graph.links_of(vertex).iter().map(|link| link.0 as usize);
        order.extend(ends.filter(|&end| !std::mem::replace(&mut is_seen[end], true)));
        next += 1;
    }
    order[next - 1]
}
