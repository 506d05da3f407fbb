//! Sums of weights that do not drift as tasks come and go.

use serde::{Deserialize, Serialize};

/// A compensated sum: `rounded` plus what rounding has left out of it.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Sum {
    rounded: f64,
    lost: f64,
}

impl Sum {
    /// Knuth's two-sum, which recovers the rounding error exactly.
    #[inline]
    pub(crate) fn add(&mut self, term: f64) {
        let rounded = self.rounded + term;
        let added = rounded - self.rounded;
        self.lost += (self.rounded - (rounded - added)) + (term - added);
        self.rounded = rounded;
    }

    pub(crate) fn plus(mut self, other: Self) -> Self {
        self.add(other.rounded);
        self.lost += other.lost;
        self
    }

    pub(crate) fn minus(self, other: Self) -> Self {
        self.plus(Self { rounded: -other.rounded, lost: -other.lost })
    }

    #[inline]
    pub(crate) fn value(self) -> f64 {
        self.rounded + self.lost
    }
}

impl FromIterator<f64> for Sum {
    fn from_iter<I: IntoIterator<Item = f64>>(terms: I) -> Self {
        let mut sum = Self::default();
        terms.into_iter().for_each(|term| sum.add(term));
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_term_outlives_a_large_one() {
        let sum: Sum = [1e100, 1.0, -1e100].into_iter().collect();
        assert_eq!(sum.value(), 1.0);
        assert_eq!(sum.plus(sum).minus(sum).value(), 1.0);
    }
}
