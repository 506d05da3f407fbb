//! A stable distribution sort by a float that is not negative, largest first.
//!
//! Such floats order as their bits do. Buckets are equal ranges of those bits, so roughly equal
//! ratios, which suits uniform and heavy-tailed weights alike.

/// The first pass writes to every bucket at once, so their ends must stay in cache.
const MOST_FIRST_BUCKETS: usize = 1 << 11;
/// Later passes aim at one item a bucket, with counters that stay in cache.
const MOST_BUCKETS: usize = 1 << 15;
/// Up to this many items, insertion is faster than another pass.
const FEW: usize = 24;

pub(crate) fn descending<T: Copy + Default>(
    items: impl Iterator<Item = T> + Clone,
    key: impl Fn(&T) -> f64 + Copy,
) -> Vec<T> {
    // Dropping the sign bit makes −0 equal to 0.
    let bits = move |item: &T| key(item).to_bits() & (u64::MAX >> 1);
    let span = Span::of(items.clone().map(|item| bits(&item)));
    if span.count <= FEW || span.is_flat() {
        let mut sorted: Vec<T> = items.collect();
        insert(&mut sorted, bits);
        return sorted;
    }
    let mut sorted = vec![T::default(); span.count];
    let mut ends = Vec::new();
    span.distribute(items, &mut sorted, &mut ends, MOST_FIRST_BUCKETS, bits);
    finish(&mut sorted, &ends, &mut Scratch { items: Vec::new(), ends: Vec::new() }, bits);
    sorted
}

struct Scratch<T> {
    items: Vec<T>,
    ends: Vec<Vec<u32>>,
}

/// Sorts the crowded buckets further, and then the few items of all others in one sweep.
fn finish<T: Copy>(
    items: &mut [T],
    ends: &[u32],
    scratch: &mut Scratch<T>,
    bits: impl Fn(&T) -> u64 + Copy,
) {
    let (mut start, mut unswept) = (0, 0);
    for &end in ends {
        let end = end as usize;
        if end - start > FEW {
            insert(&mut items[unswept..start], bits);
            sort_bucket(&mut items[start..end], scratch, bits);
            unswept = end;
        }
        start = end;
    }
    insert(&mut items[unswept..], bits);
}

fn sort_bucket<T: Copy>(
    items: &mut [T],
    scratch: &mut Scratch<T>,
    bits: impl Fn(&T) -> u64 + Copy,
) {
    let span = Span::of(items.iter().map(bits));
    if span.is_flat() {
        return;
    }
    scratch.items.clear();
    scratch.items.extend_from_slice(items);
    let mut ends = scratch.ends.pop().unwrap_or_default();
    span.distribute(scratch.items.iter().copied(), items, &mut ends, MOST_BUCKETS, bits);
    finish(items, &ends, scratch, bits);
    scratch.ends.push(ends);
}

fn insert<T: Copy>(items: &mut [T], bits: impl Fn(&T) -> u64) {
    for next in 1..items.len() {
        let item = items[next];
        let key = bits(&item);
        let mut hole = next;
        while hole > 0 && bits(&items[hole - 1]) < key {
            items[hole] = items[hole - 1];
            hole -= 1;
        }
        items[hole] = item;
    }
}

/// The range of some keys. Zeros lie a thousand octaves below the rest, so they are left out of
/// it and get a last bucket of their own.
struct Span {
    count: usize,
    highest: u64,
    lowest: u64,
    has_zero: bool,
}

impl Span {
    fn of(keys: impl Iterator<Item = u64>) -> Self {
        let (mut count, mut highest, mut below_lowest, mut has_zero) = (0, 0, u64::MAX, false);
        for key in keys {
            count += 1;
            highest = highest.max(key);
            below_lowest = below_lowest.min(key.wrapping_sub(1));
            has_zero |= key == 0;
        }
        Self { count, highest, lowest: below_lowest.wrapping_add(1), has_zero }
    }

    fn is_flat(&self) -> bool {
        self.highest == 0 || (self.highest == self.lowest && !self.has_zero)
    }

    fn distribute<T: Copy>(
        &self,
        items: impl Iterator<Item = T> + Clone,
        out: &mut [T],
        ends: &mut Vec<u32>,
        most_buckets: usize,
        bits: impl Fn(&T) -> u64,
    ) {
        let width = self.highest - self.lowest;
        let bucket_bits = (2 * self.count).min(most_buckets).next_power_of_two().trailing_zeros();
        let shift = (u64::BITS - width.leading_zeros()).saturating_sub(bucket_bits);
        let zeros = (width >> shift) as usize + 1;
        let bucket = |item: &T| match bits(item) {
            0 => zeros,
            key => ((self.highest - key) >> shift) as usize,
        };
        ends.clear();
        ends.resize(zeros + 1, 0);
        let ends = ends.as_mut_slice();
        items.clone().for_each(|item| ends[bucket(&item)] += 1);
        let mut start = 0;
        for count in ends.iter_mut() {
            start += std::mem::replace(count, start);
        }
        items.for_each(|item| {
            let next = &mut ends[bucket(&item)];
            out[*next as usize] = item;
            *next += 1;
        });
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn any_key() -> impl Strategy<Value = f64> {
        prop_oneof![
            0.0..100.0,
            (0..5_u8).prop_map(f64::from),
            Just(-0.0),
            (0..f64::MAX.to_bits()).prop_map(f64::from_bits),
            (0..300_u64).prop_map(|ulps| f64::from_bits(1.0_f64.to_bits() + ulps)),
        ]
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(100))]

        #[test]
        fn it_equals_a_stable_comparison_sort(keys in prop::collection::vec(any_key(), 0..3000)) {
            let mut expected: Vec<(usize, f64)> = keys.iter().copied().enumerate().collect();
            expected.sort_by(|a, b| b.1.partial_cmp(&a.1).unwrap());
            prop_assert_eq!(descending(keys.iter().copied().enumerate(), |item| item.1), expected);
        }
    }
}
