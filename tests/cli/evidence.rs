//! The paper's experiments, replays, pages and manuals.

use serde_json::{Value, json};

use crate::scratch::{OUTPUTS, Scratch};

#[test]
fn the_quick_paper_run_writes_its_tables_and_figures() {
    let here = Scratch::new();
    let text = here.plain("paper --quick --output out").succeeded().stdout;
    let mut rows = csv::Reader::from_path(here.path("out/networks.csv")).unwrap();
    let rows: Vec<std::collections::HashMap<String, String>> =
        rows.deserialize().map(Result::unwrap).collect();
    assert_eq!(rows.len(), (6 * 3 * 2 + 1) * 3);
    for setting in rows.chunks(3) {
        let figure = |algo: usize, name: &str| setting[algo][name].parse::<f64>().unwrap();
        assert!(
            [1, 2].iter().all(
                |&algo| figure(algo, "initial_discrepancy") == figure(0, "initial_discrepancy")
            )
        );
        assert!(figure(1, "final_discrepancy") <= figure(0, "final_discrepancy"));
        // With pinned tasks SortedGreedy soon repeats its split, and so moves as little as refine.
        if setting[0]["mobility"] == "full" {
            assert!(figure(2, "moves_per_edge") < figure(1, "moves_per_edge"));
        }
    }
    let sigma = text.lines().find_map(|line| line.strip_prefix("Greedy's σ, 2 bins")).unwrap();
    let [_, ours, verdict] = sigma.split_whitespace().collect::<Vec<_>>()[..] else {
        panic!("{sigma}")
    };
    assert!((ours.parse::<f64>().unwrap() - 0.23).abs() < 0.02 && verdict == "reproduced");
    let moves = text
        .lines()
        .find_map(|line| line.strip_prefix("Moves, SortedGreedy ÷ Greedy, full"))
        .unwrap();
    let figures: Vec<f64> = moves.split_whitespace().map_while(|word| word.parse().ok()).collect();
    assert!(figures[1] < 1.1 && figures[2] > 10.0 && moves.ends_with("by the fit"), "{moves}");
    let order = text.lines().find(|line| line.contains("the order of Greedy's pool")).unwrap();
    assert!(order.ends_with("does not hold"), "{order}");
    assert!(
        !text.contains("NaN") && here.read("out/rounds-128x100.svg").contains("refine, partial")
    );
    assert_eq!(here.read("out/paper.html").matches("<svg").count(), 19);
}

#[test]
fn simulate_reports_the_spectrum_of_a_ring() {
    let here = Scratch::new();
    let text = here
        .simulate(&format!("--ranks 8 --topology ring --weights skewed --spectrum {OUTPUTS}"))
        .succeeded()
        .stdout;
    assert!((here.figure("/spectrum/lambda") - 0.5).abs() < 1e-4 && text.contains("λ = 0.5"));
    let ratio = here.figure("/initial/discrepancy") * 8.0 / (0.01 * here.figure("/initial/mean"));
    assert_eq!(here.figure("/spectrum/rounds_bound"), (8.0 * ratio.ln()).ceil());
}

/// Writes a recording from each rank's `(id, time)` in each phase.
fn record(here: &Scratch, ranks: &[&[&[(u64, f64)]]]) {
    for (rank, phases) in ranks.iter().enumerate() {
        let task = |&(id, time): &(u64, f64)| {
            let entity = json!({"id": id, "migratable": id != 9});
            json!({"time": time, "entity": entity})
        };
        let phase = |(id, tasks): (usize, &&[(u64, f64)])| {
            let tasks: Vec<_> = tasks.iter().map(task).collect();
            json!({"id": 10 * id, "tasks": tasks})
        };
        here.write(
            &format!("vt/app.{rank}.json"),
            json!({"phases": phases.iter().enumerate().map(phase).collect::<Vec<_>>()}).to_string(),
        );
    }
}

#[test]
fn a_replay_is_scored_on_the_phase_after_each_balance() {
    let here = Scratch::new();
    // Task 2 moves after phase 0, which pays in phase 10. In phase 20, task 1 is gone and 3 is new.
    let on_0: &[&[(u64, f64)]] = &[&[(1, 3.0), (2, 2.0)], &[(1, 3.0), (2, 2.5)], &[(2, 4.0)]];
    let on_1: &[&[(u64, f64)]] = &[&[(9, 1.0)], &[(9, 1.0)], &[(9, 1.0), (3, 2.0)]];
    record(&here, &[on_0, on_1]);
    let text =
        here.plain("replay --input vt --payload-bytes 100 --report report.json").succeeded().stdout;
    let report: Value = serde_json::from_str(&here.read("report.json")).unwrap();
    let figures = |run: &Value| json!([run["algo"], run["total_time"], run["bytes_moved"]]);
    let runs: Vec<Value> = report["runs"].as_array().unwrap().iter().map(figures).collect();
    let balanced = |algo| json!([algo, 5.0 + 3.5 + 7.0, 100]);
    assert_eq!(
        runs,
        [
            json!(["none", 5.0 + 5.5 + 4.0, 0]),
            balanced("greedy"),
            balanced("sorted"),
            balanced("refine"),
            balanced("end_step")
        ]
    );
    assert_eq!(
        (&report["floor"], &report["phases"]),
        (&json!(3.0 + 3.5 + 4.0), &json!([0, 10, 20]))
    );
    assert!(text.contains("3 phases over 2 ranks") && text.contains("floor"));

    record(&here, &[on_0, &[&[], &[(2, 1.0)], &[]]]);
    here.plain("replay --input vt").failed(2, &["app.1.json", "phase 10", "id 2"]);
}

#[test]
fn a_page_keeps_text_as_text_and_is_the_same_when_simulated_on_3_ranks() {
    let here = Scratch::new();
    here.write("<script>.csv", "id,rank,weight\n<script>,0,1\n=SUM(A1),0,1\nc,0,1\n");
    here.mpirun(3, &format!("--input <script>.csv --html real.html {OUTPUTS}")).succeeded();
    here.simulate(&format!("--ranks 3 --input placed.csv --html again.html {OUTPUTS}")).succeeded();
    let mut ids: Vec<String> = here.placed().into_iter().map(|row| row.id).collect();
    ids.sort();
    assert_eq!(ids, ["'=SUM(A1)", "<script>", "c"]);

    here.simulate("--ranks 3 --input <script>.csv --html simulated.html").succeeded();
    let [real, simulated] = ["real.html", "simulated.html"].map(|name| here.read(name));
    assert!(real.contains("&lt;script&gt;.csv") && !real.contains("<script"));
    assert_eq!(real.matches("<svg").count(), 4);
    assert!(real.split_once("<figure>").unwrap().1 == simulated.split_once("<figure>").unwrap().1);
}

#[test]
fn completions_and_the_man_page_know_the_flags() {
    let here = Scratch::new();
    for shell in ["bash", "zsh", "fish"] {
        assert!(
            here.plain(&format!("completions {shell}"))
                .succeeded()
                .stdout
                .contains("max-moved-bytes")
        );
    }
    let page = here.plain("man").succeeded().stdout;
    assert!(
        page.contains(".TH dlb-mpi")
            && page.contains(r"\-\-checkpoint")
            && page.contains(r"\-\-spectrum")
    );
}
