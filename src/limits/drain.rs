//! A rank of speed 0 must be emptied.

use super::limit::{Excess, Limit};
use super::side::{Flow, Side};
use crate::task::Descriptor;

#[derive(Debug)]
pub(super) struct Drain;

impl Limit for Drain {
    fn name(&self) -> String {
        "the draining of ranks of speed 0".to_owned()
    }

    /// A drained rank gains no tasks from one that works, even to mend another limit.
    fn permits(&self, sides: &[Side; 2], flow: &Flow) -> bool {
        let gains = |own: usize| flow.sent_by[1 - own].tasks > flow.sent_by[own].tasks;
        !(0..2).any(|own| sides[own].speed == 0.0 && sides[1 - own].speed > 0.0 && gains(own))
    }

    fn excess(&self, side: &Side) -> Excess {
        if side.speed > 0.0 {
            return Excess::default();
        }
        Excess { amount: side.pinned + side.mobile, curable: side.mobile }
    }

    /// A task on its way out may rest on another drained rank.
    fn is_worse(&self, _first: &Side, _now: &Side) -> bool {
        false
    }

    /// Drained ranks pass tasks on towards one that works.
    fn forces(&self, giver: &Side, taker: &Side) -> bool {
        giver.speed == 0.0 && taker.edges_to_work < giver.edges_to_work
    }

    fn shed(&self, _: &[Side; 2], list: &[Descriptor], _: f64, give: &mut dyn FnMut(u32) -> bool) {
        for position in 0..list.len() as u32 {
            give(position);
        }
    }

    fn settle(&self, sides: &mut [Side; 2], _: u64) {
        let nearest = sides[0].edges_to_work.min(sides[1].edges_to_work).saturating_add(1);
        sides.iter_mut().for_each(|side| side.edges_to_work = side.edges_to_work.min(nearest));
    }

    fn describe(&self, amount: u64) -> String {
        format!("{amount} tasks remain at speed 0")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tasks_go_only_from_a_drained_rank_or_to_another() {
        let mut flow = Flow::default();
        flow.sent_by[0].tasks = 1;
        let permitted = [[0.0, 1.0], [0.0, 0.0], [1.0, 0.0]].map(|speeds| {
            Drain.permits(&speeds.map(|speed| Side { speed, mobile: 1, ..Side::default() }), &flow)
        });
        assert_eq!(permitted, [true, true, false]);
    }
}
