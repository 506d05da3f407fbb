//! Restoring under a memory cap, with tasks that count the bytes alive on each rank.

use std::cell::{Cell, RefCell};
use std::pin::pin;

use proptest::collection::vec;
use proptest::prelude::*;
use serde::{Deserialize, Serialize};

use super::*;
use crate::testing::seeded;

thread_local! {
    /// The rank that is being polled, if any.
    static RANK: Cell<Option<usize>> = const { Cell::new(None) };
    /// Each rank's bytes, now and at their peak.
    static HELD: RefCell<Vec<(u64, u64)>> = const { RefCell::new(Vec::new()) };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Saved {
    shard: usize,
    id: usize,
    bytes: u64,
    pinned: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(from = "Saved")]
struct Counted(Saved);

fn count(change: impl FnOnce(u64) -> u64) {
    let Some(rank) = RANK.get() else { return };
    HELD.with_borrow_mut(|held| {
        let now = change(held[rank].0);
        held[rank] = (now, held[rank].1.max(now));
    });
}

impl From<Saved> for Counted {
    fn from(saved: Saved) -> Self {
        count(|held| held + saved.bytes);
        Self(saved)
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        count(|held| held - self.0.bytes);
    }
}

impl Task for Counted {
    fn weight(&self) -> f64 {
        1.0
    }

    fn pinned(&self) -> bool {
        self.0.pinned
    }

    fn bytes(&self) -> u64 {
        self.0.bytes
    }
}

fn save_all(tasks: &[Saved], shards: usize) -> TempDir {
    let (folder, mut ranks) = (TempDir::new().unwrap(), Vec::new());
    ranks.resize_with(shards, Vec::new);
    tasks.iter().for_each(|&task| ranks[task.shard].push(Counted(task)));
    simulator().checkpoint(folder.path(), &ranks).unwrap();
    folder
}

fn plain(tasks: Vec<Counted>) -> Vec<Saved> {
    tasks.iter().map(|task| task.0).collect()
}

/// Each rank's outcome and peak. Bit r of `blind` hides the folder from rank r > 0.
fn watch(folder: &Path, ranks: usize, cap: u64, blind: u64) -> (Vec<Result<Vec<Saved>>>, Vec<u64>) {
    HELD.set(vec![(0, 0); ranks]);
    let network = &mut Reordering::new(blind);
    let outcomes = in_process::run(vec![(); ranks], network, async |endpoint, ()| {
        let is_blind = endpoint.rank > 0 && (blind >> endpoint.rank) & 1 == 1;
        let view = if is_blind { folder.join("elsewhere") } else { folder.to_owned() };
        let mut restoring = pin!(async {
            let mut tasks: Vec<Counted> = Vec::new();
            restore(&endpoint, &view, Some(cap), &mut tasks).await.map(|()| tasks)
        });
        let poll = std::future::poll_fn(|context| {
            RANK.set(Some(endpoint.rank));
            let polled = restoring.as_mut().poll(context);
            RANK.set(None);
            polled
        });
        poll.await.map(plain)
    });
    (outcomes, HELD.take().into_iter().map(|(_, peak)| peak).collect())
}

proptest! {
    #![proptest_config(seeded(300))]

    /// The cap comes from a placement that is drawn first, so it can be met, often only just.
    #[test]
    fn no_rank_ever_holds_more_than_the_cap(
        (shards, ranks) in (1..9_usize, 1..9_usize),
        drawn in vec((0..64_usize, 0..64_usize, 0..1000_u64, prop::bool::weighted(0.15)), 0..40),
        size_range in prop::sample::select(vec![3, 12, 1000]),
        spare in prop_oneof![Just(0), 0..300_u64],
        is_feasible in prop::bool::weighted(0.85),
        blind in prop_oneof![Just(0), Just(u64::MAX), any::<u64>()],
    ) {
        let (mut tasks, mut witness) = (Vec::new(), vec![0; ranks]);
        for (id, (a, b, bytes, pinned)) in drawn.into_iter().enumerate() {
            let (shard, bytes) = ((a % shards).min(b % shards), bytes % size_range);
            let emptiest = (0..ranks).min_by_key(|&rank| witness[rank]).unwrap();
            witness[if pinned { shard % ranks } else { emptiest }] += bytes;
            tasks.push(Saved { shard, id, bytes, pinned });
        }
        let needed = witness.into_iter().max().unwrap();
        let cap = if is_feasible { needed + spare } else { needed / 2 };
        let folder = save_all(&tasks, shards);
        let (outcomes, peaks) = watch(folder.path(), ranks, cap, blind);
        let placed: Vec<_> = outcomes.into_iter().map(Result::unwrap).collect();

        prop_assert!(!is_feasible || peaks.iter().all(|&peak| peak <= cap), "{peaks:?} > {cap}");
        let mut all = placed.concat();
        all.sort_by_key(|task| task.id);
        prop_assert_eq!(all, tasks);
        for (rank, held) in placed.iter().enumerate() {
            for task in held.iter().filter(|task| task.shard % ranks != rank) {
                let at_home: u64 = placed[task.shard % ranks].iter().map(|task| task.bytes).sum();
                prop_assert!(!task.pinned && at_home + task.bytes > cap, "{task:?} left home");
            }
        }
        let simulator = Simulator::new(Options::new().max_bytes_per_rank(cap));
        let simulated = simulator.restore::<Counted>(folder.path(), ranks).unwrap();
        prop_assert_eq!(simulated.into_iter().map(plain).collect::<Vec<_>>(), placed);
    }
}

fn mobile(shards: &[&[u64]]) -> TempDir {
    let sizes = shards.iter().zip(0..).flat_map(|(sizes, at)| sizes.iter().map(move |&s| (at, s)));
    let task = |(id, (shard, bytes))| Saved { shard, id, bytes, pinned: false };
    save_all(&sizes.enumerate().map(task).collect::<Vec<_>>(), shards.len())
}

#[test]
fn tasks_that_fit_at_home_make_way_where_nothing_else_meets_the_cap() {
    let folder = mobile(&[&[6, 6, 6], &[4, 4], &[2, 2]]);
    assert_eq!(watch(folder.path(), 3, 10, 0).1, [10; 3]);
    let folder = mobile(&[&[5, 5, 4, 4, 3, 3, 3]]);
    assert_eq!(watch(folder.path(), 3, 9, 0).1, [9; 3]);
}

#[test]
fn a_damaged_shard_fails_every_rank() {
    let folder = mobile(&[&[5, 5, 5], &[5, 5, 5], &[]]);
    let path = folder::shard_path(folder.path(), 1, 1);
    let mut bytes = fs::read(&path).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    fs::write(path, bytes).unwrap();
    for blind in [0, u64::MAX] {
        for outcome in watch(folder.path(), 3, 10, blind).0 {
            assert!(outcome.unwrap_err().cause().contains("shard-1"));
        }
    }
}
