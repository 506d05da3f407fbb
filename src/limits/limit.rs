//! What every limit answers.

use super::side::{Flow, Side};
use crate::report::StopReason;
use crate::sort;
use crate::task::Descriptor;

/// By how much a rank breaks a limit, in the limit's own unit.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Excess {
    pub(crate) amount: u64,
    /// The part of it that pinned tasks do not account for.
    pub(crate) curable: u64,
}

/// What a limit asks of a rank's last state, for a stage that places all tasks at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Bound {
    /// The most bytes of tasks and shared blocks.
    MostBytes(u64),
    MostTasks(u64),
    FewestTasks(u64),
}

impl Bound {
    /// `amount`, in its unit, as a share of it.
    pub(crate) fn share(self, amount: u64) -> f64 {
        let (Self::MostBytes(whole) | Self::MostTasks(whole) | Self::FewestTasks(whole)) = self;
        amount as f64 / whole.max(1) as f64
    }

    pub(crate) fn unit(self) -> Unit {
        if matches!(self, Self::MostBytes(_)) { Unit::Bytes } else { Unit::Tasks }
    }
}

/// What a [`Bound`] counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unit {
    Bytes,
    Tasks,
}

impl Unit {
    pub(crate) fn size(self, task: &Descriptor) -> u64 {
        if self == Self::Bytes { task.bytes } else { 1 }
    }

    /// The task's weight for each unit.
    pub(crate) fn density(self, task: &Descriptor) -> f64 {
        if self == Self::Bytes { task.density() } else { task.weight }
    }

    pub(crate) fn held(self, side: &Side) -> u64 {
        if self == Self::Bytes { side.memory.held + side.memory.blocks } else { side.tasks() }
    }
}

/// The most that any placement of a call's tasks could ask of a limit.
pub(crate) struct WorstCase {
    /// On one rank.
    pub(crate) tasks: u64,
    pub(crate) bytes: u64,
    /// Moved and copied, by all ranks.
    pub(crate) spent: u64,
}

/// A rule that trades must keep to. The defaults are those of a rule that never binds.
pub(crate) trait Limit:
    std::fmt::Debug + std::panic::UnwindSafe + std::panic::RefUnwindSafe
{
    /// What a warning calls it.
    fn name(&self) -> String;

    /// Whether it could make a difference to a call. If not, the call is planned without it.
    fn can_bind(&self, _worst: &WorstCase) -> bool {
        true
    }

    /// Whether it also holds while objects travel. Room under such a limit can be spread too thin
    /// for any trade, so that ranks must gather it, or carry out each trade in its turn.
    fn holds_in_transit(&self) -> bool {
        false
    }

    /// May this trade happen?
    fn permits(&self, _sides: &[Side; 2], _flow: &Flow) -> bool {
        true
    }

    /// Whether migration can reach this state, if it was not reached by permitted trades.
    fn can_reach(&self, _side: &Side) -> bool {
        true
    }

    /// What it measures on each working rank, if anything.
    fn bound(&self) -> Option<Bound> {
        None
    }

    /// The most bytes that it lets all ranks together move and copy.
    fn budget(&self) -> Option<u64> {
        None
    }

    /// Whether a rank that began as `first` now breaks it further.
    fn is_worse(&self, first: &Side, now: &Side) -> bool {
        self.excess(now).amount > self.excess(first).amount
    }

    /// Must something leave this rank?
    fn excess(&self, _side: &Side) -> Excess {
        Excess::default()
    }

    /// Whether `giver` must hand tasks to `taker`, whatever that does to the balance.
    fn forces(&self, _giver: &Side, _taker: &Side) -> bool {
        false
    }

    /// Whether `taker` may be handed what another rank must lose.
    fn has_room(&self, _taker: &Side) -> bool {
        true
    }

    /// The share of what the limit allows a rank that is still free.
    fn room(&self, _side: &Side) -> f64 {
        1.0
    }

    /// Chooses what side 0 loses of `list`. `give` tries a position, and says if it went.
    /// `gap` is the weight that would even the pair.
    fn shed(
        &self,
        [giver, taker]: &[Side; 2],
        list: &[Descriptor],
        gap: f64,
        give: &mut dyn FnMut(u32) -> bool,
    ) {
        if let Some(bound) = self.bound() {
            let excess = self.excess(giver).amount.max(self.excess(taker).amount);
            shed(excess, bound.unit(), list, gap, give);
        }
    }

    /// Follows a meeting, which took `spent` bytes from the budget.
    fn settle(&self, _sides: &mut [Side; 2], _spent: u64) {}

    /// The stop of a call whose heaviest rank it holds up, and the warning for that. A limit that
    /// forbids trades must have one.
    fn stop(&self) -> Option<(StopReason, String)> {
        None
    }

    /// Why an excess may remain, though its tasks are mobile.
    fn obstacle(&self) -> &'static str {
        "no partner could take them within its own limits"
    }

    /// An excess that remains, in words.
    fn describe(&self, amount: u64) -> String {
        format!("a limit is exceeded by {amount}")
    }
}

fn shed(
    mut excess: u64,
    unit: Unit,
    list: &[Descriptor],
    gap: f64,
    give: &mut dyn FnMut(u32) -> bool,
) {
    // Tasks of this density would even out the loads just as the excess goes.
    let ideal = gap.max(0.0) / excess as f64;
    let mut order: Vec<u32> = (0..list.len() as u32).collect();
    sort::by_float(&mut order, |&at| (unit.density(&list[at as usize]) - ideal).abs());
    for position in order {
        let size = unit.size(&list[position as usize]);
        if excess > 0 && size > 0 && give(position) {
            excess = excess.saturating_sub(size);
        }
    }
}
