//! The budget of bytes moved, of which each rank holds an allowance.

use super::limit::{Limit, WorstCase};
use super::side::{Flow, Side};
use crate::report::StopReason;

#[derive(Debug)]
pub(super) struct Budget(pub(super) u64);

impl Limit for Budget {
    fn name(&self) -> String {
        format!("the budget of {} bytes moved", self.0)
    }

    fn can_bind(&self, worst: &WorstCase) -> bool {
        self.0 < worst.spent
    }

    fn budget(&self) -> Option<u64> {
        Some(self.0)
    }

    fn stop(&self) -> Option<(StopReason, String)> {
        let cause = format!("the budget of {} bytes moved buys no lower maximum", self.0);
        Some((StopReason::BudgetSpent, cause))
    }

    fn permits(&self, [first, second]: &[Side; 2], flow: &Flow) -> bool {
        flow.spent.max(0) as u64 <= first.allowance.total.saturating_add(second.allowance.total)
    }

    /// Takes what the pair spent from its two allowances, spare bytes first.
    fn settle(&self, sides: &mut [Side; 2], mut bytes: u64) {
        for spare_only in [true, false] {
            for Side { allowance, .. } in sides.iter_mut() {
                let paid = bytes.min(if spare_only { allowance.spare } else { allowance.total });
                allowance.spare = allowance.spare.saturating_sub(paid);
                allowance.total -= paid;
                bytes -= paid;
            }
        }
    }
}
