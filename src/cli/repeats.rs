//! Adds up the rows that join the same two tasks.

/// Sorts a task's links, and adds up repeats in an order that does not depend on how they came.
pub fn merge_repeats(links: &mut Vec<(u64, f64)>) {
    links.sort_unstable_by_key(|&(other, weight)| (other, weight.to_bits()));
    links.dedup_by(|next, kept| {
        let is_repeat = next.0 == kept.0;
        if is_repeat {
            kept.1 += next.1;
        }
        is_repeat
    });
    links.shrink_to_fit();
}
