//! Fresh partitions into other parts than the ranks, judged by a simulator with a rank for each part.

use proptest::prelude::*;

use super::links::{cut_of, graph, pieces};
use super::parts::enrich;
use super::*;
use crate::plan::tasks::inventory::Inventory;
use crate::testing::seeded;
use crate::{Loads, Plan, Simulator, StopReason};

fn planned(ranks: &[Vec<Object>], options: &Options, seed: u64) -> Vec<Plan> {
    let nodes = Rc::new(Nodes::blocks(ranks.len(), ranks.len()));
    let settings = set_up::shared(options.clone(), nodes).unwrap();
    in_process::run(ranks.iter().collect(), &mut Reordering::new(seed), async |endpoint, tasks| {
        let inventory = || Inventory::of(tasks, endpoint.rank);
        Call::new(&endpoint, &settings, Instant::now()).assign(&inventory, 0).await.unwrap()
    })
}

fn by_part(ranks: &[Vec<Object>], plans: &[Plan]) -> Vec<Vec<Object>> {
    let mut parts = vec![Vec::new(); plans[0].report().ranks];
    for (task, part) in ranks.iter().flatten().zip(plans.iter().flat_map(Plan::destinations)) {
        parts[part].push(task.clone());
    }
    parts
}

/// A square of unit tasks, each on the rank that `place` gives for its number.
fn square(side: usize, ranks: usize, place: impl Fn(usize) -> usize) -> Vec<Vec<Object>> {
    let across = (0..side * side).filter(|cell| cell % side > 0).map(|cell| (cell - 1, cell, 1.0));
    let down = (side..side * side).map(|cell| (cell - side, cell, 1.0));
    graph(ranks, (0..side * side).map(place), across.chain(down))
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn the_report_is_true_of_the_parts(
        mut case in any_case(), ranks in 1..9_usize, kinds in 0..4_u8, has_pins: bool, seed: u64,
    ) {
        prop_assume!(ranks != case.ranks.len() && case.ranks.iter().any(|tasks| !tasks.is_empty()));
        enrich(&mut case.ranks, [1, 3, 8, 7][usize::from(kinds)]);
        let mut dealt = vec![Vec::new(); ranks];
        for task in case.ranks.iter().flatten() {
            let task = Object { pinned: task.pinned && has_pins && seed % 2 == 0, ..task.clone() };
            dealt[task.index / 3 % ranks].push(task);
        }
        let plans = planned(&dealt, &case.options.clone().parts(case.ranks.len()), seed);
        let (report, parts) = (plans[0].report(), by_part(&dealt, &plans));
        let recounted = Simulator::new(case.options.clone().rounds(0)).plan(&parts).unwrap();
        let figures = |loads: &Loads| {
            // Derived links depend on the ranks that have the tasks.
            let cut = [loads.cut, loads.max_rank_cut, loads.pieces.map(|count| count as f64)];
            let cut = cut.into_iter().flatten().filter(|_| !report.links_derived);
            [loads.imbalance].into_iter().chain(loads.imbalances.to_vec()).chain(cut).collect()
        };
        let [told, truth]: [Vec<f64>; 2] =
            [&report.balanced, &recounted[0].report().initial].map(figures);
        prop_assert_eq!(told.len(), truth.len());
        for (one, other) in told.iter().zip(&truth) {
            prop_assert!((one - other).abs() <= 1e-9 * other, "{told:?} for {truth:?}");
        }
        if report.stop_reason == StopReason::ToleranceMet {
            prop_assert_eq!(recounted[0].report().stop_reason, StopReason::ToleranceMet);
        }
        let part_of = |id| parts.iter().position(|tasks| tasks.iter().any(|task| task.id() == id));
        for (plan, tasks) in plans.iter().zip(&dealt) {
            prop_assert_eq!(&plan.report().balanced, &report.balanced);
            for (id, _) in tasks.iter().flat_map(Task::task_links) {
                prop_assert_eq!(plan.rank_of(id), part_of(id));
            }
        }
    }
}

#[test]
fn parts_are_compact_wherever_the_tasks_are() {
    const SIDE: usize = 72;
    let places: [fn(usize, usize) -> usize; 3] = [
        |cell, ranks| cell * ranks / (SIDE * SIDE),
        |cell, ranks| crate::seed::mix(1, cell as u64) as usize % ranks,
        |_, ranks| ranks - 1,
    ];
    for (ranks, across) in [(1, 6), (3, 2), (3, 18), (20, 2), (20, 6)] {
        for (number, place) in places.iter().enumerate() {
            let tasks = square(SIDE, ranks, |cell| place(cell, ranks));
            let plans = planned(&tasks, &Options::new().parts(across * across).tolerance(0.07), 1);
            let (cut, tiles) = (cut_of(&by_part(&tasks, &plans)).0, 2 * SIDE * (across - 1));
            assert_eq!(plans[0].report().stop_reason, StopReason::ToleranceMet);
            assert!(cut <= 1.25 * tiles as f64, "{ranks} ranks, start {number}: {cut} for {tiles}");
        }
    }
}

#[test]
fn speeds_counts_and_connected_hold_for_labels_too() {
    let mut tasks = square(60, 3, |cell| cell / 1200);
    tasks[0].iter_mut().for_each(|task| task.weight = 2.0);
    let speeds: Vec<f64> = (0..24).map(|part| [0.0, 1.0, 1.0, 1.0][part % 4]).collect();
    let options = Options::new().parts(24).tolerance(0.03).speeds(speeds.clone());
    let [counted, connected] = [options.clone().max_tasks_per_rank(230), options.connected(true)]
        .map(|options| by_part(&tasks, &planned(&tasks, &options, 1)));
    for (tasks, speed) in counted.iter().chain(&connected).zip(speeds.iter().cycle()) {
        let load: f64 = tasks.iter().map(|task| task.weight).sum();
        assert!(load <= 1.03 * speed * 4800.0 / 18.0, "{load}");
    }
    assert!(counted.iter().all(|tasks| tasks.len() <= 230));
    assert_eq!(pieces(&connected), 18);
}

#[test]
fn the_graph_stays_on_its_ranks() {
    let tasks = square(200, 4, |cell| [0, 2, 3, 1][cell / 20_000 * 2 + cell % 200 / 100]);
    let plans = planned(&tasks, &Options::new().parts(2), 1);
    // A copy of the graph would take over 100 bytes a task.
    let bytes = plans[0].report().control_bytes;
    assert!(bytes < 40 * 200 * 200, "{bytes}");
}

#[test]
fn a_hub_adds_traffic_only_for_its_own_links() {
    const SIDE: usize = 160;
    let plain = square(SIDE, 16, |cell| cell / SIDE / 40 * 4 + cell % SIDE / 40);
    let mut starred = plain.clone();
    let hub = starred[0][0].id();
    let others = starred.iter_mut().flatten().skip(1);
    others.for_each(|task| task.links.get_or_insert_default().push((hub, 1.0)));
    let [without, with] = [plain, starred].map(|mut ranks| {
        ranks[5].iter_mut().for_each(|task| task.weight = 2.0);
        Simulator::new(Options::new()).plan(&ranks).unwrap()[0].report().control_bytes
    });
    // With every task on a boundary, it takes 600 bytes a link.
    assert!(with < without + 250 * (SIDE * SIDE) as u64, "{with} beside {without}");
}
