//! A seeded permutation that any rank evaluates, both ways, without a table.

use xxhash_rust::xxh3::xxh3_64_with_seed;

const FEISTEL_ROUNDS: u64 = 6;

/// A Feistel network over the next even number of bits, applied until it lands in range.
pub(super) struct Relabelling {
    size: usize,
    half_bits: u32,
    key: u64,
}

impl Relabelling {
    pub(super) fn new(size: usize, key: u64) -> Self {
        // Halves of one bit would reach only a few of the permutations.
        let half_bits = size.next_power_of_two().trailing_zeros().div_ceil(2).max(2);
        Self { size, half_bits, key }
    }

    pub(super) fn label(&self, place: usize) -> usize {
        self.walk(place, |mut left, mut right| {
            for round in 0..FEISTEL_ROUNDS {
                (left, right) = (right, left ^ self.scramble(right, round));
            }
            (left, right)
        })
    }

    pub(super) fn place(&self, label: usize) -> usize {
        self.walk(label, |mut left, mut right| {
            for round in (0..FEISTEL_ROUNDS).rev() {
                (left, right) = (right ^ self.scramble(left, round), left);
            }
            (left, right)
        })
    }

    fn walk(&self, mut value: usize, network: impl Fn(usize, usize) -> (usize, usize)) -> usize {
        loop {
            let (left, right) = network(value >> self.half_bits, value & self.mask());
            value = (left << self.half_bits) | right;
            if value < self.size {
                return value;
            }
        }
    }

    fn scramble(&self, half: usize, round: u64) -> usize {
        let input = (round << 32) | half as u64;
        xxh3_64_with_seed(&input.to_le_bytes(), self.key) as usize & self.mask()
    }

    fn mask(&self) -> usize {
        (1 << self.half_bits) - 1
    }
}
