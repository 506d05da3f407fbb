//! The processes that run a job: one for each rank under MPI, or one for all in a simulation.
//!
//! Process 0 leads: it reads and writes the user's files, so they need not be shared.

use std::ops::Range;
use std::path::Path;

use dlb_mpi::{Balancer, Options, Report, Simulator};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::args::Layout;
use super::failure::{Failure, Outcome};
use super::item::{Derived, Held, Item, Payload};

pub trait Message: Serialize + DeserializeOwned {}

impl<M: Serialize + DeserializeOwned> Message for M {}

/// The tasks of each rank that this process runs.
pub type Holdings<C> = Vec<Vec<Item<<C as Cluster>::Payload>>>;

/// Every method that takes `&mut self` is collective.
pub trait Cluster {
    type Payload: Payload;

    fn process(&self) -> usize;

    fn processes(&self) -> usize;

    /// `None` where the input is to decide.
    fn ranks(&self) -> Option<usize>;

    /// Those of the job's `ranks` that this process runs.
    fn local_ranks(&self, ranks: usize) -> Range<usize>;

    /// Delivers `(process, message)`, and returns what came, in order of sender.
    fn exchange<M: Message>(&mut self, outgoing: Vec<(usize, M)>) -> Outcome<Vec<M>>;

    fn balance(
        &mut self,
        options: Options,
        holdings: &mut Holdings<Self>,
    ) -> dlb_mpi::Result<Report>;

    fn checkpoint(&mut self, folder: &Path, holdings: &Holdings<Self>) -> dlb_mpi::Result<()>;

    fn restore(&mut self, folder: &Path, ranks: usize) -> dlb_mpi::Result<Holdings<Self>>;

    fn leads(&self) -> bool {
        self.process() == 0
    }

    /// All messages, on the lead.
    fn gather<M: Message>(&mut self, message: Option<M>) -> Outcome<Vec<M>> {
        self.exchange(message.into_iter().map(|message| (0, message)).collect())
    }

    /// Has the lead make one message for each process, or fail for all.
    fn scatter<M: Message>(&mut self, make: impl FnOnce() -> Outcome<Vec<M>>) -> Outcome<M> {
        let outgoing: Vec<Outcome<M>> = match self.leads().then(make) {
            Some(Ok(messages)) => messages.into_iter().map(Ok).collect(),
            Some(Err(failure)) => (0..self.processes()).map(|_| Err(failure.clone())).collect(),
            None => Vec::new(),
        };
        self.exchange(outgoing.into_iter().enumerate().collect())?
            .pop()
            .expect("the lead writes to all")
    }

    /// Has the lead compute a value for all.
    fn broadcast<M: Message + Clone>(&mut self, make: impl FnOnce() -> Outcome<M>) -> Outcome<M> {
        let processes = self.processes();
        self.scatter(|| Ok(vec![make()?; processes]))
    }

    /// Fails everywhere, with the first process's failure, if `own` failed anywhere.
    fn agree<T>(&mut self, own: Outcome<T>) -> Outcome<T> {
        let failures: Vec<Failure> = self.gather(own.as_ref().err().cloned())?;
        self.broadcast(|| failures.into_iter().next().map_or(Ok(()), Err))?;
        own
    }
}

pub struct Launched {
    pub balancer: Balancer,
    pub rank: usize,
    pub ranks: usize,
}

impl Cluster for Launched {
    type Payload = Held;

    fn process(&self) -> usize {
        self.rank
    }

    fn processes(&self) -> usize {
        self.ranks
    }

    fn ranks(&self) -> Option<usize> {
        Some(self.ranks)
    }

    fn local_ranks(&self, _ranks: usize) -> Range<usize> {
        self.rank..self.rank + 1
    }

    fn exchange<M: Message>(&mut self, outgoing: Vec<(usize, M)>) -> Outcome<Vec<M>> {
        Ok(self.balancer.exchange(&outgoing)?.into_iter().map(|(_, message)| message).collect())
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
    type Payload = Derived;

    fn process(&self) -> usize {
        0
    }

    fn processes(&self) -> usize {
        1
    }

    fn ranks(&self) -> Option<usize> {
        self.0.ranks()
    }

    fn local_ranks(&self, ranks: usize) -> Range<usize> {
        0..ranks
    }

    fn exchange<M: Message>(&mut self, outgoing: Vec<(usize, M)>) -> Outcome<Vec<M>> {
        Ok(outgoing.into_iter().map(|(_, message)| message).collect())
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
