//! Checkpoints, through restarts, signals and kills.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::process::Command;
use std::time::{Duration, Instant};

use rand::{Rng, SeedableRng};

use crate::scratch::{BINARY, ENDLESS, OUTPUTS, Row, Scratch, by_rank};
use crate::support::{self, Running, signal};

/// Each task, wherever it is.
fn tasks(rows: &[Row]) -> BTreeMap<String, (u64, u8, Option<u64>)> {
    let tasks: BTreeMap<_, _> = rows
        .iter()
        .map(|row| (row.id.clone(), (row.weight.to_bits(), row.pinned, row.bytes)))
        .collect();
    assert_eq!(tasks.len(), rows.len(), "a task is doubled");
    tasks
}

/// What the checkpoint holds, with every checksum verified.
fn saved_rows(here: &Scratch) -> Vec<Row> {
    here.simulate(&format!("--input saved --rounds 0 {OUTPUTS}")).succeeded();
    here.report();
    here.placed()
}

#[test]
fn a_checkpoint_of_many_ranks_8_restores_on_3_and_16() {
    let here = Scratch::new();
    here.mpirun(8, &format!("--mobility partial --checkpoint saved {OUTPUTS}")).succeeded();
    let original = here.placed();
    for ranks in [3, 16] {
        let finished = here.mpirun(ranks, &format!("--input saved {OUTPUTS}")).succeeded();
        let placed = here.placed();
        assert_eq!(tasks(&placed), tasks(&original));
        assert!(here.figure("/final/imbalance") <= 1.01 * here.figure("/imbalance_floor"));
        let pins = |rows: &[Row]| -> BTreeMap<_, _> {
            rows.iter()
                .filter(|row| row.pinned == 1)
                .map(|row| (row.id.clone(), row.rank % ranks))
                .collect()
        };
        assert_eq!(pins(&placed), pins(&original));
        assert_eq!(finished.stderr.contains("pinned to rank 7, which is gone"), ranks == 3);
    }
}

#[test]
fn the_cap_holds_while_a_checkpoint_of_many_ranks_8_restores_on_7() {
    let here = Scratch::new();
    here.simulate(
        "--ranks 8 --tasks-per-rank 100 --payload-bytes 16KiB --rounds 0 --checkpoint saved",
    )
    .succeeded();
    let original = tasks(&saved_rows(&here));
    // With no rounds, the assignment is that of the restore.
    let flags = format!("--input saved --rounds 0 --max-bytes-per-rank 2080KiB {OUTPUTS}");
    assert!(!here.mpirun(7, &flags).succeeded().stderr.contains("memory cap of"));
    let placed = here.placed();
    assert_eq!(tasks(&placed), original);
    assert_eq!(here.figure("/tasks_moved"), 0.0);
    let counts = by_rank(&placed, 7, |_| 1.0);
    assert_eq!(counts, [130.0, 112.0, 112.0, 112.0, 112.0, 111.0, 111.0]);
    here.simulate(&format!("--ranks 7 {flags}")).succeeded();
    assert_eq!(here.placed(), placed);
}

#[test]
fn a_cap_that_cannot_be_met_is_explained_and_loses_nothing() {
    let here = Scratch::new();
    for (rows, cause) in [
        ("a,0,1,0,9\nb,0,1,0,9\nc,1,1,0,9\n", "7 bytes more than all ranks have room for"),
        ("a,0,1,0,11\nb,0,1,0,1\nc,1,1,0,1\n", "one task alone has 11 bytes"),
        ("a,0,1,1,6\nb,0,1,1,6\nc,1,1,0,1\n", "pinned to rank 0 alone have 12 bytes"),
        ("a,0,1,0,6\nb,0,1,0,6\nc,1,1,0,6\n", "cannot be divided to fit"),
    ] {
        here.write("tasks.csv", format!("id,rank,weight,pinned,bytes\n{rows}"));
        here.simulate("--input tasks.csv --rounds 0 --checkpoint saved").succeeded();
        let flags = format!("--input saved --max-bytes-per-rank 10 {OUTPUTS}");
        let stderr = here.simulate(&flags).succeeded().stderr;
        assert!(stderr.contains(cause), "{stderr}");
        assert_eq!(here.placed().len(), 3);
    }
}

