//! The memory cap, which holds during migration too.

use super::limit::{Excess, Limit};
use super::side::{Flow, Memory, Sent, Side};
use crate::task::Descriptor;

#[derive(Debug)]
pub(super) struct Cap(pub(super) u64);

impl Cap {
    /// Whether migration can stay under the cap without stalling.
    ///
    /// A receiver admits an object only when it fits, and a sender drops one only when it has
    /// arrived, so full ranks in a cycle would wait for ever. A rank that relies on departures
    /// therefore keeps room for its largest arrival. If all of them were then waiting, each would
    /// have more to send than to receive, which cannot be true of all.
    fn admits(&self, memory: &Memory, arriving: Sent, leaving: Sent) -> bool {
        let headroom = memory.largest_received.max(arriving.largest);
        arriving.bytes == 0
            || (memory.peak + arriving.bytes <= self.0)
            || memory.held + arriving.bytes - leaving.bytes + headroom <= self.0
    }
}

impl Limit for Cap {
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
        self.admits(&first.memory, back, forth) && self.admits(&second.memory, forth, back)
    }

    fn can_reach(&self, Side { memory, guests, .. }: &Side) -> bool {
        *guests == 0 || memory.peak.min(memory.held + memory.largest_received) <= self.0
    }

    fn excess(&self, side: &Side) -> Excess {
        let amount = side.memory.held.saturating_sub(self.0);
        Excess { amount, curable: amount - side.memory.pinned.saturating_sub(self.0) }
    }

    fn forces(&self, giver: &Side, taker: &Side) -> bool {
        giver.speed > 0.0 && taker.speed > 0.0 && giver.memory.held > self.0
    }

    fn has_room(&self, taker: &Side) -> bool {
        taker.memory.held <= self.0
    }

    fn room(&self, side: &Side) -> f64 {
        self.0.saturating_sub(side.memory.held) as f64 / self.0.max(1) as f64
    }

    fn shed(&self, giver: &Side, list: &[Descriptor], gap: f64, give: &mut dyn FnMut(u32) -> bool) {
        let mut excess = self.excess(giver).amount;
        // Tasks of this density would even out the loads just as the bytes come under the cap.
        let ideal = gap.max(0.0) / excess as f64;
        let mut order: Vec<u32> = (0..list.len() as u32).collect();
        order.sort_by_cached_key(|&at| (list[at as usize].density() - ideal).abs().to_bits());
        for position in order {
            let bytes = list[position as usize].bytes;
            if excess > 0 && bytes > 0 && give(position) {
                excess = excess.saturating_sub(bytes);
            }
        }
    }

    fn describe(&self, amount: u64) -> String {
        format!("{amount} bytes remain above the memory cap of {}", self.0)
    }
}
