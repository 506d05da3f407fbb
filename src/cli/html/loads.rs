//! The chart of every rank's load.

use super::Figure;
use super::chart::{Chart, Scale, Series};

/// From this many ranks on, a line by rank is only noise.
const MANY_RANKS: usize = 65;

/// Each series holds every rank's load.
pub fn loads_figure(caption: &str, series: Vec<(String, Vec<f64>)>) -> Figure {
    let is_sorted = series.iter().any(|(_, loads)| loads.len() >= MANY_RANKS);
    let line = |(name, mut loads): (String, Vec<f64>)| {
        if is_sorted {
            loads.sort_unstable_by(|a, b| b.total_cmp(a));
        }
        Series::new(name, (0..).map(f64::from).zip(loads))
    };
    let x = (if is_sorted { "ranks, heaviest first" } else { "rank" }, Scale::Count);
    Chart {
        caption: caption.to_owned(),
        x,
        y: ("load", Scale::Linear),
        series: series.into_iter().map(line).collect(),
    }
    .draw()
}
