//! Where a job's tasks come from, and the order in which they are written.

use crate::scratch::{OUTPUTS, Scratch};

fn ids(here: &Scratch) -> String {
    let mut ids: Vec<String> = here.placed().into_iter().map(|row| row.id).collect();
    ids.sort();
    ids.join(" ")
}

#[test]
fn a_table_of_links_is_its_own_task_list_on_2_ranks() {
    let here = Scratch::new();
    for (text, expected) in [
        ("from,to\n0,1\n1,2\n2,3\n3,0\n", "0 1 2 3"),
        ("a,b,note\nhall, stairs,x\nstairs,attic,y\n", "attic hall stairs"),
    ] {
        here.write("links.csv", text);
        let finished = here.mpirun(2, &format!("--links links.csv {OUTPUTS}")).succeeded();
        assert_eq!(ids(&here), expected);
        assert!(finished.stdout.contains("tasks    the ids of links.csv"));
        assert_eq!(finished.stderr.matches("warning").count(), text.matches("note").count());
    }
    here.write("links.csv", "a,b\n0.0,1\n1.0,2\n");
    let run = here.simulate("--ranks 2 --links links.csv").succeeded();
    assert!(run.stderr.contains("\"0.0\" is read as a task of its own"));
    here.write("links.txt", "# Edges: 0\n");
    here.simulate("--ranks 2 --links links.txt").failed(2, &["links.txt", "no links"]);
}

#[test]
fn a_table_links_generated_tasks_if_a_flag_or_its_ids_say_so() {
    let here = Scratch::new();
    for (first, last, flags, tasks, warns) in [
        (0, 3, "--weights skewed", 200, false),
        (0, 3, "--tasks-per-rank 100", 200, false),
        (0, 100, "", 200, true),
        (0, 0, "", 200, true),
        (0, 99, "", 100, false),
        (1, 200, "", 200, false),
    ] {
        let rows: String = (first..last).map(|id| format!("{id},{}\n", id + 1)).collect();
        here.write("links.csv", format!("a,b\n{rows}"));
        let run =
            here.simulate(&format!("--ranks 2 --links links.csv {flags} {OUTPUTS}")).succeeded();
        assert_eq!((here.placed().len(), run.stderr.contains("warning")), (tasks, warns));
        assert_eq!(run.stdout.contains("tasks    generated"), warns || !flags.is_empty());
    }
    here.write("edges.txt", "0 1\n1 2\n");
    let run = here.simulate("--ranks 2 --links edges.txt --mobility partial").succeeded();
    assert!(run.stderr.contains("--mobility has no effect"));
}

#[test]
fn unix_times_as_weights_are_doubted_and_the_remedy_works() {
    let here = Scratch::new();
    let rows = "1 2 1700000000\n2 3 1700000042\n";
    for (text, warns, cut) in [
        (rows.to_owned(), true, 1_700_000_042.0),
        (format!("a b time\n{rows}"), false, 1.0),
        (format!("a b weight\n{rows}"), false, 1_700_000_042.0),
        ("1 2 1000000000\n2 3 1000000000\n".to_owned(), false, 1e9),
    ] {
        here.write("links.txt", text);
        let run = here.simulate(&format!("--ranks 2 --links links.txt {OUTPUTS}")).succeeded();
        assert_eq!(run.stderr.matches("Unix times").count(), usize::from(warns));
        assert_eq!(here.figure("/initial/cut"), cut);
    }
}

