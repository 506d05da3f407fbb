//! The search within one cell, and in the halo that the cells beside it send.

use super::cells::Cells;
use super::notices::Notices;
use super::sites::Site;
use super::space::{CONES, cosine, identity};
use super::tree::{Nearest, Tree};
use crate::collective::id_map::NONE;
use crate::task::{Point, TaskKey};
use crate::tuning::positions as tuning;

pub(super) struct Cell<'a> {
    cells: &'a Cells,
    /// Its own, each point once and in order. The halo's come after them.
    sites: Vec<Site>,
    /// For each of its own.
    nearest: Vec<Nearest>,
    /// Those that may have a nearer neighbour in another cell.
    exposed: Vec<u32>,
}

impl<'a> Cell<'a> {
    /// Several ranks may have sent the same point. Their tasks are chained.
    pub(super) fn new(cells: &'a Cells, mut sent: Vec<Site>, notices: &mut Notices) -> Self {
        sent.sort_unstable_by_key(|site| (identity(&site.point), site.first));
        let join = |copies: &[Site]| {
            let tasks = copies.iter().map(|copy| copy.tasks).fold(0, u32::saturating_add);
            let site = Site { tasks, ..copies[0] };
            for copy in copies.iter().filter(|copy| copy.tasks > 1) {
                notices.chain(copy.first, site.chain_weight());
            }
            for pair in copies.windows(2) {
                let last = TaskKey { index: pair[0].last, ..pair[0].first };
                notices.link(last, pair[1].first, site.chain_weight());
            }
            site
        };
        let sites = sent.chunk_by(|one, other| one.point == other.point).map(join).collect();
        drop(sent);
        let mut cell = Self { cells, sites, nearest: Vec::new(), exposed: Vec::new() };
        cell.nearest = cell.tree_from(0).nearest_of_each();
        cell
    }

    fn scaled(&self, point: Point) -> Point {
        point.map(|coordinate| self.cells.scaled(coordinate))
    }

    fn tree_from(&self, first: usize) -> Tree {
        let points = self.sites[first..].iter().map(|site| self.scaled(site.point));
        Tree::new(points.zip(first as u32..).collect())
    }

    /// The sites that look across a side of the cell, each with the cell that lies there. Nearness
    /// is mutual, so these are also about the ones that are looked for from there.
    pub(super) fn halos(&mut self) -> Vec<(usize, Site)> {
        let Some(sides) = self.sites.first().map(|site| self.cells.sides(&site.point)) else {
            return Vec::new();
        };
        let mut halos = Vec::new();
        for (number, (site, nearest)) in (0..).zip(self.sites.iter().zip(&self.nearest)) {
            let found = (0..CONES).filter(|&cone| nearest.numbers[cone] != NONE);
            let reach = found.map(|cone| nearest.distances[cone]).fold(0.0, f64::max);
            let before = halos.len();
            for cone in 0..CONES {
                let at = [sides.low, sides.high][cone % 2][cone / 2];
                let gap = self.cells.scaled(at) - self.cells.scaled(site.point[cone / 2]);
                if at.is_finite() && gap * gap < nearest.distances[cone].max(reach) {
                    let (cell, point) = self.cells.across(site.point, cone, at);
                    halos.push((cell, Site { point, ..*site }));
                }
            }
            self.exposed.extend((halos.len() > before).then_some(number));
        }
        halos
    }

    /// Ends the search among the `halo`, and tells both ends of each link.
    pub(super) fn finish(mut self, mut halo: Vec<Site>, notices: &mut Notices) {
        let own = self.sites.len();
        halo.sort_unstable_by_key(|site| identity(&site.point));
        self.sites.extend(halo);
        let tree = self.tree_from(own);
        for number in self.exposed.iter().map(|&number| number as usize) {
            tree.search(self.scaled(self.sites[number].point), &mut self.nearest[number]);
        }
        self.drop_chords();
        self.thin_out_hubs();
        for (number, (site, nearest)) in (0..).zip(self.sites.iter().zip(&self.nearest)) {
            for cone in 0..CONES {
                let other = nearest.numbers[cone];
                let is_told = || self.nearest[other as usize].numbers[cone ^ 1] == number;
                if other != NONE && !(other < number && is_told()) {
                    let other = &self.sites[other as usize];
                    notices.link(
                        site.first,
                        other.first,
                        site.link_weight().min(other.link_weight()),
                    );
                }
            }
        }
    }

    /// On a curved surface, the cone that opens inwards finds a point across the hollow. Such a link
    /// passes a far nearer point, which is nearer its end too, so the graph holds together without it.
    fn drop_chords(&mut self) {
        let ratio = *tuning::CHORD_RATIO;
        for site in 0..self.nearest.len() {
            let Nearest { numbers, distances } = self.nearest[site];
            let point = |number: usize| self.scaled(self.sites[number].point);
            let end = |cone: usize| point(numbers[cone] as usize);
            let passes = |far: usize, near: usize| {
                distances[near] * ratio * ratio < distances[far]
                    && cosine(&point(site), [end(near), end(far)]) * ratio > 1.0
            };
            let is_chord = |far| numbers[far] != NONE && (0..CONES).any(|near| passes(far, near));
            self.nearest[site].numbers =
                std::array::from_fn(|cone| if is_chord(cone) { NONE } else { numbers[cone] });
        }
    }

    /// A whole side of a cluster can find one distant point. That keeps only its shortest links.
    fn thin_out_hubs(&mut self) {
        let links = || {
            let all =
                (0..self.nearest.len()).flat_map(|site| (0..CONES).map(move |cone| (site, cone)));
            let all = all.map(|(site, cone)| (self.nearest[site].numbers[cone], site, cone));
            all.filter(|link| link.0 != NONE)
        };
        let mut counts = vec![0; self.sites.len()];
        links().for_each(|(target, ..)| counts[target as usize] += 1);
        let to_hubs = links().filter(|link| counts[link.0 as usize] > *tuning::MOST_FINDERS);
        let mut to_hubs: Vec<_> = to_hubs
            .map(|(hub, site, cone)| {
                (hub, self.nearest[site].distances[cone].to_bits(), site, cone)
            })
            .collect();
        to_hubs.sort_unstable();
        for links in to_hubs.chunk_by(|one, other| one.0 == other.0) {
            for &(.., site, cone) in &links[*tuning::MOST_FINDERS..] {
                self.nearest[site].numbers[cone] = NONE;
            }
        }
    }
}
