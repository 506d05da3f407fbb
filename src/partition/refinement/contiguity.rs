//! Gives vertices that cannot stay where they are to the parts around them: those of a closed part,
//! and those of a part's minor components, where parts are to be connected.

use crate::partition::components::components;
use crate::partition::penalty::PenaltyFactors;
use crate::partition::state::Partition;

/// Lets the parts around them grow into the `loose` vertices. Returns those that none reaches.
pub(in crate::partition) fn absorb(partition: &mut Partition<'_>, mut loose: Vec<u32>) -> Vec<u32> {
    let mut is_loose = vec![false; partition.labels.len()];
    loose.iter().for_each(|&vertex| is_loose[vertex as usize] = true);
    loop {
        let mut reached = Vec::new();
        loose.retain(|&vertex| {
            let links = partition.graph.links_of(vertex as usize).iter();
            let links = links.filter(|link| {
                !is_loose[link.0 as usize] && partition.is_open(partition.labels[link.0 as usize])
            });
            let heaviest = links.max_by(|one, other| one.1.total_cmp(&other.1));
            reached
                .extend(heaviest.map(|link| (vertex as usize, partition.labels[link.0 as usize])));
            heaviest.is_none()
        });
        if reached.is_empty() {
            return loose;
        }
        for (vertex, part) in reached {
            partition.relabel(vertex, part);
            is_loose[vertex] = false;
        }
    }
}

/// Gives the mobile vertices of parts that are not open to their neighbours, or else to the part with
/// most room.
pub(in crate::partition) fn vacate_closed_parts(partition: &mut Partition<'_>) {
    let is_loose = |&vertex: &u32| {
        !(partition.is_open(partition.labels[vertex as usize])
            || partition.graph.vertices[vertex as usize].pinned)
    };
    let loose = (0..partition.graph.len() as u32).filter(is_loose).collect();
    let (unreached, roomiest) =
        (absorb(partition, loose), partition.by_overload(&PenaltyFactors::default())[0]);
    unreached.into_iter().for_each(|vertex| partition.relabel(vertex as usize, roomiest));
}

/// Returns the mobile vertices outside the main component of their part, which is its heaviest or has
/// its pins, and the number of such minor components. The problem must have its parts whole.
pub(in crate::partition) fn minor_components(partition: &Partition<'_>) -> (Vec<u32>, usize) {
    let graph = partition.graph;
    let (pieces, count) = components(graph, &partition.labels);
    let mut weights = vec![0.0; count];
    for (vertex, &piece) in pieces.iter().enumerate() {
        weights[piece as usize] += if graph.vertices[vertex].pinned {
            f64::INFINITY
        } else {
            graph.largest_weight(vertex)
        };
    }
    let mut main = vec![None::<u32>; partition.parts.list.len()];
    for (&piece, &part) in pieces.iter().zip(&partition.labels) {
        let main = main[part as usize].get_or_insert(piece);
        if weights[piece as usize] > weights[*main as usize] {
            *main = piece;
        }
    }
    let is_minor = |&vertex: &u32| {
        let piece = pieces[vertex as usize];
        main[partition.labels[vertex as usize] as usize] != Some(piece)
            && weights[piece as usize].is_finite()
    };
    ((0..graph.len() as u32).filter(is_minor).collect(), count - main.iter().flatten().count())
}