#[test]
fn a_mesh_starts_from_a_mapping_of_scotchs_on_2_ranks() {
    let here = Scratch::new();
    // Four quadrilaterals around node 5.
    here.write("square.mesh", "4\n1 2 5 4\n2 3 6 5\n4 5 8 7\n5 6 9 8\n");
    for mapping in ["4\n1\t0\n2\t0\n3\t0\n4\t1\n", "4\n3 1\n0 0\n2 0\n1 0\n"] {
        here.write("start.map", mapping);
        for (flags, cut) in [("", 3.0), ("--common-nodes 2", 2.0)] {
            let flags = format!("--links square.mesh --input start.map {flags} {OUTPUTS}");
            let run = here.mpirun(2, &flags).succeeded();
            assert!(run.stdout.contains("tasks    the elements of square.mesh"));
            assert_eq!(["/initial/cut", "/final/max"].map(|key| here.figure(key)), [cut, 2.0]);
            assert!(here.placed().iter().all(|row| (row.from == Some(1)) == (row.id == "4")));
        }
    }
    here.simulate("--input start.map").failed(2, &["a mapping of Scotch's", "--links"]);
    for (mapping, words) in [
        ("4\n1 0\n2 0\n3 0\n", "start.map:1: it announces 4 vertices, and has 3"),
        ("4\n1 0\n2 0\n2 0\n4 1\n", "start.map:4: the label 2 is repeated"),
        ("4\n1 0\n2 0\n3 0\n9 1\n", "start.map:5: there is a label 9, but no 4"),
        ("4\n1 -1\n2 0\n3 0\n4 1\n", "start.map:2: rank"),
    ] {
        here.write("start.map", mapping);
        here.simulate("--links square.mesh --input start.map").failed(2, &[words]);
    }
    here.write("edges.txt", "0 1\n1 2\n");
    here.simulate("--ranks 2 --links edges.txt --common-nodes 2").failed(2, &["is for a mesh"]);
}

#[test]
fn a_partition_is_in_the_inputs_order_with_or_without_positions_on_3_ranks() {
    let here = Scratch::new();
    let row = |row: usize| format!("t{},{},{},{}\n", row * 7 % 60, row % 2, 1 + row % 5, row % 9);
    here.write("tasks.csv", format!("id,rank,weight,x\n{}", (0..60).map(row).collect::<String>()));
    for flags in ["--input tasks.csv", "--input tasks.csv --positions x", "--tasks-per-rank 20"] {
        here.mpirun(3, &format!("{flags} --partition end.part {OUTPUTS}")).succeeded();
        let placed = here.placed();
        let rank = |row: usize| {
            let id = if flags.contains("input") {
                format!("t{}", row * 7 % 60)
            } else {
                row.to_string()
            };
            format!("{}\n", placed.iter().find(|own| own.id == id).unwrap().rank)
        };
        assert!(here.figure("/tasks_moved") > 0.0);
        assert_eq!(here.read("end.part"), (0..60).map(rank).collect::<String>(), "{flags}");
    }
}

#[test]
fn a_row_of_totals_is_named() {
    let here = Scratch::new();
    for name in ["Total", "Gesamt"] {
        here.write("tasks.csv", format!("id,rank,weight\na,1,1.5\nb,1,2\nc,1,4\n{name},3,7.5\n"));
        here.simulate("--ranks 2 --input tasks.csv").failed(2, &["tasks.csv:5", "add up the rows"]);
        let run = here.simulate("--ranks 4 --input tasks.csv").succeeded();
        assert_eq!(run.stderr.matches("tasks.csv:5").count(), 1);
    }
    here.write("tasks.csv", "id,rank,weight\na,1,1.5\nb,1,2\nc,1,4\nd,3,7\n");
    here.simulate("--ranks 2 --input tasks.csv").failed(2, &["--fold"]);
}

#[test]
fn a_typeset_minus_and_a_column_named_like_a_formula_are_read_and_read_back() {
    let here = Scratch::new();
    here.write("tasks.csv", "weight,=x\n1,−2.5\n1,1e−3\n");
    here.simulate(&format!("--ranks 1 --input tasks.csv --positions =x {OUTPUTS}")).succeeded();
    let written = here.read("placed.csv");
    assert!(
        written.contains("\"'=x\"") && written.contains(",-2.5\n") && written.contains(",0.001\n")
    );
    here.simulate("--input placed.csv --positions =x --assignment again.csv").succeeded();
    assert_eq!(here.read("again.csv"), written);
    here.write("tasks.csv", "weight\n1\n−2.5\n");
    here.simulate("--ranks 1 --input tasks.csv").failed(2, &["tasks.csv:3", "not negative"]);
}
