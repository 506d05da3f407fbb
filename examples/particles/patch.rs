//! A subdomain as the balancer sees it.

use dlb_mpi::{Cost, Task};
use serde::{Deserialize, Serialize};

use crate::physics::{Delivery, GRID, Subdomain};

/// What the balancer is told of a subdomain, beside its cost.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Locality {
    Nothing,
    /// The bytes that came from each of the subdomain's block in the last step.
    Links([usize; 9]),
    Position,
}

#[derive(Serialize, Deserialize)]
pub struct Patch {
    pub subdomain: Subdomain,
    pub cost: Cost,
    locality: Locality,
}

impl Patch {
    pub fn new(subdomain: Subdomain, cost: Cost, locality: Locality) -> Self {
        Self { subdomain, cost, locality }
    }

    fn received(&self) -> Option<[usize; 9]> {
        if let Locality::Links(received) = self.locality { Some(received) } else { None }
    }

    /// Takes all of a step's deliveries, in order of sender.
    pub fn accept<'a>(&mut self, deliveries: impl Iterator<Item = &'a Delivery> + Clone) {
        deliveries.clone().for_each(|delivery| self.subdomain.accept(delivery));
        if let Locality::Links(received) = &mut self.locality {
            *received = self.subdomain.block().map(|from| {
                deliveries.clone().find(|delivery| delivery.from == from).map_or(0, Delivery::bytes)
            });
        }
    }
}

impl Task for Patch {
    fn weight(&self) -> f64 {
        self.cost.seconds()
    }

    fn bytes(&self) -> u64 {
        self.subdomain.bytes() as u64
    }

    fn global_id(&self) -> Option<u64> {
        Some(self.subdomain.id as u64)
    }

    /// In subdomains, so each direction repeats after [`GRID`].
    fn task_position(&self) -> Option<[f64; 3]> {
        let (column, row) = (self.subdomain.id / GRID, self.subdomain.id % GRID);
        (self.locality == Locality::Position).then_some([column as f64, row as f64, 0.0])
    }

    /// About as much goes out as comes in. A neighbour that sent nothing is listed too, so that
    /// the plan tells its rank.
    fn task_links(&self) -> impl Iterator<Item = (u64, f64)> {
        let received =
            self.subdomain.block().into_iter().zip(self.received().into_iter().flatten());
        received.map(|(id, bytes)| (id as u64, 2.0 * bytes as f64))
    }
}
