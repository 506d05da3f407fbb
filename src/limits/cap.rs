//! The memory cap, which holds during migration too.

use super::limit::{Bound, Excess, Limit, Unit, WorstCase};
use super::side::{Flow, Memory, Sent, Side};
use crate::report::StopReason;

#[derive(Debug)]
pub(super) struct Cap(pub(super) u64);

impl Cap {
    /// Whether migration can stay under the cap without stalling.
    ///
    /// A receiver admits an object only when it fits, and a sender drops one only when it has
    /// arrived, so full ranks in a cycle would wait for ever. A rank that relies on departures
    /// therefore keeps room for its largest arrival. If all of them were then waiting, each would
    /// have more to send than to receive, which cannot be true of all.
    ///
    /// The blocks that it ends with, `more_blocks` among them, take their room throughout.
    fn admits(&self, memory: &Memory, arriving: Sent, leaving: Sent, more_blocks: i64) -> bool {
        let headroom = memory.largest_received.max(arriving.largest);
        let needed = (memory.peak + arriving.bytes)
            .min(memory.held + arriving.bytes - leaving.bytes + headroom);
        (arriving.bytes == 0 && more_blocks <= 0)
            || needed + memory.blocks.saturating_add_signed(more_blocks) <= self.0
    }
}

impl Limit for Cap {
    fn name(&self) -> String {
        format!("the memory cap of {} bytes", self.0)
    }

    fn bound(&self) -> Option<Bound> {
        Some(Bound::MostBytes(self.0))
    }

    fn can_bind(&self, worst: &WorstCase) -> bool {
        self.0 < worst.bytes
    }

    fn holds_in_transit(&self) -> bool {
        true
    }

    fn permits(&self, [first, second]: &[Side; 2], flow: &Flow) -> bool {
        let [forth, back] = flow.sent_by;
        if first.memory.is_stepwise {
            // One side takes all that it gets before it gives, which frees the other.
            let fits = |side: &Side, arriving: Sent, gone: u64| {
                arriving.bytes == 0 || side.memory.held + arriving.bytes - gone <= self.0
            };
            if (fits(first, back, 0) && fits(second, forth, back.bytes))
                || (fits(second, forth, 0) && fits(first, back, forth.bytes))
            {
                return true;
            }
        }
        self.admits(&first.memory, back, forth, flow.blocks[0])
            && self.admits(&second.memory, forth, back, flow.blocks[1])
    }

    fn can_reach(&self, Side { memory, guests, .. }: &Side) -> bool {
        *guests == 0
            || memory.peak.min(memory.held + memory.largest_received) + memory.blocks <= self.0
    }

    fn excess(&self, side: &Side) -> Excess {
        let amount = Unit::Bytes.held(side).saturating_sub(self.0);
        Excess {
            amount,
            curable: amount
                - (side.memory.pinned + side.memory.pinned_blocks).saturating_sub(self.0),
        }
    }

    fn forces(&self, giver: &Side, taker: &Side) -> bool {
        giver.speed > 0.0 && taker.speed > 0.0 && Unit::Bytes.held(giver) > self.0
    }

    fn has_room(&self, taker: &Side) -> bool {
        Unit::Bytes.held(taker) <= self.0
    }

    fn room(&self, side: &Side) -> f64 {
        self.0.saturating_sub(Unit::Bytes.held(side)) as f64 / self.0.max(1) as f64
    }

    fn stop(&self) -> Option<(StopReason, String)> {
        let cause = format!("no better split was found under the memory cap of {} bytes", self.0);
        Some((StopReason::LimitedByMemory, cause))
    }

    fn obstacle(&self) -> &'static str {
        "no partner had room under the memory cap"
    }

    fn describe(&self, amount: u64) -> String {
        format!("{amount} bytes remain above the memory cap of {}", self.0)
    }
}
