//! Steps and bytes of planning with links, as the simulated rank count grows.

use dlb_mpi::Options;

use super::scenario;
use super::score::Score;

pub fn sweep(most_ranks: usize) {
    println!("\nA hotspot in a grid, with 32 blocks on each rank\n");
    println!(
        "| Ranks | Grid | Rounds | Colours | Rounds × colours ÷ (log₂ n)² | Control KiB a rank | max/mean | Cut | Tasks moved |"
    );
    println!("|{}", " --- |".repeat(9));
    for exponent in (6..=most_ranks.max(1).ilog2()).step_by(2) {
        let ranks = 1_usize << exponent;
        // The doublings of 32 × ranks, shared among the axes.
        let grid = [2, 1, 0].map(|axis| (1 << ((exponent + 5 + axis) / 3)).to_string()).join("x");
        let case = &scenario::named(&format!("{grid}:{ranks}:hotspot"))[0];
        let (owners, plans) = case.simulate(Options::new());
        let report = plans[0].report();
        println!(
            "| {ranks} | {grid} | {} | {} | {:.1} | {:.1} | {} |",
            report.rounds,
            report.colours,
            (report.rounds * report.colours) as f64 / f64::from(exponent * exponent),
            report.control_bytes as f64 / ranks as f64 / 1024.0,
            Score::of(case, &owners).cells(),
        );
    }
}
