//! A budget as a price on moves: the search for the lowest surcharge at which a plan fits.

use crate::tuning::links as tuning;

/// Surcharges rise until one is enough, and are then bisected.
#[derive(Default)]
pub(super) struct Search {
    /// The highest at which a plan spent too much, and the lowest at which one did not.
    too_low: Option<f64>,
    enough: Option<f64>,
    first: f64,
    rises: usize,
    bisections: usize,
}

/// What the next cycle should do about the budget.
#[derive(Debug, PartialEq)]
pub(super) enum Next {
    Surcharge(f64),
    /// No more surcharges are tried. Moves that cost this much more stop where the budget ends.
    StopAtBudget(f64),
}

impl Search {
    /// Takes in a plan that spent this many `budgets`, more than one, at this `surcharge`. `first` is
    /// the one to begin with.
    pub(super) fn after_overspending(&mut self, surcharge: f64, budgets: f64, first: f64) -> Next {
        if self.too_low.replace(surcharge).is_none() {
            self.first = first;
        }
        if self.enough.is_some() {
            return self.bisect(surcharge);
        }
        self.rises += 1;
        if budgets < *tuning::BUDGET_REACH && self.rises <= *tuning::SURCHARGE_RISES {
            Next::Surcharge(self.first.max(surcharge * *tuning::SURCHARGE_RISE))
        } else {
            Next::StopAtBudget(self.first)
        }
    }

    /// Takes in a plan that fits, and may have left much of the budget unused.
    pub(super) fn after_fitting(&mut self, surcharge: f64) -> Option<Next> {
        let too_low = self.too_low?;
        self.enough = Some(surcharge);
        Some(self.bisect(too_low))
    }

    fn bisect(&mut self, too_low: f64) -> Next {
        self.bisections += 1;
        match self.enough {
            Some(enough) if too_low > 0.0 && self.bisections <= *tuning::SURCHARGE_BISECTIONS => {
                Next::Surcharge(too_low.sqrt() * enough.sqrt())
            }
            _ => Next::StopAtBudget(too_low),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The surcharges that are tried where plans fit from `needed` on, and that of the last cycle.
    fn tried(needed: f64, budgets: f64) -> (Vec<f64>, f64) {
        let (mut search, mut tried) = (Search::default(), vec![0.0]);
        loop {
            let last = tried[tried.len() - 1];
            let next = match last < needed {
                true => search.after_overspending(last, budgets, 1.0),
                false => search.after_fitting(last).unwrap(),
            };
            match next {
                Next::Surcharge(surcharge) => tried.push(surcharge),
                Next::StopAtBudget(surcharge) => return (tried, surcharge),
            }
        }
    }

    #[test]
    fn the_search_ends_within_a_factor_of_two_of_the_surcharge_needed() {
        for needed in [1.5, 3.0, 17.0, 100.0, 255.0] {
            let (tried, last) = tried(needed, 1.1);
            assert!(tried.iter().any(|&own| (needed..2.0 * needed).contains(&own)), "{tried:?}");
            assert!((needed / 2.0..needed).contains(&last));
        }
    }

    #[test]
    fn the_search_gives_up_on_a_budget_that_is_out_of_reach() {
        assert_eq!(tried(f64::INFINITY, 1.1), (vec![0.0, 1.0, 16.0, 256.0], 1.0));
        assert_eq!(tried(f64::INFINITY, 5.0), (vec![0.0], 1.0));
    }
}
