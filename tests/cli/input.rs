//! Task lists, vt folders and graphs, from the file to the ranks.

use crate::scratch::{BINARY, OUTPUTS, Scratch, assert_same_tasks, by_rank, rows_in};
use crate::support;

#[test]
fn the_sample_balances_and_its_assignment_is_valid_input_on_4_ranks() {
    let here = Scratch::new();
    here.link("tasks.csv", concat!(env!("CARGO_MANIFEST_DIR"), "/samples/tasks.csv").as_ref());
    here.mpirun(4, &format!("--input tasks.csv {OUTPUTS}")).succeeded();
    let first = here.placed();
    assert_same_tasks(&rows_in(&here.path("tasks.csv")), &first);
    assert!(here.figure("/initial/imbalance") > 1.5 && here.figure("/final/imbalance") <= 1.01);

    here.mpirun(4, &format!("--input placed.csv {OUTPUTS}")).succeeded();
    assert_same_tasks(&first, &here.placed());
    assert_eq!(here.figure("/tasks_moved"), 0.0);
}

#[test]
fn rows_without_ranks_are_dealt_in_blocks_across_batches_on_3_ranks() {
    let here = Scratch::new();
    here.write("tasks.csv", format!("weight\n{}", "1\n".repeat(100_000)));
    here.mpirun(3, &format!("--input tasks.csv --payload-bytes 0 {OUTPUTS}")).succeeded();
    let placed = here.placed();
    assert_eq!(by_rank(&placed, 3, |_| 1.0), [33_334.0, 33_333.0, 33_333.0]);
    assert!(placed.iter().enumerate().all(|(row, task)| task.id == row.to_string()));
    here.simulate("--input tasks.csv").failed(2, &["--ranks"]);
}

#[test]
fn a_guess_at_the_code_page_is_said_once() {
    let here = Scratch::new();
    here.write("tasks.csv", b"id,weight\na,1\ncaf\xe9,1\nth\xe9,1\n");
    let log = here.simulate(&format!("--ranks 1 --input tasks.csv {OUTPUTS}")).succeeded().stderr;
    assert!(log.contains("tasks.csv:3") && log.matches("Windows-1252").count() == 1, "{log}");
    assert_eq!(here.placed()[1].id, "café");
}

#[test]
fn input_from_more_ranks_needs_fold_on_2_ranks() {
    let here = Scratch::new();
    here.write("tasks.csv", "id,rank,weight,pinned\na,0,1,0\nb,4,1,1\nc,3,2,0\n");
    here.mpirun(2, &format!("--input tasks.csv {OUTPUTS}"))
        .failed(2, &["5 ranks", "has 2", "--fold"]);
    assert_eq!(here.names(), ["tasks.csv"]);
    here.mpirun(2, &format!("--input tasks.csv --fold {OUTPUTS}")).succeeded();
    assert_eq!(here.placed().iter().map(|row| row.rank).collect::<Vec<_>>(), [0, 0, 1]);
    here.simulate(&format!("--input tasks.csv {OUTPUTS}")).succeeded();
    assert_eq!(here.figure("/ranks"), 5.0);
}

#[test]
fn bad_rows_are_named_once_and_old_outputs_survive_on_3_ranks() {
    let here = Scratch::new();
    here.write("placed.csv", "precious");
    let cases: [(&str, &[&str]); 5] = [
        ("a,0,1\nb,2,-1\n", &["tasks.csv:3", "rank 2", "\"b\"", "-1"]),
        ("a,0,1\nb,1,NaN\n", &["tasks.csv:3", "rank 1", "NaN"]),
        ("a,1,1e308\nb,1,1e308\n", &["rank 1", "\"b\"", "overflow"]),
        ("a,0,1\nb,1,1\na,2,1\n", &["tasks.csv:4", "\"a\"", "tasks.csv:2"]),
        ("a,0,1\nb,1,heavy\n", &["tasks.csv:3", "heavy"]),
    ];
    for (rows, words) in cases {
        here.write("tasks.csv", format!("id,rank,weight\n{rows}"));
        here.mpirun(3, &format!("--input tasks.csv {OUTPUTS}")).failed(2, words);
        assert_eq!((here.read("placed.csv").as_str(), here.names().len()), ("precious", 2));
    }
}

#[test]
fn a_vt_folder_gives_its_phase_on_2_ranks() {
    let here = Scratch::new();
    let task = |id: u64, time: f64| {
        format!(
            r#"{{"entity":{{"id":{id},"migratable":true}},"time":{time},"user_defined":{{"task_serialized_bytes":7.0}}}}"#
        )
    };
    let phases = format!(
        r#"{{"phases":[{{"id":3,"tasks":[{}]}},{{"id":8,"tasks":[{},{}]}}]}}"#,
        task(1, 1.0),
        task(1, 2.5),
        task(u64::MAX, 2.5)
    );
    here.write("vt/run.0.json", phases);
    here.write("vt/run.1.json", r#"{"phases":[{"id":3},{"id":8}]}"#);
    here.mpirun(2, &format!("--input vt --phase 8 {OUTPUTS}")).succeeded();
    assert_eq!([here.figure("/final/min"), here.figure("/payload_bytes")], [2.5, 7.0]);
    assert!(here.placed().iter().any(|row| row.id == u64::MAX.to_string()));
    here.mpirun(2, "--input vt --phase 5").failed(2, &["5", "3", "8"]);
}

#[test]
fn a_graph_file_is_used_or_explained_on_4_ranks() {
    let here = Scratch::new();
    here.write("star.edges", "0 1\n0 2\n0 3\n3 0\n2 2\n");
    here.mpirun(4, &format!("--graph star.edges --weights skewed {OUTPUTS}")).succeeded();
    assert!(here.figure("/colours") == 3.0 && here.figure("/final/imbalance") <= 1.01);
    here.write("apart.edges", "0 1\n2 3\n");
    here.mpirun(4, "--graph apart.edges").failed(2, &["disconnected", "rank 0", "rank 2"]);
    here.write("wide.edges", "0 1\n1 2\n2 9\n");
    here.mpirun(4, "--graph wide.edges").failed(2, &["wide.edges:3", "9"]);
}

#[test]
fn files_need_be_readable_on_rank_0_alone_on_3_ranks() {
    let here = Scratch::new();
    here.write("lead/tasks.csv", "rank,weight\n2,1\n2,1\n2,1\n");
    here.write("lead/path.edges", "0 1\n1 2\n");
    here.write("lead/speeds.txt", "1\n1\n1\n");
    here.write("others/empty", "");
    let mut command = support::launcher();
    for (ranks, folder) in [("1", "lead"), ("2", "others")] {
        command
            .args((folder == "others").then_some(":"))
            .args(["-n", ranks, "-wdir"])
            .arg(here.path(folder))
            .arg(BINARY);
        command.args([
            "--input",
            "tasks.csv",
            "--graph",
            "path.edges",
            "--speeds",
            "speeds.txt",
            "--assignment",
            "../placed.csv",
        ]);
    }
    support::run(&mut command).succeeded();
    let placed = here.placed();
    assert!(placed.len() == 3 && placed.iter().any(|row| row.rank != 2));
}
