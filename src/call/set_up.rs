//! Options are checked, compared between ranks, and turned into a schedule.

use std::ops::Range;
use std::rc::Rc;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::codec;
use crate::collective::reduce::{Merge, all_reduce};
use crate::error::{Error, ErrorKind, Result};
use crate::nodes::Nodes;
use crate::options::{Options, Topology};
use crate::plan::settings::Settings;
use crate::schedule::{self, Schedule, neighbours};
use crate::transport::{Endpoint, Stage};

/// Collective.
pub(crate) async fn agree(
    endpoint: &Endpoint<'_>,
    options: Options,
    nodes: Rc<Nodes>,
) -> Result<Settings> {
    endpoint.enter(Stage::SetUp);
    let rank = endpoint.rank;
    let agreement = Agreement { rank, terms: terms(&options), conflict: None };
    if let Some(conflict) = all_reduce(endpoint, agreement, None).await?.conflict {
        return Err(conflict);
    }
    // All ranks hold the same values now, so all find the same faults in them.
    if options.parts.is_some_and(|parts| parts != nodes.ranks()) {
        return shared(options, nodes);
    }
    let schedule = match (known_schedule(&options, &nodes, rank..rank + 1)?, &options.topology) {
        (Some(schedule), _) => schedule,
        (None, Topology::Neighbours(listed)) => {
            neighbours::schedule(endpoint, listed, options.seed).await?
        }
        (None, _) => unreachable!("every other topology is known to each rank"),
    };
    Ok(Settings::new(options, nodes, schedule))
}

/// One copy for all the ranks of a simulation, or for all the parts that a rank hosts.
pub(crate) fn shared(options: Options, nodes: Rc<Nodes>) -> Result<Settings> {
    // Nothing says where such parts will run, so they count as one node's.
    let parts = options.parts.filter(|&parts| parts != nodes.ranks());
    let nodes = parts.map_or(nodes, |parts| Rc::new(Nodes::blocks(parts, parts)));
    let schedule = known_schedule(&options, &nodes, 0..nodes.ranks())?.ok_or_else(|| {
        let cause = "topology: one list of neighbours cannot serve all simulated ranks or parts; give the whole graph";
        Error::new(ErrorKind::InvalidOption, 0, cause)
    })?;
    Ok(Settings::new(options, nodes, schedule))
}

fn known_schedule(
    options: &Options,
    nodes: &Nodes,
    local: Range<usize>,
) -> Result<Option<Schedule>> {
    options.check(nodes.ranks()).map_err(|cause| Error::new(ErrorKind::InvalidOption, 0, cause))?;
    Schedule::new(&options.topology, nodes.ranks(), options.seed, local)
        .map_err(|cause| Error::new(ErrorKind::InvalidGraph, 0, cause))
}

/// Each option's name and value, as text so that any two versions can compare theirs.
fn terms(options: &Options) -> Vec<(String, String)> {
    fn digest<T: Serialize>(name: &str, values: &[T]) -> String {
        format!("{} {name} with checksum {:016x}", values.len(), xxh3_64(&codec::encode(values)))
    }
    let limit =
        |bytes: Option<u64>| bytes.map_or_else(|| "none".to_owned(), |bytes| bytes.to_string());
    let topology = match &options.topology {
        Topology::Graph(edges) => digest("edges", &schedule::simple_edges(edges)),
        Topology::Neighbours(_) => "Neighbours".to_owned(),
        named => format!("{named:?}"),
    };
    let terms = [
        ("the version of dlb-mpi", env!("CARGO_PKG_VERSION").to_owned()),
        ("algorithm", format!("{:?}", options.algorithm)),
        ("literal", options.literal.to_string()),
        ("topology", topology),
        ("rounds", options.rounds.to_string()),
        ("tolerance", format!("{:?}", options.tolerance)),
        ("further_tolerances", format!("{:?}", options.further_tolerances)),
        ("horizon", format!("{:?}", options.horizon)),
        ("seconds_per_byte", format!("{:?}", options.seconds_per_byte)),
        ("seconds_per_plan", format!("{:?}", options.seconds_per_plan)),
        ("effort", format!("{:?}", options.effort)),
        ("connected", options.connected.to_string()),
        ("periods", format!("{:?}", options.periods_by_axis())),
        ("migration", format!("{:?}", options.migration)),
        ("seed", options.seed.to_string()),
        ("parts", limit(options.parts.map(|parts| parts as u64))),
        (
            "speeds",
            options
                .speeds
                .as_ref()
                .map_or_else(|| "equal".to_owned(), |speeds| digest("speeds", speeds)),
        ),
        ("further_speeds", digest("lists", &options.further_speeds)),
        ("max_bytes_per_rank", limit(options.max_bytes_per_rank)),
        ("max_moved_bytes", limit(options.max_moved_bytes)),
        ("min_tasks_per_rank", limit(options.min_tasks_per_rank)),
        ("max_tasks_per_rank", limit(options.max_tasks_per_rank)),
        ("payback_steps", limit(options.payback_steps.map(u64::from))),
        ("window_bytes", options.window_bytes.to_string()),
    ];
    terms.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
}

#[derive(Serialize, Deserialize)]
struct Agreement {
    rank: usize,
    terms: Vec<(String, String)>,
    conflict: Option<Error>,
}

impl Merge for Agreement {
    fn merge(self, other: Self) -> Self {
        let differing = self.terms.iter().zip(&other.terms).find(|(ours, theirs)| ours != theirs);
        let conflict = differing.map(|((name, ours), (_, theirs))| {
            let cause = format!(
                "{name} is {theirs} here, but {ours} on rank {}; all ranks must agree",
                self.rank
            );
            Error::new(ErrorKind::Disagreement, other.rank, cause)
        });
        Self {
            conflict: Error::first(Error::first(self.conflict, conflict), other.conflict),
            ..self
        }
    }
}
