//! What a cut link and a moved byte cost, in a unit that suits the graph at hand.

use serde::{Deserialize, Serialize};

use crate::collective::reduce::Merge;
use crate::seed::mix;
use crate::sort;

/// Where links or tasks have no sizes, a step of a typical link costs this many moved tasks.
pub const UNSIZED_LINK: f64 = 0.1;
/// This is the same for a link derived from positions. A task has about half as many of those as tasks that
/// touch it, so each stands for two.
pub const DERIVED_LINK: f64 = 2.0 * UNSIZED_LINK;
/// However long or short the horizon, the lesser term keeps this share, and so decides ties.
const TIE_BREAK: f64 = 1e-7;
/// No link costs more than this many typical ones, so that gains, which are added in double
/// precision, keep the lighter links. Contraction adds in single precision, and can lose those.
const DEAREST_LINK: f64 = 1e12;
/// The median is taken from so many links.
const SAMPLE: usize = 31;

/// The links of all ranks that weigh anything.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct LinkWeights {
    least: f64,
    most: f64,
    /// The links with the lowest random priorities, each with its priority and weight.
    sample: Vec<(f64, f64)>,
}

impl LinkWeights {
    /// `bytes` is empty if all of the rank's `links` weigh 1.
    pub(super) fn of(bytes: &[f64], links: usize, rank: usize) -> Self {
        let bytes = if bytes.is_empty() { &[1.0][..links.min(1)] } else { bytes };
        let weighty = || bytes.iter().copied().filter(|&bytes| bytes > 0.0);
        let extremes = |(least, most): (f64, f64), bytes| {
            (if bytes < least { bytes } else { least }, if bytes > most { bytes } else { most })
        };
        let (least, most) = weighty().fold((f64::INFINITY, 0.0), extremes);
        let draw = |turn: usize| {
            let random = mix(rank as u64, turn as u64);
            // The lowest priorities among so many links lie about this far apart.
            let priority =
                (turn as f64 + (random >> 32) as f64 / f64::from(u32::MAX)) / links as f64;
            Some((priority, bytes[random as u32 as usize % bytes.len()]))
                .filter(|link| link.1 > 0.0)
        };
        Self { least, most, sample: (0..SAMPLE.min(links)).filter_map(draw).collect() }
    }

    /// Returns the median, which a few links cannot sway however heavy they are.
    fn typical(&self) -> f64 {
        let mut weights: Vec<f64> = self.sample.iter().map(|link| link.1).collect();
        sort::by_float(&mut weights, |&weight| weight);
        weights.get(weights.len().saturating_sub(1) / 2).copied().unwrap_or(self.least)
    }
}

impl Merge for LinkWeights {
    fn merge(mut self, other: Self) -> Self {
        self.sample.extend(other.sample);
        sort::by_float(&mut self.sample, |link| link.0);
        self.sample.truncate(SAMPLE);
        Self { least: self.least.min(other.least), most: self.most.max(other.most), ..self }
    }
}

/// The larger of a typical link's cost and a mean task's move is 1.
#[derive(Clone, Copy)]
pub(super) struct Prices {
    /// The price of a byte a step on a cut link.
    pub(super) link: f64,
    /// The price of a byte moved.
    pub(super) byte: f64,
}

impl Prices {
    /// `moves` is what a step of a typical link costs in moved tasks, where sizes cannot tell.
    pub(super) fn new(
        weights: &LinkWeights,
        mean_task: f64,
        moves: Option<f64>,
        horizon: f64,
    ) -> Self {
        if weights.most == 0.0 {
            return Self { link: 0.0, byte: mean_task.recip() };
        }
        let typical = weights.typical();
        // This is a typical link's cost, in moves of a mean task.
        let moves = horizon * moves.unwrap_or(typical / mean_task);
        let dearest = (typical / weights.least).min(DEAREST_LINK) / TIE_BREAK;
        let moves =
            moves.clamp(TIE_BREAK * (typical / weights.most).max(DEAREST_LINK.recip()), dearest);
        let unit = moves.max(1.0);
        Self { link: moves / unit / typical, byte: (unit * mean_task).recip() }
    }

    #[inline]
    pub(super) fn of_link(&self, bytes: f64) -> f32 {
        (bytes * self.link).min(DEAREST_LINK) as f32
    }
}
