//! A 2-D particle simulation that balances itself.
//!
//! Subdomains are the tasks, and start in stripes. A dense cloud drifts across them, so a few cost
//! far more than the rest. Particles and halos find their way by the balancer's owner lookup.
//!
//! ```text
//! cargo build --release --example particles
//! mpirun -n 2 target/release/examples/particles --algo none
//! mpirun -n 2 target/release/examples/particles --algo refine
//! ```

mod physics;
mod record;

use std::collections::HashMap;
use std::time::Instant;

use clap::{Parser, ValueEnum};
use dlb_mpi::mpi::{self, traits::Communicator};
use dlb_mpi::{Algorithm, Balancer, Cost, Options, Result, Task};
use serde::{Deserialize, Serialize};

use physics::{CellLists, Delivery, GRID, Subdomain};
use record::Record;

#[derive(Parser)]
struct Flags {
    /// How to balance
    #[arg(long, value_enum, default_value_t = Algo::Refine)]
    algo: Algo,
    /// Balance only when it pays within this many steps
    #[arg(long, value_name = "STEPS")]
    payback: Option<u32>,
    /// Steps between calls to the balancer
    #[arg(long, default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..))]
    every: u32,
    /// Measured costs are noisy, so this is looser than the balancer's default
    #[arg(long, default_value_t = 0.04)]
    tolerance: f64,
    /// Time steps
    #[arg(long, default_value_t = 300)]
    steps: u32,
    /// Particles in the cloud
    #[arg(long, default_value_t = 90_000)]
    cloud: usize,
    /// Particles spread evenly
    #[arg(long, default_value_t = 6_000)]
    background: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Algo {
    None,
    Greedy,
    Sorted,
    Refine,
}

#[derive(Serialize, Deserialize)]
struct Patch {
    subdomain: Subdomain,
    cost: Cost,
}

impl Task for Patch {
    fn weight(&self) -> f64 {
        self.cost.seconds()
    }

    fn bytes(&self) -> u64 {
        self.subdomain.bytes() as u64
    }
}

struct Simulation {
    balancer: Balancer,
    rank: usize,
    patches: Vec<Patch>,
    /// The ranks of this rank's subdomains and of their neighbours.
    owners: HashMap<usize, usize>,
    cells: CellLists,
    record: Record,
}

impl Simulation {
    fn find_neighbours(&mut self) -> Result<()> {
        let own: Vec<u64> = self.patches.iter().map(|patch| patch.subdomain.id as u64).collect();
        let mut wanted: Vec<u64> = self
            .patches
            .iter()
            .flat_map(|patch| patch.subdomain.block())
            .map(|id| id as u64)
            .collect();
        wanted.sort_unstable();
        wanted.dedup();
        self.balancer.register(&own)?;
        let owners = self
            .balancer
            .owners(&wanted)?
            .into_iter()
            .map(|owner| owner.expect("every subdomain has an owner"));
        self.owners = wanted.into_iter().map(|id| id as usize).zip(owners).collect();
        Ok(())
    }

    fn step(&mut self) -> Result<()> {
        let mut deliveries = Vec::new();
        let mut whole_step = Cost::new();
        whole_step.time_cpu(|| {
            for Patch { subdomain, cost } in &mut self.patches {
                cost.time_cpu(|| {
                    subdomain.advance(&mut self.cells);
                    subdomain.dispatch(&mut deliveries);
                });
            }
        });
        self.record.cpu_seconds.push(whole_step.seconds());
        self.deliver(deliveries)
    }

    fn deliver(&mut self, deliveries: Vec<Delivery>) -> Result<()> {
        let addressed =
            deliveries.into_iter().map(|delivery| (self.owners[&delivery.to], delivery));
        let (mut inbox, remote): (Vec<_>, Vec<_>) =
            addressed.partition(|(owner, _)| *owner == self.rank);
        self.record.halo_bytes += remote
            .iter()
            .map(|(_, sent)| size_of_val(&sent.halo[..]) + size_of_val(&sent.entering[..]))
            .sum::<usize>() as u64;
        inbox.extend(self.balancer.exchange(&remote)?);
        inbox.sort_unstable_by_key(|(_, delivery)| (delivery.to, delivery.from));
        for Patch { subdomain, .. } in &mut self.patches {
            let [first, end] = [subdomain.id, subdomain.id + 1]
                .map(|id| inbox.partition_point(|(_, delivery)| delivery.to < id));
            inbox[first..end].iter().for_each(|(_, delivery)| subdomain.accept(delivery));
        }
        Ok(())
    }

    fn balance(&mut self) -> Result<()> {
        let start = Instant::now();
        let report = self.balancer.balance(&mut self.patches)?;
        if report.tasks_moved > 0 {
            self.find_neighbours()?;
        }
        self.record.add_balancing(&report, start.elapsed());
        Ok(())
    }
}

fn main() -> Result<()> {
    let flags = Flags::parse();
    let universe = mpi::initialize().expect("MPI starts only here");
    let world = universe.world();
    let (rank, ranks) = (world.rank() as usize, world.size() as usize);

    let mut options = Options::new().tolerance(flags.tolerance).algorithm(match flags.algo {
        Algo::Greedy => Algorithm::Greedy,
        Algo::Sorted => Algorithm::Sorted,
        Algo::None | Algo::Refine => Algorithm::Refine,
    });
    if let Some(steps) = flags.payback {
        options = options.payback_steps(steps);
    }
    let stripe = GRID * GRID * rank / ranks..GRID * GRID * (rank + 1) / ranks;
    let patch = |id| Patch {
        subdomain: Subdomain::new(id, flags.cloud, flags.background),
        cost: Cost::new(),
    };
    let mut simulation = Simulation {
        balancer: Balancer::new(&world, options)?,
        rank,
        patches: stripe.map(patch).collect(),
        owners: HashMap::new(),
        cells: CellLists::default(),
        record: Record::default(),
    };
    simulation.find_neighbours()?;
    let mut first_halos = Vec::new();
    simulation.patches.iter_mut().for_each(|patch| patch.subdomain.dispatch(&mut first_halos));
    simulation.deliver(first_halos)?;

    let start = Instant::now();
    for step in 0..flags.steps {
        // The first steps give the first costs.
        if flags.algo != Algo::None && step >= 3 && (step - 3) % flags.every == 0 {
            simulation.balance()?;
        }
        simulation.step()?;
    }
    let particles = simulation.patches.iter().flat_map(|patch| {
        patch.subdomain.particles.iter().map(|particle| (patch.subdomain.id, particle))
    });
    simulation.record.print(&world, start.elapsed(), particles);
    Ok(())
}
