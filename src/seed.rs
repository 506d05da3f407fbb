//! Independent random streams from the one seed, the same on every machine.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// What a random value is for. No two purposes share a stream.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Graph = 1,
    Matching,
    RankLabels,
    NodeLabels,
    EdgeOrder,
    Ties,
    Pairing,
    Clearing,
    Merging,
}

/// A random word that depends on `seed`, `purpose` and `place` alone.
pub(crate) fn word(seed: u64, purpose: Purpose, place: [usize; 3]) -> u64 {
    let words = [purpose as usize, place[0], place[1], place[2]];
    xxh3_64_with_seed(words.map(|word| (word as u64).to_le_bytes()).as_flattened(), seed)
}

pub(crate) fn stream(seed: u64, purpose: Purpose) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(word(seed, purpose, [0; 3]))
}
