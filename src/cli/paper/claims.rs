//! Each figure that the paper states, beside ours.

use dlb_mpi::Algorithm::{self, Greedy, Refine, Sorted};

use super::bins::{Point, Timing};
use super::moments;
use super::networks::{Averages, LARGEST};
use crate::cli::workload::Mobility::{self, Full, Partial};

/// The first row is the header.
pub fn compare(
    cells: &[Averages],
    points: &[Point],
    [greedy_time, sorted_time]: &[Timing; 2],
) -> Vec<Vec<String>> {
    let in_paper = |algo: Algorithm, mobility: Mobility| {
        cells.iter().filter(move |cell| {
            cell.ranks <= LARGEST && cell.algo == algo && cell.mobility == mobility
        })
    };
    let one = |algo, mobility, ranks| {
        in_paper(algo, mobility)
            .find(|cell| cell.ranks == ranks && cell.tasks_per_rank == 100)
            .map_or(f64::NAN, |cell| cell.reduction)
    };
    let over_greedy = |algo, mobility, figure: fn(&Averages) -> f64| {
        in_paper(algo, mobility)
            .zip(in_paper(Greedy, mobility))
            .map(move |(cell, greedy)| figure(cell) / figure(greedy))
    };
    let mean_over_greedy = |algo, mobility, figure| moments(over_greedy(algo, mobility, figure)).0;
    let most_reduction =
        |mobility| in_paper(Greedy, mobility).map(|cell| cell.reduction).fold(0.0, f64::max);
    let on_bins = |bins, fewest_balls| {
        points.iter().filter(move |point| {
            point.bins == bins && point.balls >= fewest_balls && point.balls.is_power_of_two()
        })
    };
    let gain = |bins, balls| {
        on_bins(bins, balls).next().map_or(f64::NAN, |point| point.greedy / point.sorted)
    };
    let sigma = |bins, figure: fn(&Point) -> f64| moments(on_bins(bins, 0).map(figure)).0;
    let best_merit = [Full, Partial]
        .into_iter()
        .flat_map(|mobility| over_greedy(Sorted, mobility, |cell| cell.merit))
        .fold(0.0, f64::max);

    let claims = [
        ("Greedy's largest reduction, full mobility", "4.5", most_reduction(Full)),
        ("The same, partial mobility", "4.7", most_reduction(Partial)),
        ("SortedGreedy's reduction, 128 × 100, full", "116", one(Sorted, Full, LARGEST)),
        ("SortedGreedy's reduction, 32 × 100, partial", "132", one(Sorted, Partial, 32)),
        (
            "SortedGreedy's mean reduction, full",
            "1600",
            moments(in_paper(Sorted, Full).map(|cell| cell.reduction)).0,
        ),
        (
            "Final discrepancy, Greedy ÷ SortedGreedy, full",
            "135",
            mean_over_greedy(Sorted, Full, |cell| cell.reduction),
        ),
        ("The same, partial", "21", mean_over_greedy(Sorted, Partial, |cell| cell.reduction)),
        (
            "Moves, SortedGreedy ÷ Greedy, full",
            "14",
            mean_over_greedy(Sorted, Full, |cell| cell.moves_per_edge),
        ),
        (
            "The same, at most",
            "30",
            over_greedy(Sorted, Full, |cell| cell.moves_per_edge).fold(0.0, f64::max),
        ),
        (
            "Moves, SortedGreedy ÷ Greedy, partial",
            "2",
            mean_over_greedy(Sorted, Partial, |cell| cell.moves_per_edge),
        ),
        ("S_rel, full", "22", mean_over_greedy(Sorted, Full, |cell| cell.merit)),
        ("S_rel, partial", "24", mean_over_greedy(Sorted, Partial, |cell| cell.merit)),
        ("S_rel, at most", "75", best_merit),
        ("Greedy's σ, 2 bins", "0.23", sigma(2, |point| point.greedy_deviation)),
        ("Greedy's σ, 8 bins", "0.15", sigma(8, |point| point.greedy_deviation)),
        ("SortedGreedy's σ, 2 bins", "0.01", sigma(2, |point| point.sorted_deviation)),
        ("SortedGreedy's σ, 8 bins", "0.03", sigma(8, |point| point.sorted_deviation)),
        ("Greedy ÷ SortedGreedy, 2 bins, 32 balls", "60", gain(2, 32)),
        ("The same, 1024 balls", "60", gain(2, 1024)),
        ("The same, 8 bins, 512 balls", "73", gain(8, 512)),
        (
            "Fall in SortedGreedy's discrepancy, 512 to 4096 balls",
            "exponential",
            on_bins(2, 512).map(|point| point.sorted).fold(0.0, f64::max)
                / on_bins(2, 4096).map(|point| point.sorted).sum::<f64>(),
        ),
        (
            "Time, SortedGreedy ÷ Greedy, 8192 balls",
            "1.001",
            sorted_time.seconds / greedy_time.seconds,
        ),
        ("Refine's reduction, 128 × 100, full", "", one(Refine, Full, LARGEST)),
        (
            "Moves, refine ÷ Greedy, full",
            "",
            mean_over_greedy(Refine, Full, |cell| cell.moves_per_edge),
        ),
        ("S_rel of refine, full", "", mean_over_greedy(Refine, Full, |cell| cell.merit)),
    ];
    let rows = claims.into_iter().map(|(claim, paper, ours)| {
        let decimals = (2.0 - ours.log10().floor()).clamp(0.0, 6.0) as usize;
        vec![
            claim.to_owned(),
            paper.to_owned(),
            format!("{ours:.decimals$}"),
            verdict(paper, ours).to_owned(),
        ]
    });
    [["claim", "paper", "measured", "verdict"].map(String::from).to_vec()]
        .into_iter()
        .chain(rows)
        .collect()
}

fn verdict(paper: &str, ours: f64) -> &'static str {
    let ratio = match paper.parse::<f64>() {
        _ if paper.is_empty() => return "our addition",
        Ok(figure) => ours / figure,
        // Over eight times the balls, any such fall would be far steeper than a square's.
        Err(_) => return if ours > 64.0 { "reproduced" } else { "not reproduced: slower" },
    };
    match ratio {
        0.8..=1.25 => "reproduced",
        0.4..=2.5 => "the same order",
        2.5.. => "not reproduced: higher",
        0.0.. => "not reproduced: lower",
        _ => "not measured",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_verdict_goes_by_the_ratio() {
        let verdicts = [11.0, 5.0, 30.0, 1.0, f64::NAN].map(|ours| verdict("10", ours));
        assert_eq!(
            verdicts,
            [
                "reproduced",
                "the same order",
                "not reproduced: higher",
                "not reproduced: lower",
                "not measured"
            ]
        );
    }
}
