//! From what each rank reports to lines, problems and advice.

use std::collections::{BTreeMap, BTreeSet};

use indicatif::BinaryBytes;
use serde::{Deserialize, Serialize};

use crate::cli::text::counted;

/// An edge this many times worse than the median of its kind is worth a look.
const OUTLIER: f64 = 8.0;
/// Fast fabrics answer within a few microseconds, and TCP does not.
const TCP_LATENCY: f64 = 15e-6;
const HOSTS_SHOWN: usize = 16;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct RankInfo {
    pub host: String,
    pub build: String,
    pub library: String,
    /// A name and then a version, or empty if unknown.
    pub built_against: String,
    /// The cores that the rank may use, where the system says.
    pub cores: Vec<usize>,
    pub shared_memory: Option<u64>,
    /// Peer, latency and bandwidth.
    pub edges: Vec<(usize, f64, f64)>,
}

#[derive(Default)]
pub struct Diagnosis {
    pub lines: Vec<String>,
    pub problems: Vec<String>,
    pub advice: Vec<String>,
}

pub fn diagnose(facts: &[RankInfo], launcher: Option<&str>) -> Diagnosis {
    let mut diagnosis = Diagnosis::default();
    diagnosis.compare(facts, "MPI", |rank| &rank.library, "load the same MPI on every host");
    let RankInfo { library, built_against, .. } = &facts[0];
    if let Some((_, version)) = built_against.rsplit_once(' ') {
        diagnosis.lines.push(format!("built for {built_against}"));
        if !library.contains(version) {
            diagnosis.advice.push(format!("the binary was built against {built_against} but runs on {library}; check LD_LIBRARY_PATH and the loaded modules"));
        }
    }
    diagnosis.lines.push(format!(
        "launcher  {}, {}",
        launcher.unwrap_or("none"),
        counted(facts.len() as u64, "rank")
    ));
    if facts.len() == 1 {
        diagnosis
            .advice
            .push("one rank has no links to check; try mpirun -n 8 dlb-mpi doctor".to_owned());
    }
    diagnosis.compare(facts, "build", |rank| &rank.build, "put one binary on every host");
    diagnosis.examine_hosts(facts);
    for across in [false, true] {
        diagnosis.examine_edges(facts, across);
    }
    diagnosis
}

impl Diagnosis {
    fn compare(
        &mut self,
        facts: &[RankInfo],
        name: &str,
        value: fn(&RankInfo) -> &String,
        remedy: &str,
    ) {
        let first = value(&facts[0]);
        match facts.iter().position(|rank| value(rank) != first) {
            None => self.lines.push(format!("{name:9} {first}, on all ranks")),
            Some(odd) => {
                self.lines.push(format!("{name:9} {first}, on rank 0"));
                self.problems.push(format!(
                    "rank {odd} on {} has another {name}, {}; {remedy}",
                    facts[odd].host,
                    value(&facts[odd])
                ));
            }
        }
    }

    fn examine_hosts(&mut self, facts: &[RankInfo]) {
        let mut hosts: BTreeMap<&str, Vec<&RankInfo>> = BTreeMap::new();
        facts.iter().for_each(|rank| hosts.entry(&rank.host).or_default().push(rank));
        let cores = |ranks: &[&RankInfo]| {
            ranks.iter().flat_map(|rank| &rank.cores).collect::<BTreeSet<_>>().len()
        };
        for (host, ranks) in hosts.iter().take(HOSTS_SHOWN) {
            let on_cores = if cores(ranks) > 0 {
                format!(" on {}", counted(cores(ranks) as u64, "core"))
            } else {
                String::new()
            };
            self.lines.push(format!(
                "host      {host}: {}{on_cores}",
                counted(ranks.len() as u64, "rank")
            ));
        }
        self.lines.extend(
            (hosts.len() > HOSTS_SHOWN)
                .then(|| format!("          and {} more", hosts.len() - HOSTS_SHOWN)),
        );
        if let Some((host, _)) =
            hosts.iter().find(|(_, ranks)| (1..ranks.len()).contains(&cores(ranks)))
        {
            self.advice.push(format!("{host} has more ranks than cores, so they take turns; start fewer there, or check the launcher's binding"));
        }
        let lacks_shared_memory = |ranks: &[&RankInfo]| {
            ranks[0].shared_memory.is_some_and(|bytes| bytes < ranks.len() as u64 * (8 << 20))
        };
        if let Some((host, _)) = hosts.iter().find(|(_, ranks)| lacks_shared_memory(ranks)) {
            self.advice.push(format!("/dev/shm on {host} is small for its ranks; give the container more, as with docker run --shm-size=1g"));
        }
    }

