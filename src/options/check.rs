//! Which values are valid.

use super::{Algorithm, Options};
use crate::task::{DIMENSIONS, MOST_WEIGHTS};

const SMALLEST_WINDOW: usize = 1024;
/// Every part takes memory, tasks or none, and a mistaken number should not exhaust it.
const MOST_PARTS: usize = 1 << 24;

impl Options {
    pub(crate) fn check(&self, ranks: usize) -> Result<(), String> {
        let mut tolerances = [&self.tolerance].into_iter().chain(&self.further_tolerances);
        if let Some(tolerance) = tolerances.find(|tolerance| !is_amount(tolerance)) {
            return Err(format!("tolerance is {tolerance}; it must be finite and not negative"));
        }
        if self.further_tolerances.len().max(self.further_speeds.len()) >= MOST_WEIGHTS {
            return Err(format!("tolerances and speeds can be for at most {MOST_WEIGHTS} weights"));
        }
        if !(0.0..=f64::INFINITY).contains(&self.horizon) {
            return Err(format!("horizon is {}; it must be from 0 to inf", self.horizon));
        }
        for (name, cost) in [("byte", self.seconds_per_byte), ("plan", self.seconds_per_plan)] {
            if let Some(cost) = cost.filter(|cost| !is_amount(cost)) {
                return Err(format!(
                    "seconds_per_{name} is {cost}; it must be finite and not negative"
                ));
            }
        }
        if self.periods.len() > DIMENSIONS {
            return Err(format!(
                "there are {} periods for at most {DIMENSIONS} directions",
                self.periods.len()
            ));
        }
        // A point's image, a period away, must be finite too.
        if let Some(period) = self.periods.iter().find(|&&period| !is_amount(&(2.0 * period))) {
            return Err(format!("a period is {period}; it must be a finite length, or 0 for none"));
        }
        if self.literal && self.algorithm == Algorithm::Refine {
            return Err(
                "literal follows the paper's pseudocode, so the algorithm must be greedy or sorted"
                    .into(),
            );
        }
        if let Some((least, most)) = self
            .min_tasks_per_rank
            .zip(self.max_tasks_per_rank)
            .filter(|(least, most)| least > most)
        {
            return Err(format!("a rank cannot have at least {least} tasks and at most {most}"));
        }
        if self.window_bytes < SMALLEST_WINDOW {
            return Err(format!(
                "the window is {} bytes; it must be at least {SMALLEST_WINDOW}",
                self.window_bytes
            ));
        }
        if let Some(parts) = self.parts.filter(|parts| !(1..=MOST_PARTS).contains(parts)) {
            return Err(format!("parts is {parts}; it must be from 1 to {MOST_PARTS}"));
        }
        let (ranks, noun) = self.parts.map_or((ranks, "rank"), |parts| (parts, "part"));
        self.speeds.iter().try_for_each(|speeds| check_speeds(speeds, ranks, noun))?;
        let works = |rank: usize| self.speeds.as_ref().is_none_or(|speeds| speeds[rank] > 0.0);
        for (weight, speeds) in (2..).zip(&self.further_speeds) {
            check_speeds(speeds, ranks, noun)
                .map_err(|cause| format!("for weight {weight}, {cause}"))?;
            if let Some(rank) = (0..ranks).find(|&rank| works(rank) != (speeds[rank] > 0.0)) {
                return Err(format!(
                    "the speed of {noun} {rank} is 0 for only one of weights 1 and {weight}; it must be 0 for all or none"
                ));
            }
        }
        Ok(())
    }
}

fn is_amount(value: &f64) -> bool {
    (0.0..=f64::MAX).contains(value)
}

fn check_speeds(speeds: &[f64], ranks: usize, noun: &str) -> Result<(), String> {
    if speeds.len() != ranks {
        return Err(format!(
            "there are {} speeds for {ranks} {noun}s; give one for each",
            speeds.len()
        ));
    }
    if let Some(rank) = speeds.iter().position(|speed| !is_amount(speed)) {
        return Err(format!(
            "the speed of {noun} {rank} is {}; it must be finite and not negative",
            speeds[rank]
        ));
    }
    match speeds.iter().sum::<f64>() {
        0.0 => Err("every speed is 0, which leaves no rank to take the tasks".into()),
        f64::INFINITY => Err("the speeds overflow when summed; scale them down".into()),
        _ => Ok(()),
    }
}
