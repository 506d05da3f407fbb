//! Each collective against the same operation on one list, with messages delayed and reordered.

use std::collections::BTreeMap;

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::directory::Directory;
use super::exchange::exchange;
use super::id_map::{IdMap, Span};
use super::reduce::{Merge, all_reduce, all_reduce_into};
use super::scan;
use crate::error::{Error, ErrorKind};
use crate::task::TaskKey;
use crate::testing::Reordering;
use crate::transport::in_process::run;

/// On each side of the sizes at which the tree gains a level.
const RANKS: [usize; 6] = [1, 2, 9, 10, 73, 74];

/// Records the order in which it was merged.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Trail(Vec<usize>);

impl Merge for Trail {
    fn merge(self, other: Self) -> Self {
        Self([self.0, other.0].concat())
    }
}

#[test]
fn a_reduction_takes_each_rank_once_in_an_order_that_timing_cannot_change() {
    for ranks in RANKS {
        let [first, second] = [1, 2].map(|seed| {
            run(vec![(); ranks], &mut Reordering::new(seed), async |endpoint, ()| {
                all_reduce(&endpoint, Trail(vec![endpoint.rank]), None).await.unwrap()
            })
        });
        assert!(first.iter().chain(&second).all(|trail| *trail == first[0]), "{ranks} ranks");
        let mut merged = first[0].0.clone();
        merged.sort_unstable();
        assert_eq!(merged, Vec::from_iter(0..ranks));
    }
}

#[test]
fn a_reduction_counts_the_bytes_that_the_network_carried() {
    for ranks in RANKS {
        let network = &mut Reordering::new(1);
        let counted = run(vec![(); ranks], network, async |endpoint, ()| {
            let own = vec![1_u64; endpoint.rank % 5];
            all_reduce(&endpoint, own.clone(), None).await.unwrap();
            all_reduce_into(&endpoint, own, None, |sums| sums).await.unwrap()
        });
        let longer_than = |place| (0..ranks).filter(|rank| rank % 5 > place).count() as u64;
        let sums: Vec<u64> = (0..4).map(longer_than).filter(|&sum| sum > 0).collect();
        assert_eq!(counted, vec![(sums, network.bytes); ranks]);
    }
}

#[test]
fn every_rank_hears_the_fault_of_the_lowest() {
    // Rank 9 lies below rank 1 in the tree, so its fault reaches the root before that of rank 2.
    let errors = run(vec![(); 74], &mut Reordering::new(1), async |endpoint, ()| {
        let fault = Error::new(ErrorKind::InvalidTask, endpoint.rank, "it is at fault");
        let fault = [2, 9, 73].contains(&endpoint.rank).then_some(fault);
        all_reduce(&endpoint, (), fault).await.unwrap_err().rank()
    });
    assert_eq!(errors, [2; 74]);
}

#[test]
fn a_scan_gives_each_item_of_a_class_its_own_number() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for ranks in RANKS {
        let counts: Vec<[u32; 3]> =
            (0..ranks).map(|_| [1, 2, 9].map(|end| random.random_range(0..end))).collect();
        let scanned = run(counts.clone(), &mut Reordering::new(1), async |endpoint, own| {
            scan::number(&endpoint, &own).await
        });
        for class in 0..3 {
            let total: u32 = counts.iter().map(|own| own[class]).sum();
            assert!(scanned.iter().all(|(totals, _)| totals[class] == total));
            let firsts = scanned.iter().map(|(_, before)| before[class]);
            let mut numbers: Vec<u32> =
                firsts.zip(&counts).flat_map(|(first, own)| first..first + own[class]).collect();
            numbers.sort_unstable();
            assert_eq!(numbers, Vec::from_iter(0..total));
        }
    }
}

#[test]
fn exchanges_in_a_row_each_deliver_their_own_messages_in_order() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for ranks in RANKS {
        let mut messages = || -> Vec<(usize, u32)> {
            let count = random.random_range(0..6);
            (0..count).map(|_| (random.random_range(0..ranks), random.random())).collect()
        };
        let sent: Vec<[_; 2]> = (0..ranks).map(|_| [messages(), messages()]).collect();
        let heard = run(sent.clone(), &mut Reordering::new(1), async |endpoint, [one, other]| {
            [exchange(&endpoint, &one, None).await, exchange(&endpoint, &other, None).await]
        });
        for turn in 0..2 {
            let mut expected = vec![Vec::new(); ranks];
            for (from, own) in sent.iter().enumerate() {
                own[turn].iter().for_each(|&(to, value)| expected[to].push((from, value)));
            }
            assert_eq!(
                Vec::from_iter(heard.iter().map(|own| own[turn].clone().unwrap())),
                expected
            );
        }
    }
}

