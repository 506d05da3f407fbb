//! Shared blocks, several weights and bounds on counts of tasks.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde_json::{Value, json};

use crate::scratch::{
    OUTPUTS, Row, Scratch, assert_same_tasks, block_copies, by_rank, imbalance, memory, rows_in,
};

/// On ranks 0 and 1, with weights that oppose each other. Every twelfth task has no block.
fn with_tasks() -> Scratch {
    let row = |task: usize| {
        let block = if task.is_multiple_of(12) {
            ",".to_owned()
        } else {
            format!("b{},1000000000", task / 6)
        };
        let (heavy, light) = (5 + task % 3, 1 + task % 2);
        let (first, second) = if task < 24 { (heavy, light) } else { (light, heavy) };
        format!("t{task},{},{first},0,8,{second},{block}\n", task / 24)
    };
    let (here, rows) = (Scratch::new(), (0..48).map(row).collect::<String>());
    here.write(
        "tasks.csv",
        format!("id,rank,weight,pinned,bytes,weight2,shared_id,shared_bytes\n{rows}"),
    );
    here
}

type Details = (Option<f64>, Option<String>, Option<u64>);

fn details(rows: &[Row]) -> BTreeMap<String, Details> {
    rows.iter()
        .map(|row| (row.id.clone(), (row.weight2, row.shared_id.clone(), row.shared_bytes)))
        .collect()
}

fn header(here: &Scratch) -> String {
    here.read("placed.csv").lines().next().unwrap().replace("id,rank,weight,pinned,bytes,from", "…")
}

#[test]
fn mpirun_and_simulate_agree_and_report_true_figures_on_4_ranks() {
    let here = with_tasks();
    let flags = format!(
        "--input tasks.csv --max-bytes-per-rank 5.5GB --min-tasks-per-rank 8 --max-tasks-per-rank 16 {OUTPUTS}"
    );
    let finished = here.mpirun(4, &format!("{flags} --html page.html")).succeeded();
    let (given, placed) = (rows_in(&here.path("tasks.csv")), here.placed());
    assert_same_tasks(&given, &placed);
    assert_eq!(details(&placed), details(&given));
    assert!(memory(&placed, 4).iter().all(|&bytes| bytes <= 5.5e9));
    assert!(by_rank(&placed, 4, |_| 1.0).iter().all(|count| (8.0..=16.0).contains(count)));

    let copies = block_copies(&placed);
    assert_eq!(here.figure("/blocks_copied"), copies as f64);
    assert_eq!(here.figure("/block_bytes_copied"), copies as f64 * 1e9);
    assert!(finished.stdout.contains(&format!("{copies} shared blocks")));
    assert!(finished.stdout.contains("not allocated"));
    let weights: [fn(&Row) -> f64; 2] = [|row| row.weight, |row| row.weight2.unwrap()];
    for (position, weight) in weights.into_iter().enumerate() {
        let after = imbalance(&by_rank(&placed, 4, weight));
        assert!(after < 1.2, "{after}");
        assert!((here.figure(&format!("/final/imbalances/{position}")) - after).abs() < 1e-9);
        assert!(finished.stdout.contains(&format!("{after:.4} after")));
        assert!(here.read("page.html").contains(&format!("<td>{after:.4}</td>")));
    }
    here.simulate(&format!("--ranks 4 {flags}")).succeeded();
    assert_eq!(here.placed(), placed);
}

#[test]
fn rows_without_ranks_keep_their_details_on_3_ranks() {
    let here = with_tasks();
    let given = rows_in(&here.path("tasks.csv"));
    here.write("tasks.csv", here.read("tasks.csv").replacen("rank", "other", 1));
    here.mpirun(3, &format!("--input tasks.csv {OUTPUTS}")).succeeded();
    assert_eq!(details(&here.placed()), details(&given));
}

#[test]
fn the_assignment_has_the_columns_of_its_input_and_reads_back() {
    let here = Scratch::new();
    for (list, columns, end) in [
        ("weight\n1\n", "…", ",0\n"),
        (
            "Weight,Weight 2,Shared Id,SharedBytes\n1,2,a,\"1,300,000\"\n",
            "…,weight2,shared_id,shared_bytes",
            ",2.0,a,1300000\n",
        ),
        ("weight3,weight,weight2\n3,1,0\n", "…,weight2,weight3", ",0.0,3.0\n"),
        ("weight,shared_id,shared_bytes\n1,,\n", "…,shared_id,shared_bytes", ",0,,\n"),
        (
            "weight;shared_id;shared_bytes\n1;=A,1 ;1KiB\n",
            "…,shared_id,shared_bytes",
            ",\"'=A,1\",1024\n",
        ),
    ] {
        here.write("tasks.csv", list);
        here.simulate(&format!("--ranks 1 --input tasks.csv {OUTPUTS}")).succeeded();
        let first = here.read("placed.csv");
        assert!(header(&here) == columns && first.ends_with(end), "{first}");
        here.simulate(&format!("--input placed.csv {OUTPUTS}")).succeeded();
        assert_eq!(here.read("placed.csv"), first);
    }
}

