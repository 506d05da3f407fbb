//! Refinement: local searches that lower the cost of a partition, and restore its balance.

mod annealing;
mod balancing;
pub(super) mod budget;
pub(super) mod contiguity;
mod diffusion;
mod exchange;
pub(super) mod fm;
#[cfg(test)]
mod tests;

use super::presets::Refiners;
use super::state::Partition;
use crate::tuning::links as tuning;
pub(super) use diffusion::diffuse;
use fm::{Fm, Objective};

/// Improves the boundaries under a penalty on overload. Only with `has_hinge` does the ceiling
/// itself count.
pub(super) fn refine(
    partition: &mut Partition<'_>,
    refiners: &Refiners,
    has_hinge: bool,
    seed: u64,
) {
    let (gain_scale, before) = (partition.gain_scale(), partition.labels.clone());
    let factors = partition.penalty_factors(gain_scale * refiners.penalty_scale, has_hinge);
    let temperature = refiners.temperature * gain_scale;
    if annealing::anneal(partition, &factors, temperature, refiners.sweeps, seed) < 0.0 {
        partition.restore(&before);
    }
    if refiners.fm_passes > 0 {
        let patience = *tuning::BOUNDARY_PATIENCE;
        let objective = Objective { factors, is_strict: false, gain_scale, patience };
        Fm::new(partition).improve_all(partition, &objective, refiners.fm_passes);
    }
    partition.update_multipliers(&factors);
}

/// Meets the bounds up to `slack`, and gives up the lower ones on load if they stand in the way. On the
/// finest level, it then makes so many `passes` of FM within the bounds, and fills empty parts.
pub(super) fn rebalance(partition: &mut Partition<'_>, slack: f64, passes: Option<usize>) {
    let mut fm = Fm::new(partition);
    balancing::balance(partition, &mut fm, slack);
    if partition.excess(slack) > 0.0 {
        let ranges = partition.ranges.clone();
        let (constraints, loads) =
            (partition.graph.constraints, partition.parts.rules.load_constraints);
        let of_parts = partition.ranges.chunks_mut(constraints);
        of_parts.for_each(|ranges| ranges[..loads].fill(f64::INFINITY));
        balancing::balance(partition, &mut fm, slack);
        // What was gained on them is kept.
        let kept = partition.ranges.iter_mut().zip(ranges).zip(&partition.surplus);
        for ((range, first), surplus) in kept.filter(|((range, _), _)| range.is_infinite()) {
            *range = first.max(-surplus);
        }
    }
    if let Some(passes) = passes {
        fm.improve_all(partition, &Objective::strict(partition, slack), passes);
        balancing::fill_empty_parts(partition);
    }
}
