//! Dense tasks for sparse ones: how load moves to a rank whose memory is full.

use crate::split::pair::{Flow, Pair, Trade};
use crate::task::Descriptor;

/// Gives the densest tasks of `list`, making room for each with the sparsest of `offer`.
pub(super) fn propose(pair: &Pair<'_>, list: &[Descriptor], offer: &[Descriptor]) -> Trade {
    let giver = &pair.sides[0];
    let wanted = pair.gap_weight().min(giver.load.value() - pair.goal.mean * giver.speed);
    let (mut flow, mut given, mut kept) = (Flow::default(), Vec::new(), offer.len());
    for (position, task) in (0..).zip(list) {
        let (mut larger, mut still_kept) = (pair.with(flow, task, 0), kept);
        let gain = |larger: &Flow| larger.weight.value() - flow.weight.value();
        while still_kept > 0 && gain(&larger) > 0.0 && !pair.permits(&larger) {
            still_kept -= 1;
            larger = pair.with(larger, &offer[still_kept], 1);
        }
        if !pair.permits(&larger) || gain(&larger) <= pair.goal.price * task.cost() {
            break;
        }
        if larger.weight.value() <= wanted {
            (flow, kept) = (larger, still_kept);
            given.push(position);
        }
    }
    [given, (kept as u32..offer.len() as u32).collect()]
}
