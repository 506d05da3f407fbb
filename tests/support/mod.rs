//! Launches real MPI jobs, each with a time limit.
//!
//! Tests with `many_ranks` in their names need more than four.
#![allow(dead_code, reason = "each test binary uses its own part")]

use std::ffi::OsStr;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use dlb_mpi::mpi;
use tempfile::TempDir;
use wait_timeout::ChildExt;

const TIME_LIMIT: Duration = Duration::from_secs(300);
const LAUNCHER_GRACE: Duration = Duration::from_secs(10);
const CROWD: usize = 16;

pub fn is_open_mpi() -> bool {
    mpi::environment::library_version().unwrap().contains("Open MPI")
}

/// The launcher of the MPI that this build is linked to, for any number of ranks.
pub fn launcher() -> Command {
    let mut command = Command::new(std::env::var_os("MPIRUN").unwrap_or("mpirun".into()));
    if is_open_mpi() {
        command.args(["--oversubscribe", "--bind-to", "none"]);
    }
    command
}

pub fn mpirun(ranks: usize, program: impl AsRef<OsStr>) -> Command {
    let mut command = launcher();
    command.args(["-n", &ranks.to_string()]).arg(program);
    command
}

/// `stand_ins.c` as a library, for `LD_PRELOAD`.
pub fn stand_ins() -> &'static Path {
    static LIBRARY: LazyLock<PathBuf> = LazyLock::new(|| {
        let path = Path::new(env!("CARGO_TARGET_TMPDIR"))
            .join(concat!(env!("CARGO_CRATE_NAME"), "-stand-ins.so"));
        let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/support/stand_ins.c");
        assert!(
            Command::new("cc")
                .args(["-shared", "-fPIC", source, "-ldl", "-o"])
                .arg(&path)
                .status()
                .unwrap()
                .success()
        );
        path
    });
    &LIBRARY
}

/// As [`mpirun`], with a `setting` of the stand-ins.
pub fn mpirun_with(ranks: usize, setting: &str, program: impl AsRef<OsStr>) -> Command {
    let mut command = mpirun(ranks, "env");
    command.arg(format!("LD_PRELOAD={}", stand_ins().display())).arg(setting).arg(program);
    command
}

#[derive(Debug)]
pub struct Finished {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    #[track_caller]
    pub fn succeeded(self) -> Self {
        assert_eq!(self.status, Some(0), "\n{}\n{}", self.stdout, self.stderr);
        self
    }

    /// Checks the status, and that one error was printed, with all of `words` in it.
    #[track_caller]
    pub fn failed(self, status: i32, words: &[&str]) -> Self {
        let errors: Vec<&str> =
            self.stderr.lines().filter(|line| line.starts_with("error:")).collect();
        assert_eq!((self.status, errors.len()), (Some(status), 1), "\n{}", self.stderr);
        assert!(
            words.iter().all(|word| errors[0].contains(word)),
            "expected {words:?} in: {}",
            errors[0]
        );
        self
    }
}

/// A command under way, which is ended if the test does not wait for it.
pub struct Running {
    child: Child,
    folder: TempDir,
    _turn: File,
}

/// Jobs share the machine, except that a crowded one has it alone. A starved `mpirun` of Open MPI 4
/// misses a rank's finalize, and then fails a job that succeeded.
fn wait_for_turn(command: &Command) -> File {
    let ranks = command.get_args().skip_while(|&argument| argument != "-n").nth(1);
    let ranks = ranks.and_then(|ranks| ranks.to_str()?.parse().ok()).unwrap_or(1);
    let turn = File::create(Path::new(env!("CARGO_TARGET_TMPDIR")).join("launch.lock")).unwrap();
    if ranks >= CROWD { turn.lock() } else { turn.lock_shared() }.unwrap();
    turn
}