    fn examine_edges(&mut self, facts: &[RankInfo], across: bool) {
        let all = facts.iter().enumerate().flat_map(|(rank, own)| {
            own.edges
                .iter()
                .map(move |&(peer, latency, bandwidth)| ([rank, peer], latency, bandwidth))
        });
        let mut edges: Vec<_> = all
            .filter(|([rank, peer], ..)| (facts[*rank].host != facts[*peer].host) == across)
            .collect();
        if edges.is_empty() {
            return;
        }
        edges.sort_by(|one, other| one.1.total_cmp(&other.1));
        let (latency, slowest) = (edges[(edges.len() - 1) / 2].1, edges[edges.len() - 1]);
        edges.sort_by(|one, other| one.2.total_cmp(&other.2));
        let (bandwidth, narrowest) = (edges[edges.len() / 2].2, edges[0]);
        self.lines.push(format!(
            "links     {} {} hosts: latency {:.1} µs (worst {:.1}), bandwidth {}/s (worst {}/s)",
            edges.len(),
            if across { "across" } else { "within" },
            latency * 1e6,
            slowest.1 * 1e6,
            BinaryBytes(bandwidth as u64),
            BinaryBytes(narrowest.2 as u64)
        ));
        let outlier = [(slowest.1 / latency, slowest.0), (bandwidth / narrowest.2, narrowest.0)]
            .into_iter()
            .find(|(ratio, _)| *ratio > OUTLIER);
        if let Some((ratio, [rank, peer])) = outlier {
            self.advice.push(format!(
                "the link from rank {rank} on {} to rank {peer} on {} is {ratio:.0} times slower than most; look for other work on those hosts, or a faulty port",
                facts[rank].host, facts[peer].host
            ));
        }
        if across && latency > TCP_LATENCY {
            self.advice.push("latency across hosts is that of TCP; if there is a faster fabric, check that MPI uses it (ompi_info, ucx_info -d)".to_owned());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn healthy() -> Vec<RankInfo> {
        let rank = |rank: usize| RankInfo {
            host: format!("n{rank}"),
            cores: vec![0],
            edges: vec![((rank + 1) % 4, 2e-6, 1e10)],
            ..RankInfo::default()
        };
        (0..4).map(rank).collect()
    }

    #[test]
    fn each_ailment_is_named_and_health_is_not() {
        let findings = |harm: fn(&mut [RankInfo])| {
            let mut facts = healthy();
            harm(&mut facts);
            let diagnosis = diagnose(&facts, None);
            [diagnosis.problems, diagnosis.advice].concat().join("\n")
        };
        assert_eq!(findings(|_| {}), "");
        assert!(
            findings(|facts| facts[2].build.push('x')).contains("rank 2 on n2 has another build")
        );
        assert!(
            findings(|facts| facts[0].built_against = "MPICH 5.0".into())
                .contains("built against MPICH 5.0")
        );
        assert!(findings(|facts| facts[3].library.push('x')).contains("same MPI"));
        assert!(
            findings(|facts| facts[1].host = "n0".into()).contains("n0 has more ranks than cores")
        );
        assert!(
            findings(|facts| facts[1].shared_memory = Some(1 << 20)).contains("/dev/shm on n1")
        );
        assert!(
            findings(|facts| facts[1].edges[0].2 = 1e8)
                .contains("rank 1 on n1 to rank 2 on n2 is 100 times")
        );
        assert!(
            findings(|facts| facts.iter_mut().for_each(|rank| rank.edges[0].1 = 5e-5))
                .contains("TCP")
        );
    }
}