#[test]
fn the_version_1_fixture_opens_on_2_ranks() {
    let here = Scratch::new();
    here.link(
        "saved",
        concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/checkpoint-v1").as_ref(),
    );
    here.mpirun(2, &format!("--input saved --rounds 0 {OUTPUTS}")).succeeded();
    here.report();
    let expected = "id,rank,weight,pinned,bytes,from\na,0,1.5,1,20,0\nb,0,0.1,0,0,0\n\"é, ü\",0,2.0,1,3,0\nc,1,3.0,0,9,1\n";
    assert_eq!(here.read("placed.csv"), expected);
}

#[test]
fn a_damaged_shard_is_named_on_3_ranks() {
    let here = Scratch::new();
    here.mpirun(3, "--checkpoint saved").succeeded();
    let name = "saved/generation-1/shard-1";
    let mut bytes = fs::read(here.path(name)).unwrap();
    bytes[5000] ^= 0x10;
    for damaged in [&bytes[..], &bytes[..4000]] {
        here.write(name, damaged);
        here.mpirun(3, "--input saved").failed(2, &[name, "truncated or altered"]);
    }
    fs::remove_file(here.path(name)).unwrap();
    here.mpirun(2, "--input saved").failed(2, &[name, "missing"]);
}

#[test]
fn an_unshared_folder_can_be_read_but_not_written_on_2_ranks() {
    let here = Scratch::new();
    here.simulate("--ranks 3 --checkpoint lead/saved").succeeded();
    here.write("other/empty", "");
    let run = |flags: &str| {
        let mut command = support::launcher();
        for folder in ["lead", "other"] {
            command
                .args((folder == "other").then_some(":"))
                .args(["-n", "1", "-wdir"])
                .arg(here.path(folder));
            command.arg(BINARY).args(flags.split(' '));
        }
        support::run(&mut command)
    };
    run("--checkpoint saved").failed(1, &["rank 1", "all ranks share"]);
    run("--input saved --report ../report.json").succeeded();
    assert_eq!(here.figure("/tasks"), 300.0);
}

#[test]
fn a_signal_ends_the_round_and_checkpoints_on_3_ranks() {
    for name in ["USR1", "TERM"] {
        let here = Scratch::new();
        let mut job = here.start(3, &format!("{ENDLESS} -vv --checkpoint saved {OUTPUTS}"));
        job.await_line("[rank 0] info: round 3:");
        assert!(signal(job.rank_id(2), name));
        job.finish().succeeded();
        assert_eq!(here.report()["stop_reason"], "interrupted");
        let placement =
            |rows: Vec<Row>| -> Vec<_> { rows.into_iter().map(|row| (row.id, row.rank)).collect() };
        let placed = placement(here.placed());
        assert!(placed.len() == 6000 && placed == placement(saved_rows(&here)));
    }
}

