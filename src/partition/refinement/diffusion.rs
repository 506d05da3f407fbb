//! Diffusion on the coarsest level, which shifts most of the load that must move. The penalty on
//! overload starts low and rises, so that the cheapest moves are made first.

use super::annealing::anneal;
use super::contiguity::{absorb, minor_components};
use super::fm::{Fm, Objective};
use crate::partition::penalty::PenaltyFactors;
use crate::partition::presets::Preset;
use crate::partition::state::Partition;
use crate::seed::mix;
use crate::tuning::links as tuning;

pub(in crate::partition) fn diffuse(partition: &mut Partition<'_>, preset: &Preset, seed: u64) {
    let mut fm = Fm::new(partition);
    let overload = |part| partition.overload(part, &PenaltyFactors::default());
    let (highest, mean) =
        (partition.parts.open().map(overload).fold(0.0, f64::max), partition.mean_weight);
    let mut discount = (*tuning::FIRST_PENALTY * mean / highest.max(mean)).max(f64::EPSILON);
    let rising = (-discount.log(*tuning::PENALTY_RISE)).ceil() as u64;
    for step in 1..rising + *tuning::SETTLING_STEPS as u64 {
        let gain_scale = partition.gain_scale();
        let scale = gain_scale * preset.coarsest.penalty_scale * discount.min(1.0);
        let factors = partition.penalty_factors(scale, false);
        let temperature = *tuning::DIFFUSION_TEMPERATURE * gain_scale;
        anneal(partition, &factors, temperature, preset.diffusion_sweeps, mix(seed, step - 1));
        let patience = *tuning::BALANCING_PATIENCE;
        let objective = Objective { factors, is_strict: false, gain_scale, patience };
        meet_distant(partition, &mut fm, &objective);
        if partition.parts.rules.is_connected {
            absorb(partition, minor_components(partition).0);
        }
        partition.update_multipliers(&factors);
        discount *= *tuning::PENALTY_RISE;
    }
}

/// Lets the fullest parts give to the emptiest, with which they need share no link.
fn meet_distant(partition: &mut Partition<'_>, fm: &mut Fm, objective: &Objective) {
    let (mut order, members) = (partition.by_overload(&objective.factors), partition.members());
    while let Some(heavy) = order.pop() {
        let overload = |part: u32| partition.overload(part, &objective.factors);
        let distance = |part: u32| partition.parts.distance(heavy, part);
        // Room on another node is worth half as much, as moves and links there cost twice.
        let worth =
            |&place: &usize| (overload(heavy) - overload(order[place])) / distance(order[place]);
        let nearest = order.iter().position(|&part| distance(part) < 2.0);
        let Some(place) = (0..order.len().min(1))
            .chain(nearest)
            .max_by(|one, other| worth(one).total_cmp(&worth(other)))
        else {
            return;
        };
        let least = *tuning::DISTANT_OVERLOAD * partition.mean_weight;
        if overload(heavy) - overload(order[0]).max(0.0) <= least {
            return;
        }
        let light = order.remove(place);
        if !partition.parts.rules.is_connected || members[light as usize].is_empty() {
            fm.improve(partition, [heavy, light], &members[heavy as usize], objective);
        }
    }
}
