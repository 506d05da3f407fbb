//! The cut of fresh partitions, beside METIS's and KaMinPar's; across nodes; and under a limit.

use std::time::Instant;

use dlb_mpi::internal::partition_plain_graph;
use dlb_mpi::{Effort, Options, Simulator};

use super::case::Case;
use super::score::{Score, geometric_mean};
use super::serial::Graph;
use super::{kaminpar, metis, scenario};

const STARTS: [&str; 3] = ["cold", "blocks", "scattered"];
const HORIZONS: [f64; 3] = [100.0, 1e4, f64::INFINITY];

/// For each GRAPH:RANKS.
pub fn cuts(names: &[String]) {
    println!("\nCut ÷ METIS's. Each of refine's cells has the horizons {HORIZONS:?}\n");
    println!("| Graph | METIS's cut | KaMinPar strong | {} | Worst max/mean |", STARTS.join(" | "));
    println!("|{}", " --- |".repeat(7));
    let mut all = Vec::new();
    for name in names {
        let cases = STARTS.map(|start| scenario::named(&format!("{name}:{start}")).remove(0));
        let (case, graph) = (&cases[0], Graph::of(&cases[0]));
        let [metis, kaminpar] =
            [metis::partition(&graph, case.ranks, 2), kaminpar::partition(&graph, case.ranks)]
                .map(|parts| Score::of(case, &parts).cut);
        let scores = cases.map(|case| {
            HORIZONS.map(|steps| Score::of(&case, &case.simulate(Options::new().horizon(steps))))
        });
        let cells =
            scores.map(|scores| scores.map(|score| format!("{:.2}", score.cut / metis)).join(", "));
        let imbalance =
            scores.as_flattened().iter().map(|score| score.imbalance).fold(0.0, f64::max);
        println!(
            "| {name} | {metis} | {:.2} | {} | {imbalance:.4} |",
            kaminpar / metis,
            cells.join(" | ")
        );
        all.extend(scores.as_flattened().iter().map(|score| score.cut / metis));
    }
    println!(
        "\nrefine: {:.3} as a geometric mean, and {:.3} at worst",
        geometric_mean(&all),
        all.iter().copied().fold(0.0, f64::max)
    );
}

/// For each GRAPH:PARTS.
pub fn serial(names: &[String]) {
    println!("\nThe serial partitioner's cut and time ÷ METIS's\n");
    println!("| Graph | quick | normal | thorough |\n|{}", " --- |".repeat(4));
    for name in names {
        let case = scenario::named(&format!("{name}:cold")).remove(0);
        let graph = Graph::of(&case);
        let [starts, ends] = [&graph.starts, &graph.ends]
            .map(|list| list.iter().map(|&number| number as u32).collect::<Vec<_>>());
        let measure = |partition: &dyn Fn() -> Vec<usize>| {
            let began = Instant::now();
            let (parts, seconds) = (partition(), began.elapsed().as_secs_f64());
            (Score::of(&case, &parts).cut, seconds)
        };
        let metis = measure(&|| metis::partition(&graph, case.ranks, 2));
        let cells = [Effort::Quick, Effort::Normal, Effort::Thorough].map(|effort| {
            let ours = measure(&|| {
                let parts = partition_plain_graph(&starts, &ends, case.ranks, 0.01, effort, 2);
                parts.into_iter().map(|part| part as usize).collect()
            });
            format!("{:.2}, {:.1}", ours.0 / metis.0, ours.1 / metis.1)
        });
        println!("| {name} | {} |", cells.join(" | "));
    }
}

/// For each GRAPH:RANKS, with 64 ranks in place of those.
pub fn across_nodes(names: &[String]) {
    println!("\nA cold start on 64 ranks in 4 nodes\n");
    println!("| Graph | Cut across nodes | ÷ METIS's in 4 parts |\n|{}", " --- |".repeat(3));
    for name in names {
        let case = Case { ranks: 64, ..scenario::named(&format!("{name}:cold")).remove(0) };
        let simulator = Simulator::new(Options::new().horizon(f64::INFINITY)).ranks_per_node(16);
        let plans = simulator.plan(&case.elements()).expect("the tasks are valid");
        let nodes: Vec<usize> =
            case.owners_after(&plans).into_iter().map(|rank| rank / 16).collect();
        let [ours, metis] = [nodes, metis::partition(&Graph::of(&case), 4, 2)]
            .map(|parts| Score::of(&case, &parts).cut);
        println!("| {} | {ours} | {:.2} |", name.split(':').next().unwrap_or(name), ours / metis);
    }
}

/// For each GRAPH:RANKS. METIS has the count of tasks as a second weight.
pub fn under_limits(names: &[String]) {
    const ROOM: f64 = 1.03;
    println!("\nCut ÷ METIS's at horizon 1,000, where a rank may hold {ROOM} times the mean\n");
    println!(
        "| Case | METIS's cut | Greatest count | Memory cap | Worst max/mean |\n|{}",
        " --- |".repeat(5)
    );
    for name in
        names.iter().flat_map(|name| ["hotspot", "drift"].map(|change| format!("{name}:{change}")))
    {
        let case = &scenario::named(&name)[0];
        let metis = Score::of(
            case,
            &metis::partition_with_counts(&Graph::of(case), case.ranks, ROOM as f32),
        )
        .cut;
        let most = (ROOM * case.owners.len() as f64 / case.ranks as f64).ceil() as u64;
        // Migration needs room for one more.
        let limits = [
            Options::new().max_tasks_per_rank(most),
            Options::new().max_bytes_per_rank((most + 1) * case.bytes[0]),
        ];
        let [count, cap] =
            limits.map(|options| Score::of(case, &case.simulate(options.horizon(1000.0))));
        println!(
            "| {name} | {metis} | {:.2} | {:.2} | {:.4} |",
            count.cut / metis,
            cap.cut / metis,
            count.imbalance.max(cap.imbalance)
        );
    }
}
