//! Broken launches and broken ranks, and what `doctor` makes of them.

use std::process::Command;

use crate::scratch::{BINARY, ENDLESS, Scratch};
use crate::support::{self, signal};

#[test]
fn a_stopped_rank_is_named_by_the_timeout_on_4_ranks() {
    for (stopped, mode) in [(3, "once"), (0, "each-step")] {
        let here = Scratch::new();
        let mut job = here.start(4, &format!("{ENDLESS} -vv --timeout 5 --migrate {mode}"));
        job.await_line("[rank 0] info: round 2:");
        assert!(signal(job.rank_id(stopped), "STOP"));
        let finished = job.finish();
        let first =
            finished.stderr.lines().find(|line| line.contains("timeout")).unwrap_or_default();
        assert_ne!(finished.status, Some(0));
        assert!(
            first.contains(&format!("for rank {stopped} in")) && first.contains(" round "),
            "{first}"
        );
    }
}

#[test]
fn a_killed_rank_ends_the_job_on_3_ranks() {
    let here = Scratch::new();
    let mut job = here.start(3, &format!("{ENDLESS} -vv --assignment placed.csv"));
    job.await_line("[rank 0] info: round 2:");
    let processes = [0, 1, 2].map(|rank| job.rank_id(rank));
    assert!(signal(processes[1], "KILL"));
    assert!(job.was_aborted(&processes));
    assert!(here.names().is_empty());
}

#[test]
fn a_launcher_that_mpi_does_not_see_is_refused_but_an_allocation_is_not() {
    let run = |variables: &[(&str, &str)]| {
        support::run(Command::new(BINARY).envs(variables.iter().copied()))
    };
    let foreign = if support::is_open_mpi() { "PMI_SIZE" } else { "OMPI_COMM_WORLD_SIZE" };
    run(&[(foreign, "4")]).failed(1, &["started 4 ranks", foreign, "own mpirun"]);
    run(&[("SLURM_STEP_NUM_TASKS", "4"), ("SLURM_PROCID", "0")])
        .failed(1, &["started 4 ranks", "srun --mpi="]);
    run(&[("SLURM_NTASKS", "4"), ("SLURM_PROCID", "0")]).succeeded();
    run(&[("PALS_RANKID", "3")]).failed(1, &["PALS", "PALS_RANKID=3"]);
    run(&[("PALS_RANKID", "0"), ("PALS_LOCAL_SIZE", "2")]).failed(1, &["PALS_LOCAL_SIZE=2"]);
    run(&[("PALS_RANKID", "0"), ("PALS_LOCAL_SIZE", "1")]).succeeded();
    run(&[("FLUX_TASK_RANK", "0"), ("FLUX_JOB_SIZE", "4")]).failed(1, &["Flux started 4 ranks"]);
}

#[test]
fn a_shell_in_a_slurm_step_gets_answers_without_mpi() {
    let step = [
        ("SLURM_STEP_ID", "0"),
        ("SLURM_STEP_NUM_TASKS", "4"),
        ("SLURM_PROCID", "0"),
        ("PMIX_RANK", "0"),
    ];
    let run = |flag: &str| support::run(Command::new(BINARY).arg(flag).envs(step));
    assert!(run("--help").succeeded().stdout.contains("Usage"));
    assert!(run("--version").succeeded().stdout.contains(env!("CARGO_PKG_VERSION")));
    run("--alga").failed(2, &["--alga"]);
}

#[test]
fn different_builds_are_refused_and_doctor_says_so_on_2_ranks() {
    let here = Scratch::new();
    // A shell makes the copy, so that no other test's child can inherit it open for writing.
    let script = r#"cp "$0" other && echo >> other"#;
    support::run(here.command(Command::new("sh"), "").args(["-c", script, BINARY])).succeeded();
    let run = |flag: &str| {
        support::run(
            support::mpirun(1, BINARY)
                .args([flag, ":", "-n", "1"])
                .arg(here.path("other"))
                .arg(flag),
        )
    };
    run("-q").failed(1, &["different builds", "rank 1"]);
    assert!(
        run("doctor").failed(1, &["1 problem"]).stdout.contains("put one binary on every host")
    );
}

#[test]
fn doctor_describes_a_launch_from_the_example_hostfile_on_4_ranks() {
    let (flag, name) =
        if support::is_open_mpi() { ("--hostfile", "openmpi") } else { ("-f", "mpich") };
    let hostfile = format!("{}/hostfiles/{name}-local.hosts", env!("CARGO_MANIFEST_DIR"));
    let text = support::run(support::launcher().args([
        flag,
        &hostfile,
        BINARY,
        "doctor",
        "--topology",
        "complete",
    ]))
    .succeeded()
    .stdout;
    for words in
        ["MPI", "mpirun", ": 4 ranks", "on all ranks", "6 within hosts", "latency", "bandwidth"]
    {
        assert!(text.contains(words), "no {words:?} in:\n{text}");
    }
}
