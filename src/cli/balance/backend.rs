//! What a job asks of the library, which is a `Balancer` under MPI and a `Simulator` otherwise.

use std::ops::Range;
use std::path::Path;

use dlb_mpi::{Options, Report, Simulator};

use super::item::{Derived, Held, Item, Payload};
use crate::cli::args::Layout;
use crate::cli::cluster::{Cluster, Launched, Message};
use crate::cli::failure::Outcome;

/// The tasks of each rank that this process runs.
pub type Holdings<C> = Vec<Vec<Item<<C as Backend>::Payload>>>;

/// Every method that takes `&mut self` is collective.
pub trait Backend: Cluster {
    type Payload: Payload;

    /// `None` where the input is to decide.
    fn ranks(&self) -> Option<usize>;

    /// Those of the job's `ranks` that this process runs.
    fn local_ranks(&self, ranks: usize) -> Range<usize>;

    fn balance(
        &mut self,
        options: Options,
        holdings: &mut Holdings<Self>,
    ) -> dlb_mpi::Result<Report>;

    fn checkpoint(&mut self, folder: &Path, holdings: &Holdings<Self>) -> dlb_mpi::Result<()>;

    fn restore(&mut self, folder: &Path, ranks: usize) -> dlb_mpi::Result<Holdings<Self>>;
}

impl Backend for Launched {
    type Payload = Held;

    fn ranks(&self) -> Option<usize> {
        Some(self.ranks)
    }

    fn local_ranks(&self, _ranks: usize) -> Range<usize> {
        self.rank..self.rank + 1
    }

    fn balance(
        &mut self,
        options: Options,
        holdings: &mut Holdings<Self>,
    ) -> dlb_mpi::Result<Report> {
        self.balancer.set_options(options)?;
        self.balancer.balance(&mut holdings[0])
    }

    fn checkpoint(&mut self, folder: &Path, holdings: &Holdings<Self>) -> dlb_mpi::Result<()> {
        self.balancer.checkpoint(folder, &holdings[0])
    }

    fn restore(&mut self, folder: &Path, _ranks: usize) -> dlb_mpi::Result<Holdings<Self>> {
        Ok(vec![self.balancer.restore(folder)?])
    }
}

pub struct Simulated(pub Layout);

impl Cluster for Simulated {
    fn process(&self) -> usize {
        0
    }

    fn processes(&self) -> usize {
        1
    }

    fn exchange<M: Message>(&mut self, outgoing: Vec<(usize, M)>) -> Outcome<Vec<M>> {
        Ok(outgoing.into_iter().map(|(_, message)| message).collect())
    }
}

impl Backend for Simulated {
    type Payload = Derived;

    fn ranks(&self) -> Option<usize> {
        self.0.ranks()
    }

    fn local_ranks(&self, ranks: usize) -> Range<usize> {
        0..ranks
    }

    fn balance(
        &mut self,
        options: Options,
        holdings: &mut Holdings<Self>,
    ) -> dlb_mpi::Result<Report> {
        self.0.simulator(options).balance(holdings)
    }

    fn checkpoint(&mut self, folder: &Path, holdings: &Holdings<Self>) -> dlb_mpi::Result<()> {
        Simulator::new(Options::new()).checkpoint(folder, holdings)
    }

    fn restore(&mut self, folder: &Path, ranks: usize) -> dlb_mpi::Result<Holdings<Self>> {
        Simulator::new(Options::new()).restore(folder, ranks)
    }
}
