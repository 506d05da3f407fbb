//! Which weight each subphase of a phase counts towards.

use std::collections::BTreeMap;

use super::extras::SubphaseTime;
use crate::cli::formats::details::FurtherWeights;
use crate::cli::formats::limits;

/// The time of each subphase, over all tasks.
#[derive(Default)]
pub struct SubphaseTotals(BTreeMap<usize, f64>);

impl SubphaseTotals {
    pub fn add(&mut self, tasks: &[Vec<SubphaseTime>]) {
        for subphase in tasks.iter().flatten().filter(|subphase| subphase.time > 0.0) {
            *self.0.entry(subphase.id).or_default() += subphase.time;
        }
    }

    pub fn into_weights(self) -> Subphases {
        let ids: Vec<usize> = self.0.keys().copied().collect();
        let mut apart = ids.clone();
        if ids.len() > limits::WEIGHTS {
            apart.sort_by(|a, b| self.0[b].total_cmp(&self.0[a]));
            apart.truncate(limits::WEIGHTS - 1);
            apart.sort_unstable();
        }
        Subphases { ids, apart }
    }
}

/// Where there are more subphases than weights, the shortest share the last weight.
pub struct Subphases {
    /// Of all that took any time, in order.
    pub ids: Vec<usize>,
    /// Of those that have a weight to themselves.
    apart: Vec<usize>,
}

impl Subphases {
    pub(super) fn weights(&self, times: &[SubphaseTime]) -> (f64, FurtherWeights) {
        let mut weights = [0.0; limits::WEIGHTS];
        for SubphaseTime { id, time } in times {
            weights[self.apart.binary_search(id).unwrap_or(limits::WEIGHTS - 1)] += time;
        }
        (weights[0], weights[1..self.ids.len().clamp(1, limits::WEIGHTS)].into())
    }

    /// What the user must be told, where the weights are not simply the subphases.
    pub fn caveat(&self, phase: u64) -> Option<String> {
        let (count, most) = (self.ids.len(), limits::WEIGHTS);
        if count <= 1 {
            return Some(format!(
                "phase {phase} is not split into subphases, so it has one weight"
            ));
        }
        (count > most).then(|| {
            let apart: Vec<String> = self.apart.iter().map(usize::to_string).collect();
            format!(
                "phase {phase} has {count} subphases, and a task at most {most} weights: the longest \
                 ({}) are a weight each, and the other {} are added up as weight{most}",
                apart.join(", "),
                count - apart.len()
            )
        })
    }
}
