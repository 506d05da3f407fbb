//! Forecasts one task's time. Holt's filters of level and slope run side by side, and are mixed by their
//! recent errors, so that a steady task gets no trend and a changing one no lag.

use serde::{Deserialize, Serialize};

use super::costs::blend;
use crate::collective::reduce::merge_fields;
use crate::tuning::time_loop as tuning;

const FILTERS: usize = 4;
type Each = [f32; FILTERS];
/// Keeps the square of a time within single precision.
const MOST_SECONDS: f64 = 1e15;

fn each(of: impl Fn(usize) -> f32) -> Each {
    std::array::from_fn(of)
}

fn gains() -> Each {
    [*tuning::STEADY_GAIN, *tuning::SLOW_GAIN, *tuning::MIDDLE_GAIN, *tuning::FAST_GAIN]
}

/// By what share `sample` differs from `expected`. It is from −2 to 2, even where either is 0.
#[inline]
fn error(sample: f32, expected: f32) -> f32 {
    2.0 * (sample - expected) / (sample + expected + f32::MIN_POSITIVE)
}

/// What all tasks have shown so far.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Noise {
    /// The mean squared error, once there is one.
    variance: Option<f64>,
    /// Fading counts of the surprises that lasted, and of those that passed.
    jumps: f64,
    spikes: f64,
}

/// What one step's samples show.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Evidence {
    squares: f64,
    samples: u64,
    jumps: u64,
    spikes: u64,
}

merge_fields! { Evidence: merge(squares, samples, jumps, spikes); }

impl Noise {
    pub(super) fn learn(&mut self, evidence: Evidence) {
        let gain = *tuning::SHARED_GAIN;
        if evidence.samples > 0 {
            let now = evidence.squares / evidence.samples as f64;
            self.variance = Some(blend(self.variance, now, gain));
        }
        self.jumps = (1.0 - gain) * self.jumps + evidence.jumps as f64;
        self.spikes = (1.0 - gain) * self.spikes + evidence.spikes as f64;
    }

    #[inline]
    fn variance(&self) -> f32 {
        (self.variance.unwrap_or(0.0) as f32).max(tuning::LEAST_NOISE.powi(2))
    }

    /// Whether a surprise is believed before a second sample bears it out.
    fn expects_jumps(&self) -> bool {
        self.spikes < self.jumps + 1.0
    }
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Forecast {
    levels: Each,
    slopes: Each,
    /// Mean squared errors.
    errors: Each,
    samples: u16,
    has_surprise: bool,
    /// The last sample, if it was so far out that the filters have not taken it in.
    surprise: f32,
}

/// The seconds that a task is expected to take, and the variance of that.
pub(super) struct Estimate {
    pub(super) seconds: f64,
    pub(super) variance: f64,
}

impl Forecast {
    fn starting_at(sample: f32, noise: &Noise) -> Self {
        let (levels, errors) = ([sample; FILTERS], [noise.variance(); FILTERS]);
        Self { levels, errors, samples: 1, ..Self::default() }
    }

    /// Takes in a step's `seconds`. A task that `is_child` has this history from its parent.
    #[inline]
    pub(super) fn record(
        &mut self,
        seconds: f64,
        is_child: bool,
        noise: &Noise,
        seen: &mut Evidence,
    ) {
        let sample = seconds.min(MOST_SECONDS) as f32;
        if self.samples == 0 {
            *self = Self::starting_at(sample, noise);
            return;
        }
        let expected = self.after(&self.shares(), 1.0);
        let (miss, most) =
            (error(sample, expected), self.usual_square(noise) * tuning::SURPRISE.powi(2));
        let is_surprise = miss * miss > most && noise.variance.is_some();
        if is_surprise && is_child {
            *self = Self::starting_at(sample, noise);
        } else if std::mem::take(&mut self.has_surprise) {
            self.settle(sample, miss, most, noise, seen);
        } else if is_surprise {
            (self.has_surprise, self.surprise) = (true, sample);
        } else {
            self.filter(sample);
        }
        seen.squares += f64::from(if is_surprise { most } else { miss * miss });
        seen.samples += 1;
    }

