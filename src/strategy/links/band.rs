//! One side's vertices along its border with a partner: all that the pair looks at.
//!
//! Links to third ranks are cut either way, so a pair's gains hold whatever others do meanwhile.

use serde::{Deserialize, Serialize};

use super::graph::{NONE, Name, Rows};
use super::part::Part;
use super::penalty::Standing;
use crate::nodes::Nodes;

#[derive(Serialize, Deserialize)]
pub(crate) struct Band {
    /// With only the links within the band.
    pub(crate) rows: Rows,
    #[serde(with = "crate::codec::packed")]
    pub(crate) names: Vec<Name>,
    /// What each vertex would gain by crossing, from all but links within the two bands.
    #[serde(with = "crate::codec::packed")]
    pub(crate) gains: Vec<f32>,
    /// Links to the partner: the row here, or `NONE` for a pinned vertex; the other end; the cost.
    #[serde(with = "crate::codec::packed")]
    pub(crate) crossing: Vec<((u32, Name), f32)>,
}

/// How far a band reaches.
#[derive(Clone, Copy)]
pub(crate) struct Reach {
    /// Layers of vertices that it has in any case.
    pub(crate) layers: usize,
    /// It goes on until it has this much of the first size.
    pub(crate) load: f64,
}

impl Reach {
    pub(crate) const WHOLE: Self = Self { layers: 1, load: f64::INFINITY };

    /// Enough to shed what is above the ceiling, with some choice.
    pub(crate) fn of(standing: &Standing, layers: usize) -> Self {
        Self { layers, load: 2.0 * standing.overload() }
    }
}

/// Cuts bands out of one part.
pub(crate) struct Cutter<'a> {
    pub(crate) nodes: &'a Nodes,
    /// Each end's row in the band last cut.
    pub(crate) places: Vec<u32>,
    /// The ends of that band's rows.
    pub(crate) ends: Vec<u32>,
}

impl<'a> Cutter<'a> {
    pub(crate) fn new(part: &Part<'_>, nodes: &'a Nodes) -> Self {
        Self { nodes, places: vec![NONE; part.holders.len()], ends: Vec::new() }
    }

    /// The band that grows from `seeds`. Only the side that sends it `lists_crossing` links.
    pub(crate) fn cut(
        &mut self,
        part: &Part<'_>,
        partner: u32,
        seeds: &[u32],
        reach: Reach,
        lists_crossing: bool,
    ) -> Band {
        self.ends.drain(..).for_each(|end| self.places[end as usize] = NONE);
        let mut band = Band {
            rows: Rows::with_capacity(part.graph.rows.width, 2 * seeds.len(), 16 * seeds.len()),
            names: Vec::new(),
            gains: Vec::with_capacity(2 * seeds.len()),
            crossing: Vec::with_capacity(4 * seeds.len()),
        };
        let distance =
            |one: u32, other: u32| f32::from(self.nodes.distance(one as usize, other as usize));
        let (apart, has_nodes) = (distance(part.rank, partner), self.nodes.count() > 1);
        let held_row = |end: u32| part.row(end).filter(|_| part.holders[end as usize] == part.rank);
        let (places, ends) = (&mut self.places, &mut self.ends);
        let admit = |end: u32, places: &mut [u32], ends: &mut Vec<u32>| {
            if held_row(end).is_some_and(|(rows, row)| !rows.vertices[row].pinned) {
                places[end as usize] = ends.len() as u32;
                ends.push(end);
            }
        };
        for &seed in seeds {
            if places[seed as usize] == NONE {
                admit(seed, places, ends);
            }
            if let Some((rows, row)) =
                held_row(seed).filter(|_| lists_crossing && places[seed as usize] == NONE)
            {
                let across = rows
                    .links_of(row)
                    .iter()
                    .filter(|link| part.holders[link.0 as usize] == partner);
                band.crossing
                    .extend(across.map(|&(end, cost)| ((NONE, part.name_of(end)), cost * apart)));
            }
        }
        let (mut layers, mut load) = (0, 0.0);
        while band.rows.len() < ends.len() {
            let layer = band.rows.len()..ends.len();
            layers += 1;
            load += ends[layer.clone()]
                .iter()
                .filter_map(|&end| part.row(end))
                .map(|(rows, row)| rows.sizes_of(row)[0])
                .sum::<f64>();
            let grows = layers < reach.layers || load < reach.load;
            for place in layer {
                let (rows, row) = part.row(ends[place]).expect("a band's vertices have rows");
                let vertex = rows.vertices[row];
                let mut gain = vertex.cost
                    * (distance(part.rank, vertex.home) - distance(partner, vertex.home));
                for &(end, cost) in rows.links_of(row) {
                    let holder = part.holders[end as usize];
                    if holder == part.rank {
                        if grows && places[end as usize] == NONE {
                            admit(end, places, ends);
                        }
                        match places[end as usize] {
                            NONE => gain -= cost * apart,
                            other => band.rows.links.push((other, cost * apart)),
                        }
                    } else if holder == partner {
                        if lists_crossing {
                            band.crossing.push(((place as u32, part.name_of(end)), cost * apart));
                        }
                    } else if has_nodes {
                        gain += cost * (distance(part.rank, holder) - distance(partner, holder));
                    }
                }
                band.rows.close_row(rows, row);
                band.gains.push(gain);
            }
        }
        band.names = ends.iter().map(|&end| part.name_of(end)).collect();
        band
    }
}