#[test]
fn bad_weights_and_blocks_are_named_with_file_and_line() {
    let here = Scratch::new();
    for (list, words) in [
        ("weight,weight9\n1,1\n", &[":1:", "weight9", "limit of 8"][..]),
        ("weight,Weight 9\n1,1\n", &[":1:", "limit of 8"]),
        ("weight,weight3\n1,1\n", &[":1:", "weight3, but no weight2"]),
        ("weight,weight2\n1,1\n1,-2\n", &[":3:", "weight2 is -2"]),
        ("weight,weight2\n1,nan\n", &[":2:", "weight2 is NaN"]),
        ("weight,weight2\n1,\n", &[":2:", "weight2: it is empty"]),
        ("weight,shared_id\n1,a\n", &[":1:", "no shared_bytes"]),
        ("weight,shared_bytes\n1,8\n", &[":1:", "no shared_id"]),
        ("weight,shared_id,shared_bytes\n1,a,\n", &[":2:", "shared_bytes: it is empty"]),
        ("weight,shared_id,shared_bytes\n1,,8\n", &[":2:", "shared_id: it is empty"]),
        ("weight,shared_id,shared_bytes\n1,a,-8\n", &[":2:", "not a size"]),
        (
            "weight,shared_id,shared_bytes\n1,a,8\n1,b,9\n1,a,9\n",
            &[":4:", "\"a\" has 9 bytes, but 8 at tasks.csv:2"],
        ),
    ] {
        here.write("tasks.csv", list);
        here.simulate("--ranks 2 --input tasks.csv").failed(2, &[&["tasks.csv"], words].concat());
    }
    here.mpirun(2, "--input tasks.csv").failed(2, &["tasks.csv:4", "one size"]);
    with_tasks().simulate("--input tasks.csv --algo sorted --literal").failed(2, &["literal"]);

    here.write("tasks.csv", "id,rank,pinned,weight,weights\na,0,0,1,1\n");
    assert!(here.simulate("--input tasks.csv").succeeded().stderr.contains("\"weights\""));
}

#[test]
fn counts_are_met_or_explained() {
    let here = Scratch::new();
    here.write("tasks.csv", "rank,weight\n0,100\n0,1\n0,1\n0,1\n0,1\n0,1\n");
    let run = |flags: &str| {
        here.simulate(&format!("--ranks 3 --input tasks.csv {flags} {OUTPUTS}")).succeeded();
        by_rank(&here.placed(), 3, |_| 1.0)
    };
    assert_eq!(run("--min-tasks-per-rank 2"), [2.0; 3]);
    assert_eq!(run("--max-tasks-per-rank 2"), [2.0; 3]);
    for flags in ["--min-tasks-per-rank 3", "--max-tasks-per-rank 1"] {
        assert_eq!(run(flags).iter().sum::<f64>(), 6.0);
        assert_ne!(here.report()["warnings"], json!([]));
    }
    here.simulate("--ranks 3 --min-tasks-per-rank 3 --max-tasks-per-rank 2").failed(2, &["tasks"]);
}

#[test]
fn a_metis_graph_gives_all_its_weights() {
    let here = Scratch::new();
    here.write("mesh.graph", "2 1 010 2\n3 5 2\n4 6 1\n");
    here.simulate(&format!("--ranks 2 --links mesh.graph {OUTPUTS}")).succeeded();
    let weights: Vec<_> = here.placed().iter().map(|row| (row.weight, row.weight2)).collect();
    assert_eq!(weights, [(3.0, Some(5.0)), (4.0, Some(6.0))]);

    here.write("mesh.graph", "1 0 010 9\n1 1 1 1 1 1 1 1 1\n");
    here.simulate("--ranks 2 --links mesh.graph").failed(2, &["mesh.graph:1", "limit of 8"]);
    here.write("tasks.csv", "weight\n1\n");
    here.simulate("--ranks 2 --links mesh.graph --input tasks.csv").succeeded();
}

#[test]
fn a_checkpoint_keeps_weights_and_blocks_from_2_ranks_to_3() {
    let here = with_tasks();
    here.mpirun(2, "--input tasks.csv --checkpoint saved").succeeded();
    here.mpirun(3, &format!("--input saved {OUTPUTS}")).succeeded();
    assert_eq!(details(&here.placed()), details(&rows_in(&here.path("tasks.csv"))));
}

#[test]
fn the_fixture_keeps_its_weights_and_blocks() {
    let here = Scratch::new();
    here.link(
        "saved",
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/checkpoint-limits"),
    );
    here.simulate(&format!("--input saved --rounds 0 --checkpoint copy {OUTPUTS}")).succeeded();
    assert_eq!(here.read("copy/dlb-mpi.manifest"), here.read("saved/dlb-mpi.manifest"));
    let mesh = |weight| (Some(weight), Some("mesh".to_owned()), Some(1 << 30));
    let expected = [("a", mesh(0.5)), ("b", (Some(0.0), None, None)), ("c", mesh(4.0))];
    assert_eq!(details(&here.placed()), expected.map(|(id, rest)| (id.to_owned(), rest)).into());
}

