//! Two sorted lists, read as one.

use std::hint::select_unpredictable;

use crate::task::Descriptor;

/// A block at a time keeps the loop that merges, and the caller's, small enough for registers.
const BLOCK: usize = 128;

/// Yields blocks of `(slot, weight)`, heaviest first, and the first list's first among equals.
/// Slots count through the first list and then the second.
pub(super) struct Merged<'a> {
    lists: [&'a [Descriptor]; 2],
    next: [usize; 2],
    /// Where each weight that both lists hold starts in them, as far as they have been read.
    pub(super) ties: Vec<[u32; 2]>,
    last_tie: i64,
}

impl<'a> Merged<'a> {
    pub(super) fn new(lists: [&'a [Descriptor]; 2]) -> Self {
        Self { lists, next: [0; 2], ties: Vec::new(), last_tie: -1 }
    }

    /// The next weights of a list as bits, which order alike and compare faster; then −1.
    #[inline]
    fn keys(&self, part: usize) -> [i64; BLOCK] {
        let mut keys = [-1; BLOCK];
        for (key, task) in keys.iter_mut().zip(&self.lists[part][self.next[part]..]) {
            *key = task.weight.abs().to_bits() as i64;
        }
        keys
    }

    #[cold]
    fn note_tie(&mut self, key: i64, ahead: [usize; 2]) {
        self.last_tie = key;
        self.ties.push([0, 1].map(|part| (self.next[part] + ahead[part]) as u32));
    }
}

impl Iterator for Merged<'_> {
    type Item = std::iter::Take<std::array::IntoIter<(usize, f64), BLOCK>>;

    #[inline(never)]
    fn next(&mut self) -> Option<Self::Item> {
        let slots = [self.next[0], self.lists[0].len() + self.next[1]];
        let count = BLOCK.min(self.lists[0].len() - slots[0] + self.lists[1].len() - self.next[1]);
        if count == 0 {
            return None;
        }
        let (firsts, seconds) = (self.keys(0), self.keys(1));
        let mut block = [(0, 0.0); BLOCK];
        let (mut in_first, mut in_second) = (0, 0);
        for entry in &mut block[..count] {
            let (first, second) = (firsts[in_first], seconds[in_second]);
            if first == second && first != self.last_tie {
                self.note_tie(first, [in_first, in_second]);
            }
            let is_second = second > first;
            let slot = select_unpredictable(is_second, slots[1] + in_second, slots[0] + in_first);
            *entry = (slot, f64::from_bits(first.max(second) as u64));
            in_first += usize::from(!is_second);
            in_second += usize::from(is_second);
        }
        self.next = [self.next[0] + in_first, self.next[1] + in_second];
        Some(block.into_iter().take(count))
    }
}
