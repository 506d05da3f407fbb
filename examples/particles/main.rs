//! A 2-D particle simulation that balances itself.
//!
//! Subdomains are the tasks, and start in stripes. A dense cloud drifts across them, so a few cost
//! far more than the rest. Each is linked to its eight neighbours by the bytes that they exchange, so
//! the balancer keeps them together, and its plan tells where every neighbour ends. With
//! `--positions` the balancer is told only where each subdomain is.
//!
//! ```text
//! cargo build --release --example particles
//! mpirun -n 2 target/release/examples/particles --algo none
//! mpirun -n 2 target/release/examples/particles --algo refine
//! mpirun -n 2 target/release/examples/particles --every 10
//! mpirun -n 2 target/release/examples/particles --positions
//! mpirun -n 8 target/release/examples/particles --draw owners.svg
//! ```

mod patch;
mod physics;
mod picture;
mod record;

use std::collections::HashMap;
use std::path::PathBuf;
use std::time::Instant;

use clap::{Parser, ValueEnum};
use dlb_mpi::mpi::{self, topology::SimpleCommunicator, traits::Communicator};
use dlb_mpi::{Algorithm, Balancer, Cost, Options, Result};

use patch::{Locality, Patch};
use physics::{CellLists, Delivery, GRID, Subdomain};
use picture::Panel;
use record::Record;

#[derive(Parser)]
struct Flags {
    /// How to balance
    #[arg(long, value_enum, default_value_t = Algo::Refine)]
    algo: Algo,
    /// With --every, balance only when it pays within this many steps
    #[arg(long, value_name = "STEPS", requires = "every")]
    payback: Option<u32>,
    /// Balance at this fixed period, in place of whenever it pays
    #[arg(long, value_name = "STEPS", value_parser = clap::value_parser!(u32).range(1..))]
    every: Option<u32>,
    /// With --every. Measured costs are noisy, so this is looser than the balancer's default
    #[arg(long, default_value_t = 0.04)]
    tolerance: f64,
    /// With --every, the steps that a placement lasts. The cloud takes 60 to cross a subdomain
    #[arg(long, default_value_t = 30.0)]
    horizon: f64,
    /// Balance by cost alone
    #[arg(long)]
    no_links: bool,
    /// Give positions in place of links
    #[arg(long, conflicts_with = "no_links")]
    positions: bool,
    /// Run by cost alone, by positions and by links, and draw who owns each subdomain at the end
    #[arg(long, value_name = "SVG", conflicts_with_all = ["no_links", "positions"])]
    draw: Option<PathBuf>,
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

struct Simulation {
    balancer: Balancer,
    rank: usize,
    has_links: bool,
    patches: Vec<Patch>,
    /// The ranks of this rank's subdomains and of their neighbours.
    owners: HashMap<usize, usize>,
    cells: CellLists,
    record: Record,
}

impl Simulation {
    /// This rank's subdomains and their neighbours, some more than once.
    fn nearby(&self) -> impl Iterator<Item = usize> {
        self.patches.iter().flat_map(|patch| patch.subdomain.block())
    }

    /// Without links a plan knows of no neighbours, so the balancer's directory must find them.
    fn look_up_owners(&mut self) -> Result<HashMap<usize, usize>> {
        let own: Vec<u64> = self.patches.iter().map(|patch| patch.subdomain.id as u64).collect();
        let wanted: Vec<u64> = self.nearby().map(|id| id as u64).collect();
        self.balancer.register(&own)?;
        let owners = self.balancer.owners(&wanted)?.into_iter();
        Ok(self.nearby().zip(owners.map(|owner| owner.expect("it is registered"))).collect())
    }

