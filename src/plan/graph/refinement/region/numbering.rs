//! Numbers the few parts that a rank has to do with, out of however many there are.

use rustc_hash::FxHashMap;

/// Returns how often each of `labels` occurs, by label.
pub(super) fn mentions(labels: &[u32]) -> Vec<(u32, f64)> {
    let (mut numbering, mut counts) = (Numbering::default(), Vec::new());
    for run in labels.chunk_by(|one, other| one == other) {
        let number = numbering.number(run[0]) as usize;
        counts.resize(numbering.keys.len(), (run[0], 0.0));
        counts[number].1 += run.len() as f64;
    }
    counts.sort_unstable_by_key(|count| count.0);
    counts
}

/// Numbers keys in the order that they come.
#[derive(Default)]
pub(super) struct Numbering {
    pub(super) keys: Vec<u32>,
    numbers: FxHashMap<u32, u32>,
}

impl Numbering {
    pub(super) fn find(&self, key: u32) -> Option<u32> {
        self.numbers.get(&key).copied()
    }

    #[inline]
    pub(super) fn number(&mut self, key: u32) -> u32 {
        *self.numbers.entry(key).or_insert_with(|| {
            self.keys.push(key);
            self.keys.len() as u32 - 1
        })
    }
}
