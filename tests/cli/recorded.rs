//! Results on recordings of real applications, from DARMA-tasking/LB-analysis-framework.

use std::collections::BTreeSet;

use crate::scratch::{
    OUTPUTS, Row, Scratch, assert_same_tasks, block_copies, by_rank, imbalance, memory, moved,
    rows_in,
};
use crate::support::test_data;

#[test]
#[ignore = "needs DLB_TEST_DATA"]
fn sorted_balances_a_recorded_phase_on_many_ranks_32() {
    let here = Scratch::new();
    here.link("vt", &test_data("vt/nolb-8color-16nodes-data"));
    here.mpirun(32, &format!("--input vt --phase 901 --algo sorted {OUTPUTS}")).succeeded();
    let placed = here.placed();
    assert_same_tasks(&rows_in(&test_data("csv/nolb-901.csv")), &placed);
    assert!((here.figure("/initial/imbalance") - 2.147).abs() < 5e-4);
    assert!(imbalance(&by_rank(&placed, 32, |row| row.weight)) <= 1.02);
}

/// Over ten seeds: the mean share of tasks moved, and the mean weight moved over the excess.
fn refine(name: &str, ranks: usize) -> (f64, f64) {
    let here = Scratch::new();
    here.link("tasks.csv", &test_data(&format!("csv/{name}.csv")));
    let given = rows_in(&here.path("tasks.csv"));
    let loads = by_rank(&given, ranks, |row| row.weight);
    let mean = loads.iter().sum::<f64>() / ranks as f64;
    let excess: f64 = loads.iter().map(|load| (load - mean).max(0.0)).sum();
    let (mut tasks, mut weight) = (0.0, 0.0);
    for seed in 0..10 {
        here.simulate(&format!("--input tasks.csv --seed {seed} {OUTPUTS}")).succeeded();
        let placed = here.placed();
        assert_same_tasks(&given, &placed);
        assert!(
            imbalance(&by_rank(&placed, ranks, |row| row.weight))
                <= 1.01 * here.figure("/imbalance_floor"),
            "{name} {seed}"
        );
        tasks += moved(&placed).count() as f64 / given.len() as f64 / 10.0;
        weight += moved(&placed).map(|row| row.weight).sum::<f64>() / excess / 10.0;
    }
    (tasks, weight)
}

#[test]
#[ignore = "needs DLB_TEST_DATA"]
fn refine_reaches_one_percent_and_moves_little() {
    refine("nolb-1", 32);
    let tasks = ["nolb-101", "nolb-201", "nolb-901"].map(|name| refine(name, 32).0);
    assert!(tasks.iter().sum::<f64>() / 3.0 <= 0.2, "{tasks:?}");
    assert!(refine("toy-16", 16).1 <= 1.4);
    let (tasks, weight) = refine("toy-64", 64);
    assert!(tasks <= 0.05 && weight <= 1.15, "{tasks} {weight}");
}

/// For each of ten seeds, under a cap of 7 GB that must be met: the loads, and the blocks copied.
fn with_blocks(ranks: usize) -> Vec<(Vec<f64>, usize)> {
    let here = Scratch::new();
    here.link("tasks.csv", &test_data(&format!("csv/blocks-{ranks}.csv")));
    let given = rows_in(&here.path("tasks.csv"));
    let run = |seed| {
        here.simulate(&format!(
            "--input tasks.csv --max-bytes-per-rank 7GB --seed {seed} {OUTPUTS}"
        ))
        .succeeded();
        let placed = here.placed();
        assert_same_tasks(&given, &placed);
        assert!(memory(&placed, ranks).iter().all(|&bytes| bytes <= 7e9), "seed {seed}");
        let copies = block_copies(&placed);
        assert_eq!(here.figure("/blocks_copied"), copies as f64);
        (by_rank(&placed, ranks, |row| row.weight), copies)
    };
    (0..10).map(run).collect()
}

#[track_caller]
fn assert_within(runs: &[(Vec<f64>, usize)], most_imbalance: f64, most_copies: usize) {
    let runs: Vec<_> = runs.iter().map(|(loads, copies)| (imbalance(loads), *copies)).collect();
    assert!(runs.iter().all(|run| run.0 <= most_imbalance && run.1 <= most_copies), "{runs:.4?}");
}

#[test]
#[ignore = "needs DLB_TEST_DATA"]
fn blocks_64_reaches_one_percent_with_few_copies() {
    assert_within(&with_blocks(64), 1.01, 90);
}

#[test]
#[ignore = "needs DLB_TEST_DATA"]
fn blocks_16_reaches_two_percent_with_few_copies() {
    assert_within(&with_blocks(16), 1.02, 40);
}

#[test]
#[ignore = "needs DLB_TEST_DATA"]
fn blocks_4_reaches_its_optimum() {
    let runs = with_blocks(4);
    assert!(runs.iter().all(|(loads, _)| *loads == [87.5; 4]), "{runs:?}");
}

#[test]
#[ignore = "needs DLB_TEST_DATA"]
fn a_recording_has_the_blocks_of_its_task_list() {
    let here = Scratch::new();
    here.link("vt", &test_data("vt/challenging_toy_fewer_tasks"));
    here.simulate(&format!("--input vt --vt-fields blocks --rounds 0 {OUTPUTS}")).succeeded();
    let blocks = |rows: Vec<Row>| -> BTreeSet<_> {
        rows.into_iter().map(|row| (row.id, row.rank, row.shared_id, row.shared_bytes)).collect()
    };
    assert_eq!(blocks(here.placed()), blocks(rows_in(&test_data("csv/blocks-16.csv"))));
}
