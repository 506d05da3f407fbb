//! Soft discs in a periodic square, cut into subdomains. Nothing here knows about ranks.
//!
//! Forces are summed in an order that depends on the subdomain alone, so the result is the same
//! to the bit wherever it is computed.

use std::f64::consts::TAU;

use rand::{Rng, SeedableRng};
use serde::{Deserialize, Serialize};

/// Subdomains along a side of the square, and cells along a side of a subdomain. A cell is as
/// wide as the range of the force, which is the unit of length.
pub const GRID: usize = 24;
const CELLS: usize = 6;
const WIDTH: f64 = CELLS as f64;
const SIDE: f64 = GRID as f64 * WIDTH;
const TIME_STEP: f64 = 0.02;
const STIFFNESS: f64 = 2.0;
/// The cloud starts in the first ranks' stripes, and drifts up and across.
const CLOUD_CENTRE: [f64; 2] = [0.24 * SIDE, 0.2 * SIDE];
const CLOUD_RADIUS: f64 = 12.0;
const CLOUD_VELOCITY: [f64; 2] = [2.0, 5.0];

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Particle {
    pub id: u64,
    /// From the corner of the subdomain that holds it.
    pub position: [f64; 2],
    pub velocity: [f64; 2],
}

/// What one subdomain tells a neighbour after a step, in the neighbour's coordinates.
#[derive(Default, Serialize, Deserialize)]
pub struct Delivery {
    pub from: usize,
    pub to: usize,
    pub entering: Vec<Particle>,
    pub halo: Vec<[f64; 2]>,
}

#[derive(Serialize, Deserialize)]
pub struct Subdomain {
    /// Column by column.
    pub id: usize,
    pub particles: Vec<Particle>,
    /// Others' particles within range.
    halo: Vec<[f64; 2]>,
}

/// Buffers for the cell lists, with a border of halo cells.
#[derive(Default)]
pub struct CellLists {
    starts: Vec<usize>,
    positions: Vec<[f64; 2]>,
}

impl Delivery {
    pub fn bytes(&self) -> usize {
        size_of_val(&self.entering[..]) + size_of_val(&self.halo[..])
    }
}

impl Subdomain {
    /// About `cloud` and `background` particles in the whole square.
    pub fn new(id: usize, cloud: usize, background: usize) -> Self {
        let corner = [id / GRID, id % GRID].map(|place| place as f64 * WIDTH);
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(id as u64);
        let mut particles = Vec::new();
        let mut add = |position: [f64; 2], velocity| {
            particles.push(Particle {
                id: (id as u64) << 32 | particles.len() as u64,
                position,
                velocity,
            });
        };
        for _ in 0..background / (GRID * GRID) {
            add(
                random.random::<[f64; 2]>().map(|share| share * WIDTH),
                random.random::<[f64; 2]>().map(|share| share - 0.5),
            );
        }
        // A Gaussian, by thinning out particles drawn at its peak density.
        for _ in 0..(cloud as f64 * WIDTH * WIDTH / (TAU * CLOUD_RADIUS * CLOUD_RADIUS)) as usize {
            let position = random.random::<[f64; 2]>().map(|share| share * WIDTH);
            let [x, y] = [0, 1]
                .map(|axis| (corner[axis] + position[axis] - CLOUD_CENTRE[axis]) / CLOUD_RADIUS);
            if random.random::<f64>() < (-0.5 * (x * x + y * y)).exp() {
                add(position, CLOUD_VELOCITY);
            }
        }
        Self { id, particles, halo: Vec::new() }
    }

    /// The 3 × 3 block around this subdomain, column by column.
    pub fn block(&self) -> [usize; 9] {
        std::array::from_fn(|place| {
            (self.id / GRID + GRID - 1 + place / 3) % GRID * GRID
                + (self.id % GRID + GRID - 1 + place % 3) % GRID
        })
    }

