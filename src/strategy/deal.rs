//! Dealing tasks to two ranks in turn.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Puts each `(task, weight)` where it would finish
/// first: at equal speeds, in the lighter bin.
#[inline]
pub(super) fn deal<T>(
    tasks: impl Iterator<Item = (T, f64)>,
    loads: [f64; 2],
    speeds: [f64; 2],
    seed: u64,
    put: impl FnMut(T, usize),
) {
    deal_blocks(std::iter::once(tasks), loads, speeds, seed, put);
}

/// As [`deal`], for tasks that come a block at a time.
#[inline]
pub(super) fn deal_blocks<T>(
    blocks: impl Iterator<Item = impl Iterator<Item = (T, f64)>>,
    mut loads: [f64; 2],
    speeds: [f64; 2],
    seed: u64,
    mut put: impl FnMut(T, usize),
) {
    let mut ties = ChaCha8Rng::seed_from_u64(seed);
    if speeds[0] != speeds[1] {
        for (task, weight) in blocks.flatten() {
            let [first, second] = [0, 1].map(|bin| (loads[bin] + weight) / speeds[bin]);
            let bin = if first == second { toss(&mut ties) } else { usize::from(second < first) };
            loads[bin] += weight;
            put(task, bin);
        }
        return;
    }
    // The choice of bin is as good as random. Keeping the loads in order takes it off the
    // processor's critical path, with no branch to mispredict.
    let mut bin = usize::from(loads[1] < loads[0]);
    let (mut lighter, mut heavier) = (loads[bin], loads[1 - bin]);
    for tasks in blocks {
        for (task, weight) in tasks {
            if lighter >= heavier {
                bin = toss(&mut ties);
            }
            put(task, bin);
            let grown = lighter + weight;
            bin ^= usize::from(grown > heavier);
            lighter = if grown < heavier { grown } else { heavier };
            heavier = if grown > heavier { grown } else { heavier };
        }
    }
}

#[cold]
fn toss(ties: &mut ChaCha8Rng) -> usize {
    usize::from(ties.random::<bool>())
}