    /// Tells by the `sample` after a surprise whether that was a spike, a jump, or the start of a steep trend.
    #[cold]
    fn settle(&mut self, sample: f32, miss: f32, most: f32, noise: &Noise, seen: &mut Evidence) {
        let further = error(sample, self.surprise);
        if miss.abs() < further.abs() {
            seen.spikes += 1;
        } else if further * miss > 0.0 && further * further > most / 4.0 {
            self.filter(self.surprise);
        } else {
            seen.jumps += 1;
            *self = Self::starting_at(self.surprise, noise);
        }
        self.filter(sample);
    }

    #[inline]
    fn filter(&mut self, sample: f32) {
        self.samples = self.samples.saturating_add(1);
        // The first samples are averaged, so that a first step with cold caches does not linger.
        let (gains, least) = (gains(), f32::from(self.samples).recip());
        let expected = each(|at| (self.levels[at] + self.slopes[at]).max(0.0));
        self.levels = each(|at| expected[at] + gains[at].max(least) * (sample - expected[at]));
        // This is Benedict and Bordner's gain for the slope. The steady filter has none.
        let trend = |at: usize| f32::from(at > 0) * gains[at] * gains[at] / (2.0 - gains[at]);
        self.slopes = each(|at| self.slopes[at] + trend(at) * (sample - expected[at]));
        let squares = each(|at| error(sample, expected[at]).powi(2));
        self.errors =
            each(|at| self.errors[at] + *tuning::ERROR_GAIN * (squares[at] - self.errors[at]));
    }

    #[inline]
    fn least_error(&self) -> f32 {
        self.errors
            .into_iter()
            .fold(f32::INFINITY, |least, own| if own < least { own } else { least })
    }

    fn usual_square(&self, noise: &Noise) -> f32 {
        self.least_error().max(noise.variance())
    }

    /// Each filter's share in the mixture. A tenth more error halves it.
    #[inline]
    fn shares(&self) -> Each {
        const EXACT: f32 = 1e-12;
        let errors =
            each(|at| self.errors[at] * if at == 0 { *tuning::STEADY_BIAS } else { 1.0 } + EXACT);
        let least = self.least_error() + EXACT;
        let merits = errors.map(|error| (least / error).powi(8));
        let total = merits.iter().sum::<f32>().recip();
        merits.map(|merit| merit * total)
    }

    /// A trend at most halves or doubles the level.
    #[inline]
    fn after(&self, shares: &Each, steps: f32) -> f32 {
        let mix = |figures: &Each| each(|at| shares[at] * figures[at]).iter().sum::<f32>();
        let level = mix(&self.levels);
        (level + steps * mix(&self.slopes)).max(level / 2.0).min(2.0 * level)
    }

    /// What to plan with for the steps around the one so many `steps` ahead. A step waits for whichever rank
    /// strays furthest, so ranks whose tasks change or are uncertain get less, and steady ones make up for it.
    pub(super) fn with_margin(&self, steps: f64, noise: &Noise) -> f64 {
        let Estimate { seconds, variance } = self.estimate(steps, noise);
        let change = (seconds - self.estimate(0.0, noise).seconds).abs();
        // Exact times get no margin for the least noise that is assumed.
        let deviation = (variance.sqrt() - f64::from(*tuning::LEAST_NOISE) * seconds).max(0.0);
        let margin = *tuning::CHANGE_MARGIN * change + *tuning::NOISE_MARGIN * deviation;
        // Digits beyond the filters' precision are rounding errors.
        f64::from((seconds + margin) as f32)
    }

    /// For the step so many `steps` after the last.
    #[inline]
    pub(super) fn estimate(&self, steps: f64, noise: &Noise) -> Estimate {
        let (shares, gains, least) = (self.shares(), gains(), f32::from(self.samples).recip());
        let (seconds, kept) = match self.has_surprise && noise.expects_jumps() {
            true => (self.surprise, 1.0),
            // This is about the share of the noise's variance that gets through the filters.
            false => {
                let kept = each(|at| shares[at] * gains[at].max(least));
                (self.after(&shares, steps as f32), kept.iter().sum())
            }
        };
        let variance = kept * self.usual_square(noise) * seconds * seconds;
        Estimate { seconds: seconds.into(), variance: variance.into() }
    }
}
