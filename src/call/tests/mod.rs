//! Seeded properties of the whole protocol, with messages delayed and reordered.

mod agreement;
mod combined;
mod conflicts;
mod constraints;
mod fresh;
mod guarantees;
mod hard_cases;
mod limits;
mod links;
mod optimum;
mod partitions;
mod parts;
mod planted;
mod positions;
mod quality;
mod shares;

use std::rc::Rc;
use std::time::Instant;

use proptest::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Call, set_up};
use crate::nodes::Nodes;
use crate::plan::settings::Settings;
use crate::testing::Reordering;
use crate::transport::in_process;
use crate::{Algorithm, Migration, Options, Report, Result, SharedBlock, Task, Topology};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Object {
    origin: usize,
    index: usize,
    weight: f64,
    pinned: bool,
    payload: Vec<u8>,
    flaw: Flaw,
    /// Ids and bytes. An object has an id only where this is given.
    links: Option<Vec<(u64, f64)>>,
    position: Option<[f64; 3]>,
    further: Vec<f64>,
    block: Option<SharedBlock>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Flaw {
    #[default]
    None,
    Unencodable,
    Undecodable,
}

impl Serialize for Flaw {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Unencodable => Err(serde::ser::Error::custom("it is unencodable")),
            flaw => serializer.serialize_bool(*flaw == Self::None),
        }
    }
}

impl<'de> Deserialize<'de> for Flaw {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        bool::deserialize(deserializer)?
            .then_some(Self::None)
            .ok_or_else(|| serde::de::Error::custom("it is undecodable"))
    }
}

impl Object {
    fn id(&self) -> u64 {
        (self.origin as u64) << 40 | self.index as u64
    }
}

impl Task for Object {
    fn weight(&self) -> f64 {
        self.weight
    }

    fn pinned(&self) -> bool {
        self.pinned
    }

    fn bytes(&self) -> u64 {
        self.payload.len() as u64
    }

    fn global_id(&self) -> Option<u64> {
        self.links.as_ref().map(|_| self.id())
    }

    fn task_links(&self) -> impl Iterator<Item = (u64, f64)> {
        self.links.iter().flatten().copied()
    }

    fn task_position(&self) -> Option<[f64; 3]> {
        self.position
    }

    fn further_weights(&self) -> impl Iterator<Item = f64> {
        self.further.iter().copied()
    }

    fn shared_block(&self) -> Option<SharedBlock> {
        self.block
    }
}

#[derive(Clone, Debug)]
struct Case {
    ranks: Vec<Vec<Object>>,
    options: Options,
    ranks_per_node: usize,
}

impl Case {
    fn settings(&self) -> Settings {
        set_up::shared(
            self.options.clone(),
            Rc::new(Nodes::blocks(self.ranks.len(), self.ranks_per_node)),
        )
        .unwrap()
    }

    /// Each rank's tasks afterwards, and the outcome, which must be the same on all.
    fn balance(&self, network: &mut Reordering) -> (Vec<Vec<Object>>, Result<Report>) {
        let (settings, mut ranks) = (self.settings(), self.ranks.clone());
        let outcomes =
            in_process::run(ranks.iter_mut().collect(), network, async |endpoint, tasks| {
                let report = Call::new(&endpoint, &settings, Instant::now()).balance(tasks).await;
                report.map(|report| Report { seconds: crate::Seconds::default(), ..report })
            });
        assert!(
            outcomes.iter().all(|outcome| *outcome == outcomes[0]),
            "ranks disagree: {outcomes:?}"
        );
        (ranks, outcomes[0].clone())
    }

    fn with(&self, change: impl FnOnce(Options) -> Options) -> Self {
        Self { options: change(self.options.clone()), ..self.clone() }
    }

    /// The slowest and fastest time of the ranks that work.
    fn extremes(&self, ranks: &[Vec<Object>]) -> (f64, f64) {
        let settings = self.settings();
        let working = ranks.iter().enumerate().filter(|(rank, _)| settings.speed(*rank) > 0.0);
        let times = working.map(|(rank, tasks)| {
            tasks.iter().map(Task::weight).sum::<f64>() / settings.speed(rank)
        });
        times.fold((0.0, f64::INFINITY), |(max, min), time| (time.max(max), time.min(min)))
    }

    fn assert_conserved(&self, after: &[Vec<Object>]) {
        let mut held = after.concat();
        held.sort_by_key(|task| (task.origin, task.index));
        assert_eq!(held, self.ranks.concat());
        assert!(moved(after).all(|task| !task.pinned), "a pinned task moved");
    }
}

fn moved(ranks: &[Vec<Object>]) -> impl Iterator<Item = &Object> {
    ranks
        .iter()
        .enumerate()
        .flat_map(|(rank, tasks)| tasks.iter().filter(move |task| task.origin != rank))
}

fn any_tasks() -> impl Strategy<Value = Vec<Vec<Object>>> {
    let weight =
        prop_oneof![6 => 0.0..100.0, 3 => (0..4_u8).prop_map(f64::from), 1 => 100.0..2000.0];
    let task = (weight, prop::bool::weighted(0.15), prop_oneof![0..3_usize, 0..300_usize]);
    let rank =
        prop_oneof![prop::collection::vec(task.clone(), 0..4), prop::collection::vec(task, 0..45)];
    prop::collection::vec(rank, 1..12).prop_map(|ranks| {
        let object = |origin, (index, (weight, pinned, bytes))| Object {
            origin,
            index,
            weight,
            pinned,
            payload: vec![index as u8; bytes],
            ..Object::default()
        };
        let on_rank = |(origin, tasks): (usize, Vec<_>)| {
            tasks.into_iter().enumerate().map(|task| object(origin, task)).collect()
        };
        ranks.into_iter().enumerate().map(on_rank).collect()
    })
}

fn any_case() -> impl Strategy<Value = Case> {
    use Topology::*;
    let algorithm = prop::sample::select(vec![
        Algorithm::Greedy,
        Algorithm::Sorted,
        Algorithm::Refine,
        Algorithm::Refine,
    ]);
    let topology =
        prop::sample::select(vec![Auto, Auto, Ring, Torus, Hypercube, Complete, Random, Matching]);
    let migration = prop::sample::select(vec![Migration::Once, Migration::EachStep]);
    let tolerance = prop::sample::select(vec![0.0, 0.01, 0.2]);
    let speeds = prop::option::weighted(0.3, prop::collection::vec(0.25..4.0, 12));
    let choices = (algorithm, topology, migration, tolerance, speeds, any::<u64>(), 1..13_usize);
    (any_tasks(), choices).prop_map(
        |(ranks, (algorithm, topology, migration, tolerance, speeds, seed, ranks_per_node))| {
            let options = Options::new()
                .algorithm(algorithm)
                .topology(topology)
                .migration(migration)
                .tolerance(tolerance);
            let mut options = options
                .seed(seed)
                .rounds(if seed % 3 == 0 { 50 } else { 12 })
                .window_bytes(if seed % 2 == 0 { 1024 } else { 1 << 20 });
            options.speeds = speeds.map(|speeds| speeds[..ranks.len()].to_vec());
            Case { ranks, options, ranks_per_node }
        },
    )
}
