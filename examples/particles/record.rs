//! What a run cost, and a checksum of where it ended.

use std::time::Duration;

use dlb_mpi::Report;
use dlb_mpi::mpi::collective::SystemOperation;
use dlb_mpi::mpi::topology::SimpleCommunicator;
use dlb_mpi::mpi::traits::*;
use xxhash_rust::xxh3::xxh3_64;

use crate::physics::Particle;

#[derive(Default)]
pub struct Record {
    /// This rank's computing in each step, without any waiting.
    pub cpu_seconds: Vec<f64>,
    /// Of halos and of particles that crossed to another rank.
    pub halo_bytes: u64,
    pub balancing: Duration,
    tasks_moved: u64,
    bytes_moved: u64,
}

impl Record {
    pub fn add_balancing(&mut self, report: &Report, time: Duration) {
        self.balancing += time;
        self.tasks_moved += report.tasks_moved;
        self.bytes_moved += report.bytes_moved;
    }

    /// Collective. Each particle comes with the id of its subdomain.
    pub fn print<'a>(
        &self,
        world: &SimpleCommunicator,
        wall: Duration,
        particles: impl Iterator<Item = (usize, &'a Particle)>,
    ) {
        // A sum of hashes does not depend on which rank has which particle.
        let mut own = [0, 0, self.halo_bytes];
        for (subdomain, Particle { id, position: [x, y], velocity: [u, v] }) in particles {
            let words = [subdomain as u64, *id, x.to_bits(), y.to_bits(), u.to_bits(), v.to_bits()];
            own[0] = xxh3_64(words.map(u64::to_le_bytes).as_flattened()).wrapping_add(own[0]);
            own[1] += 1;
        }
        let mut all = vec![0_u64; 3 * world.size() as usize];
        world.all_gather_into(&own[..], &mut all);
        let [state, particles, halo_bytes] = [0, 1, 2].map(|column| {
            all[column..].iter().step_by(3).fold(0_u64, |sum, part| sum.wrapping_add(*part))
        });

        let reduce = |own: &[f64], operation| {
            let mut reduced = vec![0.0; own.len()];
            world.all_reduce_into(own, &mut reduced, operation);
            reduced
        };
        let slowest = reduce(&self.cpu_seconds, SystemOperation::max());
        let totals = reduce(&self.cpu_seconds, SystemOperation::sum());
        let imbalance: f64 = slowest
            .iter()
            .zip(totals)
            .map(|(slowest, total)| slowest * f64::from(world.size()) / total)
            .sum();
        let times =
            reduce(&[wall.as_secs_f64(), self.balancing.as_secs_f64()], SystemOperation::max());
        if world.rank() == 0 {
            println!("particles: {particles}");
            println!("state: {state:016x}");
            println!("wall seconds: {:.3}", times[0]);
            println!(
                "slowest rank's CPU seconds, summed over steps: {:.3}",
                slowest.iter().sum::<f64>()
            );
            println!(
                "max/mean, averaged over steps: {:.3}",
                imbalance / slowest.len().max(1) as f64
            );
            println!("balancing, % of wall time: {:.2}", 100.0 * times[1] / times[0]);
            println!("subdomains moved: {}", self.tasks_moved);
            println!("MiB moved: {:.1}", self.bytes_moved as f64 / f64::from(1 << 20));
            println!("MiB of halos: {:.1}", halo_bytes as f64 / f64::from(1 << 20));
        }
    }
}
