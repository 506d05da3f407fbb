//! The paper's figures, redrawn.

use dlb_mpi::Algorithm;

use super::bins::{FEW_BINS, FIXED_BALLS, Point};
use super::networks::{ALGORITHMS, Averages, LARGEST, MOBILITIES, TASKS_PER_RANK};
use crate::cli::html::Figure;
use crate::cli::html::chart::{Chart, Scale, Series};
use crate::cli::text::algorithm_name;
use crate::cli::workload::Mobility;

/// A file name, and the figure.
type Named = (String, Figure);

/// Under their headings.
pub fn all(cells: &[Averages], points: &[Point]) -> [(&'static str, Vec<Named>); 5] {
    let convergence = TASKS_PER_RANK
        .into_iter()
        .flat_map(|tasks| [16, 64, LARGEST].map(|ranks| convergence(cells, ranks, tasks)));
    let growing_balls = FEW_BINS.map(|bins| {
        let chosen: Vec<_> = points
            .iter()
            .filter(|point| point.bins == bins)
            .map(|point| (point.balls, point))
            .collect();
        (format!("bins-{bins}"), into_bins(format!("{bins} bins"), "balls", &chosen))
    });
    let growing_bins = FIXED_BALLS.map(|balls| {
        let chosen: Vec<_> = points
            .iter()
            .filter(|point| point.balls == balls)
            .map(|point| (point.bins, point))
            .collect();
        (format!("balls-{balls}"), into_bins(format!("{balls} balls"), "bins", &chosen))
    });
    [
        ("Discrepancy in each round", convergence.collect()),
        (
            "Moves per edge",
            MOBILITIES
                .map(|mobility| {
                    by_ranks(cells, mobility, ("moves", "moves per edge"), |cell| {
                        cell.moves_per_edge
                    })
                })
                .into(),
        ),
        (
            "Merit relative to Greedy",
            MOBILITIES
                .map(|mobility| {
                    by_ranks(cells, mobility, ("merit", "S_rel"), |cell| cell.relative_merit)
                })
                .into(),
        ),
        (
            "Reduction, with larger networks",
            MOBILITIES
                .map(|mobility| {
                    by_ranks(cells, mobility, ("reduction", "first ÷ final discrepancy"), |cell| {
                        cell.reduction
                    })
                })
                .into(),
        ),
        ("Balls into bins", growing_balls.into_iter().chain(growing_bins).collect()),
    ]
}

fn mobility_name(mobility: Mobility) -> String {
    format!("{mobility:?}").to_lowercase()
}

fn convergence(cells: &[Averages], ranks: usize, tasks: u32) -> Named {
    let line = |cell: &Averages| Series {
        name: format!("{}, {}", algorithm_name(cell.algo), mobility_name(cell.mobility)),
        points: (0..)
            .zip(&cell.history)
            .map(|(round, &(mean, deviation))| (f64::from(round), mean, deviation))
            .collect(),
    };
    let series = cells
        .iter()
        .filter(|cell| cell.ranks == ranks && cell.tasks_per_rank == tasks)
        .map(line)
        .collect();
    let chart = Chart {
        caption: format!("{ranks} ranks × {tasks} tasks"),
        x: ("round", Scale::Count),
        y: ("discrepancy", Scale::Log),
        series,
    };
    (format!("rounds-{ranks}x{tasks}"), chart.draw())
}

/// For the fewest and the most tasks a rank; `networks.csv` has all.
fn by_ranks(
    cells: &[Averages],
    mobility: Mobility,
    (name, label): (&str, &str),
    figure: fn(&Averages) -> f64,
) -> Named {
    let line = |tasks: u32, algo: Algorithm| {
        let chosen = cells.iter().filter(|cell| {
            (cell.mobility, cell.tasks_per_rank, cell.algo) == (mobility, tasks, algo)
        });
        Series::new(
            format!("{}, {tasks} tasks", algorithm_name(algo)),
            chosen.map(|cell| (cell.ranks as f64, figure(cell))),
        )
    };
    let series =
        [100, 10].into_iter().flat_map(|tasks| ALGORITHMS.map(|algo| line(tasks, algo))).collect();
    let chart = Chart {
        caption: format!("{mobility:?} mobility"),
        x: ("ranks", Scale::Log2),
        y: (label, Scale::Log),
        series,
    };
    (format!("{name}-{}", mobility_name(mobility)), chart.draw())
}

fn into_bins(caption: String, label: &str, points: &[(usize, &Point)]) -> Figure {
    let line = |name: &str, figures: fn(&Point) -> (f64, f64)| Series {
        name: name.to_owned(),
        points: points
            .iter()
            .map(|&(x, point)| (x as f64, figures(point).0, figures(point).1))
            .collect(),
    };
    let series = vec![
        line("greedy", |point| (point.greedy, point.greedy_deviation)),
        line("sorted", |point| (point.sorted, point.sorted_deviation)),
    ];
    Chart { caption, x: (label, Scale::Log2), y: ("discrepancy", Scale::Log), series }.draw()
}
