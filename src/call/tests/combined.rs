//! Every option at once, with any round limit, an interrupt at any time, and messages reordered.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::task::MOST_WEIGHTS;
use crate::{Effort, StopReason};

/// Adds the options that `limits::limited` leaves out.
fn with_all_options(case: Case) -> Case {
    let mut case = limits::limited(case);
    let mut random = ChaCha8Rng::seed_from_u64(case.options.seed.rotate_left(17));
    let is_plain = random.random_bool(0.5);
    for task in case.ranks.iter_mut().flatten().filter(|_| is_plain) {
        (task.further, task.block) = (Vec::new(), None);
    }
    if random.random_bool(0.3) {
        case = links::linked(case);
    } else if random.random_bool(0.25) {
        case = positions::positioned(case);
    }
    let most_rounds = [3, 12, 50][random.random_range(0..3)];
    let effort = [Effort::Quick, Effort::Normal, Effort::Normal, Effort::Thorough]
        [random.random_range(0..4)];
    case.with(|options| {
        options
            .rounds(random.random_range(1..=most_rounds))
            .effort(effort)
            .connected(random.random_bool(0.2))
    })
}

/// A mesh with more tasks than are gathered on one rank, in place of the case's own.
fn on_a_mesh(mut case: Case) -> Case {
    let mut random = ChaCha8Rng::seed_from_u64(case.options.seed.rotate_left(34));
    let (ranks, start, models) = (case.ranks.len(), random.random_range(0..3), case.ranks.concat());
    case.ranks = links::square(40, ranks, |row, _| {
        [row * ranks / 40, random.random_range(0..ranks), 0][start]
    });
    for (task, model) in case.ranks.iter_mut().flatten().zip(models.iter().cycle()) {
        let pinned = model.pinned && random.random_bool(0.1);
        *task = Object {
            origin: task.origin,
            index: task.index,
            links: task.links.take(),
            pinned,
            ..model.clone()
        };
    }
    let (options, growth) = (&mut case.options, 1600 / models.len().max(1) as u64);
    let limits = [
        &mut options.max_bytes_per_rank,
        &mut options.max_moved_bytes,
        &mut options.min_tasks_per_rank,
        &mut options.max_tasks_per_rank,
    ];
    limits.into_iter().flatten().for_each(|limit| *limit *= growth);
    case.with(|options| options.algorithm(Algorithm::Refine).rounds(random.random_range(1..8)))
}

/// With an interrupt after so many messages.
fn run(case: &Case, interrupt: Option<u64>, network: u64) -> (Vec<Vec<Object>>, Report) {
    let (flag, mut network) = (Arc::new(AtomicBool::new(false)), Reordering::new(network));
    network.interrupt = interrupt.map(|messages| (messages, Arc::clone(&flag)));
    let (after, report) = case.with(|options| options.interrupt(flag)).balance(&mut network);
    (after, report.unwrap())
}

/// For each limit and rank, by how much it is broken.
fn excesses(case: &Case, ranks: &[Vec<Object>]) -> BTreeMap<(&'static str, usize), u64> {
    let (options, settings, mut all) = (&case.options, case.settings(), BTreeMap::new());
    for (rank, tasks) in ranks.iter().enumerate() {
        let cap = options.max_bytes_per_rank.unwrap_or(u64::MAX);
        all.insert(("cap", rank), limits::memory(tasks).saturating_sub(cap));
        let count = tasks.len() as u64;
        if settings.speed(rank) > 0.0 {
            all.insert(
                ("most", rank),
                count.saturating_sub(options.max_tasks_per_rank.unwrap_or(count)),
            );
            all.insert(
                ("least", rank),
                options.min_tasks_per_rank.unwrap_or(0).saturating_sub(count),
            );
        } else {
            *all.entry(("drain", 0)).or_default() += count;
        }
    }
    all
}

/// The highest max/mean of any weight, over the ranks that work.
fn worst_imbalance(case: &Case, ranks: &[Vec<Object>]) -> f64 {
    let settings = case.settings();
    let imbalance = |weight: usize| {
        let of_task =
            |task: &Object| [task.weight].into_iter().chain(task.further_weights()).nth(weight);
        let speeds = settings.speeds_of(weight);
        let working = (0..ranks.len()).filter(|&rank| speeds.of(rank) > 0.0);
        let (max, total) = working.fold((0.0, 0.0), |(max, total), rank| {
            let load: f64 = ranks[rank].iter().filter_map(of_task).sum();
            (f64::max(max, load / speeds.of(rank)), total + load)
        });
        if total > 0.0 { max * speeds.total / total } else { 1.0 }
    };
    (0..MOST_WEIGHTS).map(imbalance).fold(1.0, f64::max)
}

fn assert_sound(case: &Case, interrupt: Option<u64>) {
    let (after, report) = run(case, interrupt, 0);
    case.assert_conserved(&after);
    assert!(report.rounds <= case.options.rounds);
    assert!(report.stop_reason != StopReason::RoundLimit || report.rounds == case.options.rounds);
    assert!(report.stop_reason != StopReason::Interrupted || interrupt.is_some());

    let (first, last) = (excesses(case, &case.ranks), excesses(case, &after));
    assert!(
        first.iter().all(|(limit, &excess)| last[limit] <= excess),
        "{first:?} became {last:?}"
    );
    let spent = report.bytes_moved + report.block_bytes_copied.unwrap_or(0);
    assert_eq!(report.bytes_moved, moved(&after).map(Task::bytes).sum::<u64>());
    assert!(spent <= case.options.max_moved_bytes.unwrap_or(u64::MAX));
    if first == last {
        // One weight may rise as another falls, so the promise is about the worst of them.
        let [before, now] = [&case.ranks, &after].map(|ranks| worst_imbalance(case, ranks));
        let tolerated = report.imbalance_floor + case.options.tolerance;
        assert!(now <= before.max(tolerated) * (1.0 + 1e-9), "{before} became {now}: {report:?}");
    }

    let mut loose = case.clone();
    loose.options.max_bytes_per_rank.get_or_insert(1 << 40);
    loose.options.max_moved_bytes.get_or_insert(1 << 40);
    loose.options.max_tasks_per_rank.get_or_insert(1 << 20);
    loose.options.min_tasks_per_rank.get_or_insert(0);
    // When an interrupt is seen depends on the order of messages.
    let (same, other) = run(&loose, interrupt, u64::from(interrupt.is_none()));
    assert_eq!(other.stop_reason, report.stop_reason);
    assert!(same == after, "a limit that cannot bind changed the assignment");
}

proptest! {
    #![proptest_config(crate::testing::seeded(300))]

    #[test]
    fn a_call_ends_and_breaks_no_limit_further(case in any_case().prop_map(with_all_options), interrupt in prop::option::weighted(0.3, 0..600_u64)) {
        assert_sound(&case, interrupt);
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(24))]

    #[test]
    fn so_does_one_that_plans_on_many_levels(case in any_case().prop_map(with_all_options).prop_map(on_a_mesh), interrupt in prop::option::weighted(0.2, 0..2000_u64)) {
        assert_sound(&case, interrupt);
    }
}
