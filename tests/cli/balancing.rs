//! Results on generated workloads.

use crate::scratch::{OUTPUTS, Scratch, by_rank, imbalance, moved};

#[test]
fn the_main_job_finishes_verified_on_many_ranks_128() {
    for algo in ["sorted", "greedy"] {
        let here = Scratch::new();
        let summary = here.mpirun(128, &format!("--algo {algo} {OUTPUTS}")).succeeded().stdout;
        assert!(summary.starts_with(&format!("{algo}: 12,800 tasks over 128 ranks")), "{summary}");
        assert!(here.figure("/final/imbalance") < if algo == "sorted" { 1.01 } else { 1.02 });
        let launched = here.read("placed.csv");
        here.simulate(&format!("--ranks 128 --algo {algo} {OUTPUTS}")).succeeded();
        assert!(here.read("placed.csv") == launched);
    }
}

#[test]
fn literal_sorted_greedy_beats_greedy_as_in_the_paper() {
    let here = Scratch::new();
    let [sorted, greedy] = ["sorted", "greedy"].map(|algo| {
        let flags = "--ranks 128 --literal --topology random --tolerance 0 --rounds 100";
        here.simulate(&format!("{flags} --algo {algo} {OUTPUTS}")).succeeded();
        assert_eq!(here.figure("/rounds"), 100.0);
        here.figure("/final/discrepancy")
    });
    assert!(
        here.figure("/initial/discrepancy") / sorted >= 500.0 && greedy / sorted >= 50.0,
        "{sorted} {greedy}"
    );
}

#[test]
fn launch_and_migration_mode_leave_the_assignment_alone_on_4_ranks() {
    let here = Scratch::new();
    let workloads = [
        "--algo sorted --mobility partial --topology ring",
        "--algo greedy --weights one-rank --literal --rounds 5",
        "--weights heavy-tailed --speeds 1,2,0,0.5 --seed 9",
        "--weights skewed --tasks-per-rank 5000 --max-moved-bytes 500KiB",
    ];
    for flags in workloads {
        here.simulate(&format!("--ranks 4 {flags} {OUTPUTS}")).succeeded();
        let (simulated, mut report) = (here.read("placed.csv"), here.report());
        assert!(here.figure("/tasks_moved") > 0.0);
        here.mpirun(4, &format!("{flags} {OUTPUTS}")).succeeded();
        report["seconds"] = here.report()["seconds"].clone();
        assert!(here.read("placed.csv") == simulated, "{flags}");
        assert_eq!(here.report(), report);
        here.mpirun(4, &format!("{flags} --migrate each-step {OUTPUTS}")).succeeded();
        assert!(here.read("placed.csv") == simulated, "{flags}");
        assert_eq!(here.figure("/payload_bytes"), 1024.0 * here.figure("/task_hops"));
    }
}

#[test]
fn the_report_agrees_with_the_assignment_on_3_ranks() {
    let here = Scratch::new();
    here.mpirun(3, &format!("--weights skewed --payload-bytes 100 {OUTPUTS}")).succeeded();
    let placed = here.placed();
    let loads = by_rank(&placed, 3, |row| row.weight);
    let (max, min) =
        (loads.iter().copied().fold(0.0, f64::max), loads.iter().copied().fold(f64::MAX, f64::min));
    let expected = [
        ("/format_version", 1.0),
        ("/ranks", 3.0),
        ("/tasks", 300.0),
        ("/final/max", max),
        ("/final/min", min),
        ("/final/discrepancy", max - min),
        ("/final/imbalance", imbalance(&loads)),
        ("/tasks_moved", moved(&placed).count() as f64),
        ("/weight_moved", moved(&placed).map(|row| row.weight).sum()),
        ("/payload_bytes", 100.0 * moved(&placed).count() as f64),
    ];
    for (pointer, value) in expected {
        assert!((here.figure(pointer) - value).abs() < 1e-9, "{pointer} should be {value}");
    }
    let report = here.report();
    assert_eq!(
        (&report["algo"], &report["stop_reason"]),
        (&"refine".into(), &"tolerance_met".into())
    );
    assert_eq!(report["history"].as_array().unwrap().len() as f64, here.figure("/rounds"));
    assert!(here.figure("/seconds/plan") > 0.0 && here.figure("/seconds/migrate") > 0.0);
}

#[test]
fn a_pair_takes_the_way_round_that_moves_less() {
    let here = Scratch::new();
    here.write("tasks.csv", "id,rank,weight\na,0,10\nb,0,1\nc,1,7\nd,1,2\ne,0,0\n");
    here.write("equal.csv", format!("rank,weight\n{}{}", "0,1\n".repeat(60), "1,1\n".repeat(40)));
    for seed in 0..8 {
        here.simulate(&format!("--input tasks.csv --algo sorted --seed {seed} {OUTPUTS}"))
            .succeeded();
        assert_eq!(moved(&here.placed()).map(|row| row.id.as_str()).collect::<Vec<_>>(), ["b"]);
        here.simulate(&format!("--input equal.csv --algo sorted --seed {seed} {OUTPUTS}"))
            .succeeded();
        assert_eq!(here.figure("/tasks_moved"), 10.0);
    }
}
