//! Balance, cut and tasks moved, beside the peers that need no MPI.

use dlb_mpi::Options;

use super::case::Case;
use super::score::Score;
use super::serial::Graph;
use super::{metis, scenario, scotch};

const HORIZONS: [f64; 3] = [10.0, 100.0, 1000.0];
/// A peer that ends above this max/mean has bought its cut with imbalance.
const BALANCED: f64 = 1.02;

#[derive(Clone, Copy)]
enum Planner {
    Ours { horizon: f64 },
    Scotch,
    Metis,
}

impl Planner {
    fn name(self) -> String {
        match self {
            Self::Ours { horizon } => format!("refine, horizon {horizon}"),
            Self::Scotch => "Scotch".to_owned(),
            Self::Metis => "METIS".to_owned(),
        }
    }

    fn plan(self, case: &Case) -> Vec<usize> {
        match self {
            Self::Ours { horizon } => case.simulate(Options::new().horizon(horizon)).0,
            Self::Scotch => scotch::repartition(&Graph::of(case), case.ranks),
            Self::Metis => metis::repartition(&Graph::of(case), case.ranks),
        }
    }
}

const PEERS: [Planner; 2] = [Planner::Scotch, Planner::Metis];

pub fn tables(names: &[String]) {
    let (moving, single): (Vec<_>, Vec<_>) =
        names.iter().partition(|name| name.ends_with(":moving"));
    if !single.is_empty() {
        compare(&single);
    }
    moving.into_iter().for_each(|name| follow(name));
}

fn compare(names: &[&String]) {
    println!(
        "\nCost is horizon × cut + bytes moved. The best peer is the cheapest below max/mean {BALANCED}, if any is\n"
    );
    println!(
        "| Case | Planner | max/mean | Cut | Tasks moved | Cut ÷ METIS's | Cost ÷ best peer's |"
    );
    println!("|{}", " --- |".repeat(7));
    // For each horizon, each case's cost over the best peer's, and max/mean.
    let mut results = HORIZONS.map(|_| Vec::new());
    for name in names {
        let case = &scenario::named(name)[0];
        let peers @ [_, metis] = PEERS.map(|peer| Score::of(case, &peer.plan(case)));
        let row = |planner: Planner, score: Score, cost: &str| {
            let (planner, cut) = (planner.name(), score.cut / metis.cut);
            println!("| {name} | {planner} | {} | {cut:.2} | {cost} |", score.cells());
        };
        let is_any_balanced = peers.iter().any(|peer| peer.imbalance < BALANCED);
        for (horizon, results) in HORIZONS.into_iter().zip(&mut results) {
            let ours = Planner::Ours { horizon };
            let score = Score::of(case, &ours.plan(case));
            let rivals = peers.iter().filter(|peer| peer.imbalance < BALANCED || !is_any_balanced);
            let best = rivals.map(|peer| peer.cost(horizon)).fold(f64::INFINITY, f64::min);
            let ratio = score.cost(horizon) / best;
            row(ours, score, &format!("{ratio:.3}"));
            results.push((ratio, score.imbalance));
        }
        PEERS.into_iter().zip(peers).for_each(|(peer, score)| row(peer, score, ""));
    }
    println!("\nrefine, over those {} cases\n", names.len());
    println!("| Horizon | Cost ÷ best peer's, geometric mean | At worst | Worst max/mean |");
    println!("|{}", " --- |".repeat(4));
    for (horizon, results) in HORIZONS.into_iter().zip(results) {
        let (ratios, imbalances): (Vec<f64>, Vec<f64>) = results.into_iter().unzip();
        let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / names.len() as f64).exp();
        let [worst, imbalance] =
            [ratios, imbalances].map(|all| all.into_iter().fold(0.0, f64::max));
        println!("| {horizon} | {mean:.3} | {worst:.3} | {imbalance:.4} |");
    }
}

/// Each planner starts a step from its own last assignment.
fn follow(name: &str) {
    let steps = scenario::named(name);
    let first_cut = Score::of(&steps[0], &steps[0].owners).cut;
    println!("\n{name}: {} steps from a cut of {first_cut}\n", steps.len() - 1);
    println!("| Planner | Worst max/mean | Last cut | Tasks moved in all |");
    println!("|{}", " --- |".repeat(4));
    for planner in [Planner::Ours { horizon: 100.0 }].into_iter().chain(PEERS) {
        let (mut owners, mut imbalance, mut cut, mut moved) =
            (steps[0].owners.clone(), 0.0, 0.0, 0);
        for step in &steps[1..] {
            let case = Case { owners, ..step.clone() };
            owners = planner.plan(&case);
            let score = Score::of(&case, &owners);
            (imbalance, cut) = (score.imbalance.max(imbalance), score.cut);
            moved += score.tasks_moved;
        }
        println!("| {} | {imbalance:.4} | {cut:.0} | {moved} |", planner.name());
    }
}