/// Two like phases on two ranks. Each has four tasks, which share a block and take `times(rank)`.
fn write_recording(here: &Scratch, times: impl Fn(usize) -> Vec<f64>) {
    for rank in 0..2 {
        let times = times(rank);
        let subphases: Vec<_> =
            (0..).zip(&times).map(|(id, time)| json!({"id": id, "time": time})).collect();
        let task = |task: usize| {
            json!({
                "entity": {"id": 10 * task + rank},
                "time": times.iter().sum::<f64>(),
                "subphases": subphases,
                "user_defined": {"shared_id": rank, "shared_bytes": 1e6, "task_serialized_bytes": 8},
            })
        };
        let tasks: Vec<_> = (1..=4).map(task).collect();
        let phases = [1, 2].map(|id| json!({"id": id, "tasks": tasks}));
        here.write(&format!("vt/run.{rank}.json"), json!({"phases": phases}).to_string());
    }
}

fn opposed(rank: usize) -> Vec<f64> {
    if rank == 0 { vec![3.0, 1.0] } else { vec![1.0, 3.0] }
}

fn replay(here: &Scratch, fields: &str) -> Value {
    here.plain(&format!("replay --input vt --algo refine {fields} --report replay.json"))
        .succeeded();
    serde_json::from_str(&here.read("replay.json")).unwrap()
}

#[test]
fn a_recording_gives_blocks_and_subphases_only_when_asked() {
    let here = Scratch::new();
    write_recording(&here, opposed);
    for (fields, columns) in [
        ("", "…"),
        ("--vt-fields blocks", "…,shared_id,shared_bytes"),
        ("--vt-fields subphases", "…,weight2"),
        ("--vt-fields blocks,subphases", "…,weight2,shared_id,shared_bytes"),
    ] {
        here.simulate(&format!("--input vt {fields} {OUTPUTS}")).succeeded();
        assert_eq!(header(&here), columns);
    }
    for row in here.placed() {
        assert_eq!(opposed(row.from.unwrap()), [row.weight, row.weight2.unwrap()]);
    }
    let blocks: BTreeSet<_> = here.placed().into_iter().filter_map(|row| row.shared_id).collect();
    assert_eq!(blocks, ["0".to_owned(), "1".to_owned()].into());

    let sound = here.read("vt/run.1.json");
    for (good, bad, field, cause) in [
        ("1000000.0", "5", "blocks", "one size"),
        ("1000000.0", "\"big\"", "blocks", "shared_bytes is not a size"),
        ("\"shared_id\":1", "\"shared_id\":1.5", "blocks", "not a whole number"),
        ("\"time\":3.0", "\"time\":-3.0", "subphases", "negative"),
        ("\"id\":0", "\"id\":5000", "subphases", "limit of 1023"),
    ] {
        here.write("vt/run.1.json", sound.replacen(good, bad, 1));
        here.simulate("--input vt").succeeded();
        for command in ["simulate", "replay"] {
            here.plain(&format!("{command} --input vt --vt-fields {field}"))
                .failed(2, &["run.1.json", cause]);
        }
    }
}

#[test]
fn replay_adds_up_subphases_and_counts_copies_as_moved() {
    let here = Scratch::new();
    write_recording(&here, opposed);
    assert_eq!(replay(&here, "")["runs"][0]["total_time"], 32.0);
    let report = replay(&here, "--vt-fields blocks,subphases");
    assert_eq!([&report["runs"][0]["total_time"], &report["floor"]], [48.0, 32.0]);

    write_recording(&here, |rank| vec![opposed(rank)[0]; 2]);
    let report = replay(&here, "--vt-fields blocks,subphases");
    let figure = |name: &str| report["runs"][1][name].as_f64().unwrap();
    assert!(figure("total_time") < 48.0 && figure("blocks_copied") > 0.0);
    assert_eq!(figure("bytes_moved"), 1e6 * figure("blocks_copied") + 8.0 * figure("tasks_moved"));
}

#[test]
fn beyond_eight_subphases_the_shortest_share_a_weight_but_are_scored_apart() {
    let here = Scratch::new();
    write_recording(&here, |rank| [opposed(rank), vec![10.0; 7]].concat());
    let finished =
        here.simulate(&format!("--input vt --vt-fields subphases {OUTPUTS}")).succeeded();
    assert!(finished.stderr.contains("(2, 3, 4, 5, 6, 7, 8)"), "{}", finished.stderr);
    assert!(here.read("placed.csv").ends_with(",10.0,4.0\n"));
    let report = replay(&here, "--vt-fields subphases");
    assert_eq!(report["runs"][0]["phases"][0]["time"], 7.0 * 40.0 + 2.0 * 12.0);
}
