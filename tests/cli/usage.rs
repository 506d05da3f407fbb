//! What the command says, where, and with which status.

use crate::scratch::{BINARY, Scratch};
use crate::support;

#[test]
fn without_a_launcher_it_says_how_to_use_one() {
    let finished = Scratch::new().plain("").succeeded();
    assert!(finished.stderr.contains("mpirun -n") && finished.stderr.contains("dlb-mpi simulate"));
}

#[test]
fn help_has_examples_and_is_printed_once_on_3_ranks() {
    let here = Scratch::new();
    for finished in [here.plain("--help"), here.mpirun(3, "--help")] {
        assert_eq!(
            finished.succeeded().stdout.matches("mpirun -n 128 dlb-mpi --algo sorted").count(),
            1
        );
    }
}

#[test]
fn bad_flags_give_status_2_and_one_error_on_3_ranks() {
    let here = Scratch::new();
    here.mpirun(3, "--algo best").failed(2, &["best"]);
    here.mpirun(3, "--speeds 1,2").failed(2, &["2 speeds for 3 ranks"]);
    here.mpirun(3, "--report missing/report.json").failed(2, &["missing/report.json"]);
    for (flags, word) in [
        ("--tolerance -1", "tolerance"),
        ("--literal", "greedy or sorted"),
        ("--speeds 0,0", "every speed is 0"),
        ("--input absent.csv", "absent.csv"),
        ("--report x --assignment ./x", "same output"),
        ("--weights uniform:2,1", "LOW <= HIGH"),
    ] {
        here.simulate(&format!("--ranks 2 {flags}")).failed(2, &[word]);
    }
    here.simulate("").failed(2, &["--ranks"]);
    assert!(here.names().is_empty());
}

#[test]
fn no_output_replaces_an_input_with_something_else() {
    let here = Scratch::new();
    let files = [("tasks.csv", "weight\n1\n"), ("graph", "0 1\n"), ("speeds", "1,2\n")];
    files.iter().for_each(|(name, text)| here.write(name, text));
    for (output, input) in [
        ("--report ./tasks.csv", "--input"),
        ("--assignment graph", "--graph"),
        ("--html speeds", "--speeds"),
    ] {
        let flags = "--ranks 2 --input tasks.csv --graph graph --speeds speeds";
        here.simulate(&format!("{flags} {output}")).failed(2, &["overwrite", input]);
    }
    assert!(files.iter().all(|(name, text)| here.read(name) == *text));
}

#[test]
fn ranks_given_different_flags_are_refused_on_2_ranks() {
    for (flags, word) in
        [("--algo sorted", "algorithm"), ("--assignment -", "--assignment"), ("--seed x", "--seed")]
    {
        let mut command = support::mpirun(1, BINARY);
        command.args([":", "-n", "1", BINARY]).args(flags.split(' '));
        support::run(&mut command).failed(2, &[word]);
    }
}

#[test]
fn standard_output_holds_only_what_was_asked_for_on_2_ranks() {
    let finished = Scratch::new().mpirun(2, "--report - -vv --weights skewed").succeeded();
    assert_eq!(serde_json::from_str::<serde_json::Value>(&finished.stdout).unwrap()["ranks"], 2);
    for words in [
        "[rank 0] info: round 1",
        "[rank 1] debug: round 1",
        "before",
        "after",
        "floor",
        "moved",
        "tolerance met",
    ] {
        assert!(finished.stderr.contains(words), "no {words} in {}", finished.stderr);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_gives_status_1_and_no_hang_on_2_ranks() {
    Scratch::new()
        .mpirun(2, "--tasks-per-rank 50000 --payload-bytes 0 --assignment /dev/full")
        .failed(1, &["/dev/full"]);
}

#[test]
fn no_output_replaces_a_file_of_the_input_folder() {
    let here = Scratch::new();
    here.simulate("--ranks 2 --checkpoint saved").succeeded();
    here.write("vt/run.0.json", r#"{"phases": [{"id": 0}]}"#);
    for flags in [
        "simulate --input saved --report saved/dlb-mpi.manifest",
        "simulate --input saved --assignment saved/generation-1/shard-0",
        "simulate --input vt/run --html vt/../vt/run.0.json",
        "replay --input vt --report vt/run.0.json",
    ] {
        here.plain(flags).failed(2, &["overwrite", "folder of --input"]);
    }
    here.simulate("--input saved --report saved/new.json").succeeded();
    assert!(here.plain("replay --input vt").succeeded().stdout.contains("1 phase"));
}

#[test]
fn what_cannot_fit_is_refused_at_once_on_2_ranks() {
    let here = Scratch::new();
    here.write("stray.csv", "rank,weight\n0,1\n1000000,1\n");
    here.simulate("--input stray.csv").failed(2, &["rank 1000000", "--ranks"]);
    here.simulate("--ranks 1000000 --tasks-per-rank 1 --topology complete")
        .failed(2, &["memory", "topology"]);
    here.mpirun(2, "--payload-bytes 1TiB").failed(2, &["memory", "simulate"]);
    here.write("large.csv", "rank,weight,bytes\n0,1,8TB\n1,1,8TB\n");
    assert!(here.simulate("--input large.csv").succeeded().stdout.contains("0 tasks"));
}

#[test]
fn a_flag_or_an_input_for_another_command_says_so() {
    let here = Scratch::new();
    here.write("tasks.csv", "weight\n1\n");
    here.plain("--ranks 4").failed(2, &["simulate"]);
    here.plain("replay --input tasks.csv").failed(2, &["folder of vt files", "task list"]);
}

#[test]
fn columns_can_be_named_and_the_summary_says_which_were_used() {
    let here = Scratch::new();
    here.write("tasks.csv", "weight,cost,time,proc,size\n9,1,2,0,5\n9,3,4,1,5\n");
    let finished = here
        .simulate("--input tasks.csv --columns weight=Time --assignment placed.csv")
        .succeeded();
    assert!(
        finished.stdout.contains(
            r#"columns  weight ("time"), rank ("proc"); ignored "weight", "cost", "size""#
        )
    );
    assert!(finished.stderr.contains("\"size\"") && finished.stderr.contains("bytes"));
    assert!(here.placed().iter().map(|row| row.weight).eq([2.0, 4.0]));
    for (columns, words) in [
        ("rank=node", "no column \"node\""),
        ("weight=mass", "`mass`"),
        ("mass=weight", "the columns are"),
    ] {
        here.simulate(&format!("--input tasks.csv --columns {columns}")).failed(2, &[words]);
    }
}
