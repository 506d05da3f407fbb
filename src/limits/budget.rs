//! The budget of bytes moved, of which each rank holds an allowance.

use super::limit::Limit;
use super::side::{Flow, Side};

#[derive(Debug)]
pub(super) struct Budget;

impl Limit for Budget {
    fn permits(&self, [first, second]: &[Side; 2], flow: &Flow) -> bool {
        flow.spent.max(0) as u64 <= first.allowance.total.saturating_add(second.allowance.total)
    }

    /// Takes what the pair spent from its two allowances, spare bytes first.
    fn settle(&self, sides: &mut [Side; 2], flow: &Flow) {
        let mut bytes = flow.spent.max(0) as u64;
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