#[test]
fn fifty_kills_lose_and_double_nothing_on_3_ranks() {
    const WRITING: &str = "[rank 0] info: writing the checkpoint";
    let here = Scratch::new();
    here.simulate("--ranks 3 --payload-bytes 64KiB --checkpoint saved").succeeded();
    let original = tasks(&saved_rows(&here));
    let start = |seed: usize| {
        let flags =
            "--input saved --checkpoint saved --algo sorted --literal --tolerance 0 --rounds 2 -vv";
        let mut command =
            here.command(support::mpirun(3, BINARY), &format!("{flags} --seed {seed}"));
        // Open MPI would otherwise wait a second or two after each kill.
        let mut job = Running::start(command.env("OMPI_MCA_odls_base_sigkill_timeout", "0"));
        ([0, 1, 2].map(|rank| job.rank_id(rank)), job)
    };
    // One whole run shows how long each part takes on this machine.
    let (_, mut job) = start(0);
    let began = Instant::now();
    job.await_line(WRITING);
    let before_writing = began.elapsed();
    job.await_line("[rank 0] info: wrote the checkpoint");
    let writing = began.elapsed() - before_writing;
    job.finish().succeeded();

    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(0);
    let (mut kills, mut torn_writes) = (0, 0);
    for attempt in 1..500 {
        let (processes, mut job) = start(attempt);
        let span: Duration = if attempt % 3 == 0 {
            before_writing + writing
        } else {
            job.await_line(WRITING);
            writing
        };
        std::thread::sleep(span.mul_f64(random.random_range(0.0..1.1)));
        // One rank, or all as in a power cut.
        let victim = random.random_range(0..6);
        (0..3)
            .filter(|&rank| victim == rank || victim >= 3)
            .for_each(|rank| _ = signal(processes[rank], "KILL"));
        kills += usize::from(job.was_aborted(&processes));
        let is_generation = |entry: &fs::DirEntry| entry.path().is_dir();
        torn_writes += usize::from(
            fs::read_dir(here.path("saved")).unwrap().flatten().filter(is_generation).count() > 1,
        );
        assert!(tasks(&saved_rows(&here)) == original, "attempt {attempt}");
        if kills >= 50 && torn_writes >= 5 {
            return println!(
                "{kills} kills, after {torn_writes} of which a half-written generation lay in the folder"
            );
        }
    }
    panic!("only {kills} kills landed, {torn_writes} of them during a write");
}

#[test]
fn two_jobs_without_locks_killed_200_times_always_leave_a_checkpoint() {
    let here = Scratch::new();
    // The two jobs' tasks differ, so a mixture of their shards would show.
    let flags = |job: usize| {
        format!(
            "simulate --ranks {} --tasks-per-rank 8 --payload-bytes 32KiB --rounds 0 --seed {job} -v --checkpoint saved",
            3 + job
        )
    };
    let whole = [0, 1].map(|job| {
        here.plain(&flags(job)).succeeded();
        tasks(&saved_rows(&here))
    });
    let start = |job: usize, locks: &str| {
        let mut command = here.command(Command::new(BINARY), &flags(job));
        Running::start(command.env("LD_PRELOAD", support::stand_ins()).env("STAND_IN_FLOCK", locks))
    };
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(0);
    let (mut kills, mut overlaps, mut span) = (0, 0, Duration::from_millis(10));
    for attempt in 0..2000 {
        let locks = ["fails", "local"][attempt % 2];
        let mut jobs = [0, 1].map(|job| start(job, locks));
        jobs[attempt / 2 % 2].await_line("[rank 0] info: writing the checkpoint");
        std::thread::sleep(span.mul_f64(random.random()));
        let names =
            || fs::read_dir(here.path("saved")).unwrap().flatten().map(|entry| entry.file_name());
        overlaps += usize::from(
            names().filter(|name| name.as_encoded_bytes().starts_with(b"draft")).count() > 1,
        );
        let victim = random.random_range(0..3);
        (0..2).filter(|&job| victim == job || victim == 2).for_each(|job| jobs[job].kill());
        let finished = jobs.map(Running::finish);
        assert!(
            finished.iter().all(|job| job.status.is_none_or(|status| status == 0)),
            "{finished:?}"
        );
        let killed = finished.iter().filter(|job| job.status.is_none()).count();
        // Follows how long a save takes on this machine.
        span = span.mul_f64(if killed > 0 { 1.05 } else { 0.8 });
        kills += killed;
        assert!(whole.contains(&tasks(&saved_rows(&here))), "attempt {attempt}");
        if kills >= 200 && overlaps >= 10 {
            start(0, locks).finish().succeeded();
            let has_shards =
                |name: &OsString| here.path("saved").join(name).join("shard-0").exists();
            assert_eq!(names().filter(has_shards).count(), 1, "the dead jobs' drafts stay");
            return;
        }
    }
    panic!("only {kills} kills landed, and the jobs wrote together {overlaps} times");
}