#[test]
fn a_message_to_no_rank_is_an_error_on_all() {
    let errors = run(vec![1, 2, 4, 0], &mut Reordering::new(1), async |endpoint, to| {
        let error = exchange(&endpoint, &[(0, 1_u8), (to, 2)], None).await.unwrap_err();
        (error.kind(), error.rank())
    });
    assert_eq!(errors, [(ErrorKind::InvalidArgument, 2); 4]);
}

/// Ids that are dense, have gaps, are sparse, and lie at the ends of their range.
fn id_sets() -> [Vec<u64>; 6] {
    [
        Vec::new(),
        (1000..1300).collect(),
        (0..300).map(|number| 7 * number).collect(),
        (0..300).map(|number| ((number / 100) << 40) + number).collect(),
        (u64::MAX - 299..=u64::MAX).collect(),
        (0..150).chain(u64::MAX - 149..=u64::MAX).collect(),
    ]
}

/// The ids, and some beside them that may be no task's.
fn with_neighbours(ids: &[u64]) -> Vec<u64> {
    let beside = |id: &u64| [id.wrapping_sub(1), *id, id.wrapping_add(1)];
    ids.iter().chain(&[1 << 20]).flat_map(beside).collect()
}

#[test]
fn the_directory_finds_what_one_map_does() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for (ids, ranks) in id_sets().iter().flat_map(|ids| [1, 3, 10].map(|ranks| (ids, ranks))) {
        // Short runs of consecutive ids go to the ranks in no order.
        let mut runs: Vec<&[u64]> = ids.chunks(random.random_range(1..90)).collect();
        runs.shuffle(&mut random);
        let (mut owned, mut keys) = (vec![Vec::new(); ranks], BTreeMap::new());
        for ids in runs {
            let rank = random.random_range(0..ranks);
            for &id in ids {
                keys.insert(id, TaskKey { origin: rank as u32, index: owned[rank].len() as u32 });
                owned[rank].push(id);
            }
        }
        let (span, wanted) = (Span::of(ids.iter().copied()), with_neighbours(ids));
        let found = run(owned, &mut Reordering::new(1), async |endpoint, own| {
            let own = &mut own.into_iter().zip(0..);
            let (directory, keys, clash) =
                Directory::build_and_find(&endpoint, span, own, &wanted, None).await.unwrap();
            assert!(clash.is_none());
            (keys, directory.look_up(&endpoint, &wanted).await.unwrap())
        });
        let keys: Vec<_> = wanted.iter().map(|id| keys.get(id).copied()).collect();
        let owners: Vec<_> = keys.iter().map(|key| key.map(|key| key.origin as usize)).collect();
        assert_eq!(found, vec![(keys, owners); ranks]);
    }
}

#[test]
fn an_id_within_another_ranks_run_is_refused() {
    let owned = vec![Vec::from_iter(0..50), Vec::from_iter(50..100), vec![100, 70]];
    for error in run(owned, &mut Reordering::new(1), async |endpoint, own| {
        Directory::build(&endpoint, &own).await.unwrap_err()
    }) {
        assert_eq!(error.rank(), 2);
        assert!(error.cause().contains("the id 70, which rank 1 has"), "{error}");
    }
}

#[test]
fn an_id_map_holds_what_a_plain_map_does_within_its_span_and_beyond() {
    for ids in id_sets() {
        let mut map = IdMap::suited_to(Span::of(ids.iter().copied().take(100)));
        let plain: BTreeMap<u64, u32> = ids.iter().copied().step_by(2).zip(0..).collect();
        plain.iter().for_each(|(&id, &number)| *map.slot(id) = number);
        for id in with_neighbours(&ids) {
            assert_eq!(map.get(id), plain.get(&id).copied(), "{id}");
        }
    }
}
