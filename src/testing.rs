//! What the unit tests share.

use proptest::test_runner::{Config, RngSeed};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::transport::in_process::{Courier, Letter};

/// The same cases in every run. `PROPTEST_CASES` asks for more.
pub(crate) fn seeded(cases: u32) -> Config {
    let cases = std::env::var("PROPTEST_CASES")
        .map_or(cases, |text| text.parse().expect("a count of cases"));
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// Delays messages and reorders them as far as MPI may, and counts their bytes.
pub(crate) struct Chaos {
    random: ChaCha8Rng,
    in_transit: Vec<Letter>,
    pub(crate) bytes: u64,
    pub(crate) messages: u64,
}

impl Chaos {
    pub(crate) fn new(seed: u64) -> Self {
        Self {
            random: ChaCha8Rng::seed_from_u64(seed),
            in_transit: Vec::new(),
            bytes: 0,
            messages: 0,
        }
    }
}

impl Courier for Chaos {
    fn post(&mut self, letter: Letter) {
        self.bytes += letter.message.len() as u64;
        self.messages += 1;
        self.in_transit.push(letter);
    }

    fn deliver(&mut self, idle: bool) -> Option<Letter> {
        if self.in_transit.is_empty() || !(idle || self.random.random_bool(0.4)) {
            return None;
        }
        let channel = |letter: &Letter| (letter.from, letter.to, letter.tag);
        let chosen = channel(&self.in_transit[self.random.random_range(0..self.in_transit.len())]);
        let oldest = self.in_transit.iter().position(|letter| channel(letter) == chosen)?;
        Some(self.in_transit.remove(oldest))
    }
}