    fn step(&mut self) -> Result<()> {
        let mut deliveries = Vec::new();
        let mut whole_step = Cost::new();
        whole_step.time_cpu(|| {
            for Patch { subdomain, cost, .. } in &mut self.patches {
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
        self.record.halo_bytes += remote.iter().map(|(_, sent)| sent.bytes() as u64).sum::<u64>();
        inbox.extend(self.balancer.exchange(&remote)?);
        inbox.sort_unstable_by_key(|(_, delivery)| (delivery.to, delivery.from));
        for patch in &mut self.patches {
            let [first, end] = [patch.subdomain.id, patch.subdomain.id + 1]
                .map(|id| inbox.partition_point(|(_, delivery)| delivery.to < id));
            patch.accept(inbox[first..end].iter().map(|(_, delivery)| delivery));
        }
        Ok(())
    }

    /// Plans if `is_due`, or where that is not given, whenever it pays.
    fn balance(&mut self, is_due: Option<bool>) -> Result<()> {
        let start = Instant::now();
        let plan = match is_due {
            None => self.balancer.end_step(&self.patches)?,
            Some(is_due) => is_due.then(|| self.balancer.plan(&self.patches)).transpose()?,
        };
        let Some(plan) = plan else {
            self.record.balancing += start.elapsed();
            return Ok(());
        };
        let report = self.balancer.migrate(&plan, &mut self.patches)?;
        if self.has_links {
            let owner = |id| plan.rank_of(id as u64).expect("it is linked to one of this rank's");
            self.owners = self.nearby().map(|id| (id, owner(id))).collect();
        } else if report.tasks_moved > 0 {
            self.owners = self.look_up_owners()?;
        }
        self.record.add_balancing(&report, start.elapsed());
        Ok(())
    }
}

/// Simulates from the start, and prints what it cost.
fn run(world: &SimpleCommunicator, flags: &Flags, locality: Locality) -> Result<Simulation> {
    let (rank, ranks) = (world.rank() as usize, world.size() as usize);
    let algorithm = match flags.algo {
        Algo::Greedy => Algorithm::Greedy,
        Algo::Sorted => Algorithm::Sorted,
        Algo::None | Algo::Refine => Algorithm::Refine,
    };
    let mut options = Options::new().algorithm(algorithm).periods([GRID as f64; 2]);
    if flags.every.is_some() {
        options = options.tolerance(flags.tolerance).horizon(flags.horizon);
    }
    // `end_step` takes each step's time as it is, and a fixed period needs it smoothed.
    let cost = if flags.every.is_some() { Cost::new() } else { Cost::with_smoothing(0.0) };
    if let Some(steps) = flags.payback {
        options = options.payback_steps(steps);
    }
    let first_owner = |id| id * ranks / (GRID * GRID);
    let stripe = (0..GRID * GRID).filter(|&id| first_owner(id) == rank);
    let patch = |id| Patch::new(Subdomain::new(id, flags.cloud, flags.background), cost, locality);
    let mut simulation = Simulation {
        balancer: Balancer::new(world, options)?,
        rank,
        has_links: matches!(locality, Locality::Links(_)),
        patches: stripe.map(patch).collect(),
        owners: HashMap::new(),
        cells: CellLists::default(),
        record: Record::default(),
    };
    simulation.owners = simulation.nearby().map(|id| (id, first_owner(id))).collect();
    let mut first_halos = Vec::new();
    simulation.patches.iter_mut().for_each(|patch| patch.subdomain.dispatch(&mut first_halos));
    simulation.deliver(first_halos)?;

    let start = Instant::now();
    for step in 0..flags.steps {
        simulation.step()?;
        if flags.algo != Algo::None {
            // The first steps give the first costs.
            simulation.balance(flags.every.map(|every| step >= 2 && (step - 2) % every == 0))?;
        }
    }
    let particles = simulation.patches.iter().flat_map(|patch| {
        patch.subdomain.particles.iter().map(|particle| (patch.subdomain.id, particle))
    });
    simulation.record.print(world, start.elapsed(), particles);
    Ok(simulation)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let flags = Flags::parse();
    let universe = mpi::initialize().expect("MPI starts only here");
    let world = universe.world();
    let links = Locality::Links([0; 9]);
    let Some(path) = &flags.draw else {
        let chosen = [(flags.no_links, Locality::Nothing), (flags.positions, Locality::Position)];
        run(&world, &flags, chosen.into_iter().find(|flag| flag.0).map_or(links, |flag| flag.1))?;
        return Ok(());
    };
    let mut panels = Vec::new();
    for (title, locality) in [
        ("By cost alone", Locality::Nothing),
        ("By positions", Locality::Position),
        ("By links", links),
    ] {
        let Simulation { patches, record, .. } = run(&world, &flags, locality)?;
        let subdomains = patches.iter().map(|patch| &patch.subdomain);
        panels.push(Panel::gather(&world, title, subdomains, record.halo_bytes));
    }
    if world.rank() == 0 {
        std::fs::write(path, picture::draw(&panels, world.size()))?;
    }
    Ok(())
}