impl Running {
    pub fn start(command: &mut Command) -> Self {
        let _turn = wait_for_turn(command);
        let folder = TempDir::new().unwrap();
        let log = |name| File::create(folder.path().join(name)).unwrap();
        // Open MPI jobs that start together race to make one session folder.
        command
            .env("TMPDIR", folder.path())
            .stdin(Stdio::null())
            .stdout(log("out"))
            .stderr(log("err"));
        let child =
            command.spawn().unwrap_or_else(|error| panic!("cannot start {command:?}: {error}"));
        Self { child, folder, _turn }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn kill(&mut self) {
        self.child.kill().unwrap();
    }

    pub fn stderr(&self) -> String {
        self.read("err")
    }

    /// The rest of the line of standard error that begins with `start`, once there is one.
    pub fn await_line(&mut self, start: &str) -> String {
        let deadline = Instant::now() + TIME_LIMIT;
        loop {
            let (has_ended, stderr) = (self.child.try_wait().unwrap().is_some(), self.stderr());
            let mut whole_lines =
                stderr.split_inclusive('\n').filter_map(|line| line.strip_suffix('\n'));
            if let Some(rest) = whole_lines.find_map(|line| line.strip_prefix(start)) {
                return rest.to_owned();
            }
            assert!(!has_ended && Instant::now() < deadline, "no {start:?} in:\n{stderr}");
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    /// The process of a rank of `dlb-mpi -vv`.
    pub fn rank_id(&mut self, rank: usize) -> u32 {
        self.await_line(&format!("[rank {rank}] debug: process ")).parse().unwrap()
    }

    pub fn finish(mut self) -> Finished {
        let status = self.child.wait_timeout(TIME_LIMIT).unwrap();
        let status =
            status.unwrap_or_else(|| panic!("timed out after {TIME_LIMIT:?}\n{}", self.stderr()));
        Finished { status: status.code(), stdout: self.read("out"), stderr: self.stderr() }
    }

    /// Waits for the `ranks` of a job in which one may have been killed, and says whether the job
    /// failed. Open MPI 4's launcher now and then outlives all ranks of such a job, for ever.
    pub fn was_aborted(mut self, ranks: &[u32]) -> bool {
        let deadline = Instant::now() + TIME_LIMIT;
        while let Some(rank) = ranks.iter().position(|&process| is_alive(process)) {
            assert!(Instant::now() < deadline, "rank {rank} does not end\n{}", self.stderr());
            std::thread::sleep(Duration::from_millis(1));
        }
        let status = self.child.wait_timeout(LAUNCHER_GRACE).unwrap();
        if status.is_none() {
            println!("the launcher outlived its ranks:\n{}", self.stderr());
        }
        !status.is_some_and(|status| status.success())
    }

    fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.folder.path().join(name)).unwrap()).into_owned()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if matches!(self.child.try_wait(), Ok(None)) {
            // A launcher takes its ranks with it only if it is asked politely.
            signal(self.id(), "TERM");
            let _ = self.child.wait_timeout(LAUNCHER_GRACE);
            let _ = self.child.kill();
            let _ = self.child.wait();
        }
    }
}

/// A process that has ended stays a zombie until its parent collects it.
fn is_alive(process: u32) -> bool {
    let status = fs::read_to_string(format!("/proc/{process}/status"));
    status.is_ok_and(|status| !status.contains("State:\tZ"))
}

/// Whether the process was there to receive it.
pub fn signal(process: u32, name: &str) -> bool {
    let script = format!("kill -{name} {process}");
    Command::new("sh").args(["-c", &script]).stderr(Stdio::null()).status().unwrap().success()
}

pub fn run(command: &mut Command) -> Finished {
    Running::start(command).finish()
}

/// A path in the recorded data sets, which are not part of the project.
pub fn test_data(path: &str) -> PathBuf {
    Path::new(&std::env::var_os("DLB_TEST_DATA").expect("DLB_TEST_DATA must name the data folder"))
        .join(path)
}
