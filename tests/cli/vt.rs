//! Recordings as vt writes them: ids by home, skipped phases, nodes and stems.

use serde_json::{Value, json};

use crate::scratch::{OUTPUTS, Scratch};

fn write(here: &Scratch, stem: &str, ranks: usize, file: impl Fn(usize) -> Value) {
    (0..ranks)
        .for_each(|rank| here.write(&format!("vt/{stem}.{rank}.json"), file(rank).to_string()));
}

fn one_task(phase: u64, id: usize) -> Value {
    json!({"id": phase, "tasks": [{"entity": {"id": id + 1}, "time": 1.0}]})
}

#[test]
fn sequential_ids_take_their_home_only_where_they_repeat() {
    for (step, ids) in [(0, ["1@0", "1@1"]), (1, ["1", "2"])] {
        let here = Scratch::new();
        let entity = |home: usize| json!({"seq_id": 1 + step * home, "home": home});
        let link = json!({"from": entity(0), "to": entity(1), "bytes": 5});
        write(&here, "run", 2, |rank| {
            let phase = |id: u64| json!({"id": id, "tasks": [{"entity": entity(rank), "time": 1.0}], "communications": [link]});
            json!({"phases": [phase(0), phase(1)]})
        });
        here.simulate(&format!("--input vt --vt-fields links {OUTPUTS}")).succeeded();
        assert!(here.placed().iter().map(|row| &row.id).eq(ids));
        assert_eq!(here.figure("/initial/cut"), 10.0);
        here.plain("replay --input vt --vt-fields links --report replay.json").succeeded();
        assert_eq!(
            serde_json::from_str::<Value>(&here.read("replay.json")).unwrap()["runs"][0]["cut"],
            20.0
        );
    }
}

#[test]
fn replay_passes_over_a_phase_that_a_rank_skipped() {
    let here = Scratch::new();
    write(&here, "run", 2, |rank| {
        let phases: Vec<_> = (0..3).step_by(1 + rank).map(|phase| one_task(phase, rank)).collect();
        json!({"phases": phases, "metadata": {"phases": {"skipped": {"list": vec![1; rank]}}}})
    });
    let finished = here.plain("replay --input vt").succeeded();
    assert!(
        finished.stdout.contains("2 phases") && finished.stderr.contains("passing over phase 1")
    );
    here.simulate("--input vt --phase 1").failed(2, &["run.1.json", "skipped"]);
}

#[test]
fn shared_nodes_give_the_layout_and_show_a_missing_file() {
    let here = Scratch::new();
    write(
        &here,
        "run",
        4,
        |rank| json!({"phases": [one_task(0, rank)], "metadata": {"shared_node": {"id": rank % 2, "size": 2, "num_nodes": 2}}}),
    );
    for (fields, nodes) in [("", 1.0), ("--vt-fields nodes", 2.0)] {
        here.simulate(&format!("--input vt {fields} {OUTPUTS}")).succeeded();
        assert_eq!(here.figure("/nodes"), nodes);
    }
    here.simulate("--input vt --vt-fields nodes --ranks 8").failed(2, &["places 4 ranks"]);
    std::fs::remove_file(here.path("vt/run.3.json")).unwrap();
    for command in ["simulate", "replay"] {
        here.plain(&format!("{command} --input vt"))
            .failed(2, &["run.3.json", "missing", "node 1"]);
    }
}

#[test]
fn a_stem_chooses_among_recordings() {
    let here = Scratch::new();
    for (stem, ranks) in [("a", 2), ("b.c", 3)] {
        write(&here, stem, ranks, |rank| json!({"phases": [one_task(0, rank)]}));
    }
    here.simulate("--input vt").failed(2, &["2 recordings (a, b.c)", "--input vt/a"]);
    here.simulate(&format!("--input vt/b.c {OUTPUTS}")).succeeded();
    assert_eq!(here.figure("/ranks"), 3.0);
    assert!(here.plain("replay --input vt/a").succeeded().stdout.contains("2 ranks"));
    here.plain("replay --input vt/d").failed(2, &["d.RANK.json"]);
    here.simulate("--input vt/a --vt-fields nodes").failed(2, &["a.0.json", "shared_node"]);
}
