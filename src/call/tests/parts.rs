//! Any number of parts on any number of ranks.

use std::rc::Rc;
use std::time::Instant;

use proptest::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Object, any_case};
use crate::call::{Call, set_up};
use crate::nodes::Nodes;
use crate::testing::{Reordering, seeded};
use crate::transport::in_process;
use crate::{ErrorKind, Options, Report, Seconds, SharedBlock, Simulator, Task};

#[derive(Clone, Debug, Serialize, Deserialize)]
struct InPart(Object, Option<usize>);

impl Task for InPart {
    fn weight(&self) -> f64 {
        self.0.weight
    }

    fn pinned(&self) -> bool {
        self.0.pinned
    }

    fn bytes(&self) -> u64 {
        self.0.bytes()
    }

    fn global_id(&self) -> Option<u64> {
        self.0.global_id()
    }

    fn task_links(&self) -> impl Iterator<Item = (u64, f64)> {
        self.0.task_links()
    }

    fn task_position(&self) -> Option<[f64; 3]> {
        self.0.position
    }

    fn further_weights(&self) -> impl Iterator<Item = f64> {
        self.0.further_weights()
    }

    fn shared_block(&self) -> Option<SharedBlock> {
        self.0.block
    }

    fn part(&self) -> Option<usize> {
        self.1
    }
}

/// Gives some tasks links, further weights, blocks and positions, as the bits of `kinds` say.
pub(super) fn enrich(parts: &mut [Vec<Object>], kinds: u8) {
    let ids: Vec<u64> = parts.iter().flatten().map(Object::id).collect();
    for (place, task) in parts.iter_mut().flatten().enumerate() {
        if kinds & 1 != 0 {
            let bytes = if task.index < 3 { 1.0 } else { (place % 4) as f64 };
            task.links = Some([1, 5].map(|gap| (ids[(place + gap) % ids.len()], bytes)).into());
        }
        if kinds & 2 != 0 {
            task.further = vec![(place % 7) as f64; task.index % 3];
        }
        if kinds & 8 != 0 && task.index != 1 {
            task.position = Some([(place % 11) as f64, (place % 3) as f64, 0.0]);
        }
        if kinds & 4 != 0 && task.index > 4 {
            task.block = Some(SharedBlock::new(place as u64 % 5, 100));
        }
    }
}

/// A square's cells, dealt to `ranks` in stripes, and in no part.
fn square(side: usize, ranks: usize) -> Vec<Vec<InPart>> {
    let mut all = vec![Vec::new(); ranks];
    for index in 0..side * side {
        let next = [(index % side + 1 < side, index + 1), (index / side + 1 < side, index + side)];
        let links = next.iter().filter(|next| next.0).map(|next| (next.1 as u64, 1.0)).collect();
        let (links, payload) = (Some(links), vec![0; 1000]);
        let cell = Object { index, weight: 1.0, links, payload, ..Object::default() };
        all[index * ranks / (side * side)].push(InPart(cell, None));
    }
    all
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn parts_end_as_that_many_simulated_ranks_would(
        mut case in any_case(), ranks in 1..9_usize, kinds in 0..16_u8, seed: u64,
    ) {
        prop_assume!(case.ranks.iter().any(|tasks| !tasks.is_empty()));
        enrich(&mut case.ranks, kinds);
        let expected = Simulator::new(case.options.clone()).plan(&case.ranks).unwrap();
        // Each part is spread over the ranks, in an order that gathering restores.
        let mut dealt = vec![Vec::new(); ranks];
        for (part, tasks) in case.ranks.iter().enumerate().rev() {
            for task in tasks {
                dealt[task.index * ranks / tasks.len()].push(InPart(task.clone(), Some(part)));
            }
        }
        let options = case.options.clone().parts(case.ranks.len());
        let settings = set_up::shared(options, Rc::new(Nodes::blocks(ranks, ranks))).unwrap();
        let network = &mut Reordering::new(seed);
        let plans = in_process::run(dealt.iter().collect(), network, async |endpoint, tasks| {
            let inventory = || crate::plan::tasks::inventory::Inventory::of(tasks, endpoint.rank);
            Call::new(&endpoint, &settings, Instant::now()).assign(&inventory, 0).await.unwrap()
        });
        let untimed = |report: &Report| Report { seconds: Seconds::default(), ..report.clone() };
        let end = |id: u64| expected[(id >> 40) as usize].destinations()[id as u32 as usize];
        for (plan, tasks) in plans.iter().zip(&dealt) {
            prop_assert_eq!(untimed(plan.report()), untimed(expected[0].report()));
            let ends: Vec<usize> = tasks.iter().map(|task| end(task.0.id())).collect();
            prop_assert_eq!(plan.destinations(), ends);
            for (id, _) in tasks.iter().flat_map(Task::task_links) {
                prop_assert_eq!(plan.rank_of(id), Some(end(id)));
            }
        }
    }
}

