//! Moves that a constraint forces, whatever they do to the balance.

use super::pair::{Flow, Pair, Side, Trade};
use crate::task::Descriptor;

/// Whether `giver` must hand tasks to `taker`: it is being drained, or it is over the cap.
pub(crate) fn is_due(giver: &Side, taker: &Side, cap: Option<u64>) -> bool {
    let has_room = cap.is_none_or(|cap| taker.memory.held <= cap);
    let forced = if giver.speed == 0.0 {
        // Drained ranks pass tasks on towards one that works.
        taker.edges_to_work < giver.edges_to_work
    } else {
        taker.speed > 0.0 && cap.is_some_and(|cap| giver.memory.held > cap)
    };
    giver.mobile > 0 && has_room && forced
}

/// What side 0 gives up of `list`, which must hold all its mobile tasks.
pub(crate) fn split(pair: &Pair<'_>, list: &[Descriptor]) -> Trade {
    let giver = &pair.sides[0];
    let drained = giver.speed == 0.0;
    let mut excess = pair.goal.cap.map_or(0, |cap| giver.memory.held.saturating_sub(cap));
    let mut order: Vec<u32> = (0..list.len() as u32).collect();
    if !drained {
        // Tasks of this density would even out the loads just as the bytes come under the cap.
        let ideal = pair.gap_weight().max(0.0) / excess as f64;
        let misfit = |&position: &u32| (list[position as usize].density() - ideal).abs().to_bits();
        order.sort_by_cached_key(misfit);
    }
    let mut flow = Flow::default();
    order.retain(|&position| {
        let task = &list[position as usize];
        let larger = pair.with(flow, task, 0);
        let leaves = (drained || (excess > 0 && task.bytes > 0)) && pair.permits(&larger);
        if leaves {
            flow = larger;
            excess = excess.saturating_sub(task.bytes);
        }
        leaves
    });
    order.sort_unstable();
    [order, Vec::new()]
}