    /// One step of symplectic Euler.
    pub fn advance(&mut self, cells: &mut CellLists) {
        cells.fill(
            self.particles
                .iter()
                .map(|particle| particle.position)
                .chain(self.halo.iter().copied()),
        );
        for particle in &mut self.particles {
            let force = cells.force_at(particle.position);
            particle.velocity =
                [0, 1].map(|axis| particle.velocity[axis] + force[axis] * TIME_STEP);
            particle.position =
                [0, 1].map(|axis| particle.position[axis] + particle.velocity[axis] * TIME_STEP);
        }
    }

    /// Gives up the particles that have left, and copies those near a border. A subdomain delivers
    /// to itself too, since a particle that has just left is in its halo.
    pub fn dispatch(&mut self, out: &mut Vec<Delivery>) {
        let mut deliveries =
            self.block().map(|to| Delivery { from: self.id, to, ..Delivery::default() });
        self.particles.retain(|particle| {
            let home = particle
                .position
                .map(|place| usize::from(place >= 0.0) + usize::from(place >= WIDTH));
            let near = particle
                .position
                .map(|place| usize::from(place >= 1.0)..=1 + usize::from(place > WIDTH - 1.0));
            assert!(
                particle.position.iter().all(|place| (-1.0..WIDTH + 1.0).contains(place)),
                "a particle is too fast for the time step"
            );
            for column in near[0].clone() {
                for row in near[1].clone() {
                    let position = [
                        particle.position[0] - (column as f64 - 1.0) * WIDTH,
                        particle.position[1] - (row as f64 - 1.0) * WIDTH,
                    ];
                    let delivery = &mut deliveries[3 * column + row];
                    if [column, row] != home {
                        delivery.halo.push(position);
                    } else if home != [1, 1] {
                        delivery.entering.push(Particle { position, ..*particle });
                    }
                }
            }
            home == [1, 1]
        });
        self.halo.clear();
        out.extend(
            deliveries
                .into_iter()
                .filter(|delivery| delivery.entering.len() + delivery.halo.len() > 0),
        );
    }

    /// Deliveries must come in order of sender.
    pub fn accept(&mut self, delivery: &Delivery) {
        self.particles.extend(&delivery.entering);
        self.halo.extend(&delivery.halo);
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.particles[..]) + size_of_val(&self.halo[..])
    }
}

impl CellLists {
    const PER_SIDE: usize = CELLS + 2;

    fn cell_of(position: [f64; 2]) -> [usize; 2] {
        position.map(|place| ((place + 1.0) as usize).min(Self::PER_SIDE - 1))
    }

    /// A counting sort by cell.
    fn fill(&mut self, positions: impl Iterator<Item = [f64; 2]> + Clone) {
        let number = |position| {
            let [column, row] = Self::cell_of(position);
            column * Self::PER_SIDE + row
        };
        self.starts.clear();
        self.starts.resize(Self::PER_SIDE * Self::PER_SIDE + 2, 0);
        positions.clone().for_each(|position| self.starts[number(position) + 2] += 1);
        (1..self.starts.len()).for_each(|cell| self.starts[cell] += self.starts[cell - 1]);
        self.positions.resize(self.starts[self.starts.len() - 1], [0.0; 2]);
        for position in positions {
            let next = &mut self.starts[number(position) + 1];
            self.positions[*next] = position;
            *next += 1;
        }
    }

    /// Each particle within range pushes with the force of the potential (1 − r²)³.
    fn force_at(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let [column, row] = Self::cell_of([x, y]).map(|place| place.clamp(1, CELLS));
        let mut force = [0.0; 2];
        for first in (column - 1..=column + 1).map(|column| column * Self::PER_SIDE + row - 1) {
            for other in &self.positions[self.starts[first]..self.starts[first + 3]] {
                let apart = [x - other[0], y - other[1]];
                let overlap = (1.0 - apart[0] * apart[0] - apart[1] * apart[1]).max(0.0);
                force =
                    [0, 1].map(|axis| force[axis] + STIFFNESS * overlap * overlap * apart[axis]);
            }
        }
        force
    }
}
