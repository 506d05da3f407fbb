//! Space, cut into boxes that hold about equally many points. Each is searched by one rank.

use serde::{Deserialize, Serialize};

use super::space::{Bounds, identity};
use crate::collective::reduce::{Merge, all_reduce_into};
use crate::error::{Error, Result};
use crate::seed::mix;
use crate::task::{DIMENSIONS, Point};
use crate::transport::Endpoint;
use crate::tuning::positions as tuning;

/// Its square leaves room for the sums and products of a search.
const FARTHEST: f64 = 1e150;

/// A k-d tree, the same on every rank. It goes by the order of coordinates and not by a grid, so no
/// cluster is too dense for it.
#[derive(Serialize, Deserialize)]
pub(super) struct Cells {
    /// Each is followed by the planes below it, and then by those above.
    planes: Vec<Plane>,
    /// See [`Self::scaled`].
    unit: f64,
    /// 0 in a direction that does not repeat, or in which the points do not differ.
    periods: Point,
}

#[derive(Serialize, Deserialize)]
struct Plane {
    axis: u8,
    /// A point on the plane counts as above it.
    at: f64,
    planes_below: u32,
}

#[derive(Serialize, Deserialize)]
struct Sample(#[serde(with = "crate::codec::packed")] Vec<Point>);

impl Merge for Sample {
    fn merge(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }
}

impl Cells {
    /// Collective, given the number of `tasks` on all ranks. It spreads this rank's `fault`.
    pub(super) async fn new(
        endpoint: &Endpoint<'_>,
        points: impl Iterator<Item = Point> + Clone,
        tasks: u64,
        periods: Point,
        fault: Option<Error>,
    ) -> Result<Self> {
        let most_cells = (tasks / *tuning::LEAST_IN_A_CELL).clamp(1, endpoint.ranks as u64);
        let share = (most_cells * *tuning::SAMPLE_A_CELL) as f64 / tasks as f64;
        // Drawn by position, so that the cells are the same wherever the tasks are held.
        let highest_priority = (share * u64::MAX as f64) as u64;
        let is_drawn = |point: &Point| identity(point).into_iter().fold(0, mix) < highest_priority;
        let own = (Bounds::of(points.clone()), Sample(points.filter(is_drawn).collect()));
        let cut = |(bounds, Sample(mut sample)): (Bounds, Sample)| {
            let count = (sample.len() as u64).div_ceil(*tuning::SAMPLE_A_CELL).min(most_cells);
            let periods =
                [0, 1, 2].map(|axis| if bounds.extent(axis) > 0.0 { periods[axis] } else { 0.0 });
            let unit = unit(&[bounds.low, bounds.high, periods], &sample);
            let mut cells = Self { planes: Vec::new(), unit, periods };
            cells.bisect(&mut sample, count as usize);
            cells
        };
        Ok(all_reduce_into(endpoint, own, fault, cut).await?.0)
    }

    /// Into at most `count` cells.
    fn bisect(&mut self, sample: &mut [Point], count: usize) {
        let bounds = Bounds::of(sample.iter().copied());
        let axis = bounds.widest_axis();
        if count < 2 || bounds.extent(axis) <= 0.0 {
            return;
        }
        let by_axis = |one: &Point, other: &Point| one[axis].total_cmp(&other[axis]);
        let quantile = sample.select_nth_unstable_by(sample.len() * (count / 2) / count, by_axis).1;
        // Many points may share a coordinate, and neither side may be left empty.
        let at = quantile[axis].max(bounds.low[axis].next_up());
        let mut below = 0;
        for place in 0..sample.len() {
            if sample[place][axis] < at {
                sample.swap(place, below);
                below += 1;
            }
        }
        let cells_below = ((count * below + sample.len() / 2) / sample.len()).clamp(1, count - 1);
        let own = self.planes.len();
        self.planes.push(Plane { axis: axis as u8, at, planes_below: 0 });
        self.bisect(&mut sample[..below], cells_below);
        self.planes[own].planes_below = (self.planes.len() - own - 1) as u32;
        self.bisect(&mut sample[below..], count - cells_below);
    }

    /// Walks down to a cell, and returns its number.
    #[inline]
    fn descend(&self, mut is_above: impl FnMut(&Plane) -> bool) -> usize {
        let (mut planes, mut cell) = (&self.planes[..], 0);
        while let Some((plane, rest)) = planes.split_first() {
            let (below, above) = rest.split_at(plane.planes_below as usize);
            (planes, cell) =
                if is_above(plane) { (above, cell + below.len() + 1) } else { (below, cell) };
        }
        cell
    }

    pub(super) fn count(&self) -> usize {
        self.planes.len() + 1
    }

    pub(super) fn locate(&self, point: &Point) -> usize {
        self.descend(|plane| point[usize::from(plane.axis)] >= plane.at)
    }

    /// Those of the cell that holds `point`. A side that no cell lies beyond is at infinity.
    pub(super) fn sides(&self, point: &Point) -> Bounds {
        let mut sides = Bounds { low: Bounds::EMPTY.high, high: Bounds::EMPTY.low };
        for axis in (0..DIMENSIONS).filter(|&axis| self.periods[axis] > 0.0) {
            (sides.low[axis], sides.high[axis]) = (0.0, self.periods[axis]);
        }
        self.descend(|plane| {
            let axis = usize::from(plane.axis);
            let is_above = point[axis] >= plane.at;
            (if is_above { &mut sides.low } else { &mut sides.high })[axis] = plane.at;
            is_above
        });
        sides
    }

    /// The cell that lies straight across the side at `at`, on which the `cone` of `point` opens.
    /// Also returns the point as that cell sees it, which is a period away across the domain's end.
    pub(super) fn across(&self, mut point: Point, cone: usize, at: f64) -> (usize, Point) {
        let (axis, is_up, mut probe) = (cone / 2, cone % 2 == 1, point);
        let period = self.periods[axis];
        let shift = match is_up {
            true if at == period => -period,
            false if at == 0.0 => period,
            _ => 0.0,
        };
        probe[axis] = if is_up { at + shift } else { (at + shift).next_down() };
        point[axis] += shift;
        (self.locate(&probe), point)
    }

    /// Returns the coordinate in a unit in which squared distances neither overflow nor vanish. One
    /// that is too far from most for that is brought nearer, and stays beyond all others.
    #[inline]
    pub(super) fn scaled(&self, coordinate: f64) -> f64 {
        (coordinate / self.unit).clamp(-2.0 * FARTHEST, 2.0 * FARTHEST)
    }
}

/// Returns the power of two in which the `extremes` are about [`FARTHEST`], unless most of the
/// `sample` would then be below 1.
fn unit(extremes: &[Point], sample: &[Point]) -> f64 {
    let size = |point: &Point| point.iter().map(|coordinate| coordinate.abs()).fold(0.0, f64::max);
    let mut sizes: Vec<f64> = sample.iter().map(size).filter(|&size| size > 0.0).collect();
    sizes.sort_unstable_by(f64::total_cmp);
    let median = sizes.get(sizes.len() / 2).copied().unwrap_or(f64::MAX);
    let unit = (extremes.iter().map(size).fold(0.0, f64::max) / FARTHEST).min(median);
    f64::from_bits(unit.max(f64::MIN_POSITIVE).to_bits() & f64::INFINITY.to_bits())
}
