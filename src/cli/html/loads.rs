//! Charts with a bar for every rank.

use super::Figure;
use super::chart::{Chart, Scale, Series};

/// More bars than this would be too thin to see.
const MOST_BARS: usize = 64;

/// Each series holds every rank's load. With `speeds` they are drawn as times, and a rank of
/// speed 0 has no bar.
pub fn loads_figure(
    subject: &str,
    mut series: Vec<(String, Vec<f64>)>,
    speeds: Option<&[f64]>,
) -> Figure {
    for (_, loads) in &mut series {
        for (load, &speed) in loads.iter_mut().zip(speeds.unwrap_or_default()) {
            *load = if speed > 0.0 { *load / speed } else { 0.0 };
        }
    }
    let (title, y) = if speeds.is_some() {
        ("Rank times", "time (load ÷ speed)")
    } else {
        ("Rank loads", "load")
    };
    by_rank_figure(format!("{title}{subject}"), y, series)
}

/// Each series holds every rank's amount of `y`.
pub fn by_rank_figure(caption: String, y: &str, series: Vec<(String, Vec<f64>)>) -> Figure {
    let group = series.iter().map(|(_, loads)| loads.len().div_ceil(MOST_BARS)).fold(1, usize::max);
    let bars = |(name, mut loads): (String, Vec<f64>)| {
        if group > 1 {
            loads.sort_unstable_by(|a, b| b.total_cmp(a));
        }
        let bar = |(first, load): (usize, f64)| (first as f64 + (group - 1) as f64 / 2.0, load);
        Series::new(name, loads.into_iter().enumerate().step_by(group).map(bar))
    };
    let x = if group > 1 {
        format!("ranks, highest first; a bar is the highest of {group}")
    } else {
        "rank".to_owned()
    };
    Chart {
        caption,
        x: (&x, Scale::Count),
        y: (y, Scale::Linear),
        series: series.into_iter().map(bars).collect(),
    }
    .draw_bars(group as f64)
}