#[test]
fn tasks_in_no_part_are_partitioned_from_scratch_and_then_stay() {
    for (ranks, parts) in [(1, 16), (3, 16), (7, 4)] {
        let (simulator, mut tasks) =
            (Simulator::new(Options::new().parts(parts)), square(32, ranks));
        let plans = simulator.plan(&tasks).unwrap();
        let loads = plans[0].report().balanced;
        // Squares, where stripes would be cheaper if moves cost their bytes.
        let best = (2 * 32 * (parts.isqrt() - 1)) as f64;
        assert!(loads.imbalance <= 1.01 && loads.cut.unwrap() <= 1.25 * best, "{loads:?}");
        for (tasks, plan) in tasks.iter_mut().zip(&plans) {
            tasks.iter_mut().zip(plan.destinations()).for_each(|(task, part)| task.1 = Some(part));
        }
        let again = simulator.plan(&tasks).unwrap();
        assert_eq!((again[0].report().tasks_moved, again[0].report().rounds), (0, 0));
    }
}

#[test]
fn errors_name_the_rank_and_position_that_the_caller_knows() {
    let failure = |change: fn(&mut InPart)| {
        let mut tasks = square(6, 3);
        change(&mut tasks[2][7]);
        let error = Simulator::new(Options::new().parts(10)).plan(&tasks).unwrap_err();
        assert_eq!(
            (error.kind(), error.rank(), error.task()),
            (ErrorKind::InvalidTask, 2, Some(7))
        );
        error.cause().to_owned()
    };
    assert!(failure(|task| task.1 = Some(10)).contains("the parts are 0 to 9"));
    assert!(failure(|task| task.0.weight = -1.0).contains("weight is -1"));
    assert!(failure(|task| task.0.links = Some(vec![(99, 1.0)])).contains("the id 99"));
}

#[test]
fn far_more_parts_than_tasks_are_refused_at_once() {
    let plan = |parts| Simulator::new(Options::new().parts(parts)).plan(&square(10, 2));
    let error = plan(1_000_000).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidOption);
    assert!(error.cause().starts_with("parts is 1000000, for only 100 tasks"), "{error}");
    assert_eq!(plan(300).unwrap()[0].report().balanced.max, 1.0);
}

#[test]
fn balancing_refuses_parts() {
    let mut tasks = square(4, 2);
    let refusal = |options, tasks: &mut [Vec<InPart>]| {
        Simulator::new(options).balance(tasks).unwrap_err().to_string()
    };
    assert!(refusal(Options::new().parts(3), &mut tasks).contains("cannot be migrated"));
    assert!(refusal(Options::new().parts(0), &mut tasks).contains("parts is 0"));
    tasks[1][2].1 = Some(0);
    assert!(refusal(Options::new(), &mut tasks).starts_with("rank 1: task 2: a plan for parts"));
}
