//! The flags.

use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgAction, Args, Parser, Subcommand, ValueEnum};

use super::formats::{Choice, CoordinateNames, parse_choice, parse_positions, parse_size};
use super::layout::Layout;
use super::workload::{Mobility, Weights};

const EXAMPLES: &str = "\
Examples:
  mpirun -n 128 dlb-mpi --algo sorted
      Balance the paper's workload with SortedGreedy.
  mpirun -n 32 dlb-mpi --input tasks.csv --assignment placed.csv --report report.json
      Balance your own task list, and keep the result.
  mpirun -n 32 dlb-mpi --input tasks.csv --links links.csv --assignment placed.csv
      Keep linked tasks together.
  mpirun -n 32 dlb-mpi --input tasks.csv --positions x,y,z --html run.html
      Keep near tasks together, and draw who owns them.
  dlb-mpi simulate --ranks 4096 --weights heavy-tailed
      Run the same protocol in one process, with no launcher.
  srun --mpi=pmix dlb-mpi --input saved --checkpoint saved
      Restart from a checkpoint, on any number of ranks.
  mpirun --hostfile hosts dlb-mpi doctor
      Check the launch and the network.
  dlb-mpi replay --input vt-folder --html replay.html
      See what balancing would have saved a recorded application.

Exit status: 0 done, 2 bad flags or input, 1 any other failure.";

/// Balances indivisible tasks of real-valued weight over the ranks of an MPI job.
#[derive(Debug, Parser)]
#[command(name = "dlb-mpi", version, after_help = EXAMPLES, args_conflicts_with_subcommands = true)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub job: Job,
}

impl Cli {
    /// Of a command that runs over MPI.
    pub fn network(&self) -> &Network {
        match &self.command {
            Some(Command::Doctor(network)) => network,
            _ => &self.job.balancing.network,
        }
    }
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Balance in one process, with the same flags and result as under mpirun
    Simulate(Box<Simulate>),
    /// Check the launch and the cluster; run it under your launcher
    Doctor(Network),
    /// See whether balancing would have helped, by running through a vt recording
    Replay(Box<Replay>),
    /// Run the experiments of Demirel and Sbalzarini's paper
    Paper(Paper),
    /// Print shell completions
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the man page
    Man,
}

#[derive(Debug, Args)]
pub struct Simulate {
    #[command(flatten)]
    pub layout: Layout,
    /// Also report λ of the schedule's round matrix, and the paper's bound on rounds
    #[arg(long, conflicts_with = "speeds")]
    pub spectrum: bool,
    #[command(flatten)]
    pub job: Job,
}

#[derive(Debug, Args)]
pub struct Replay {
    /// A folder of vt files, or FOLDER/STEM where it holds several recordings
    #[arg(long, value_name = "DIR")]
    pub input: PathBuf,
    #[command(flatten)]
    pub layout: Layout,
    /// Accept a recording of more ranks; rank r goes to r mod N
    #[arg(long)]
    pub fold: bool,
    /// Also use these parts of a vt recording, with commas between
    #[arg(long, value_enum, value_name = "LIST", value_delimiter = ',')]
    pub vt_fields: Vec<VtField>,
    #[command(flatten)]
    pub payload: PayloadSize,
    /// For the row of end_step: what a byte costs a rank, on a cut link or in a move
    #[arg(long, value_name = "S", default_value_t = 1e-9)]
    pub seconds_per_byte: f64,
    /// For the row of end_step: the fixed cost of a rebalancing
    #[arg(long, value_name = "S", default_value_t = 1e-3)]
    pub seconds_per_plan: f64,
    /// Write each phase's figures as JSON; - is standard output
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
    /// Write a page of charts; - is standard output
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    #[command(flatten)]
    pub verbosity: Verbosity,
    #[command(flatten)]
    pub balancing: Balancing,
}

#[derive(Debug, Args)]
pub struct Paper {
    /// Few repeats and rounds, for a first look
    #[arg(long)]
    pub quick: bool,
    /// Where the tables and figures go
    #[arg(long, value_name = "DIR", default_value = "paper-results")]
    pub output: PathBuf,
    /// The page with all of them [default: paper.html in that folder]
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// Seeds everything random
    #[arg(long, value_name = "S", default_value_t = 0)]
    pub seed: u64,
    #[command(flatten)]
    pub verbosity: Verbosity,
}

#[derive(Debug, Args)]
pub struct Job {
    #[command(flatten)]
    pub balancing: Balancing,
    #[command(flatten)]
    pub tasks: Tasks,
    #[command(flatten)]
    pub output: Output,
}

impl Job {
    /// Whether each task's row in the input is needed later.
    pub fn needs_rows(&self) -> bool {
        self.tasks.names_links() || self.output.partition.is_some()
    }
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Balancing", allow_negative_numbers = true)]
pub struct Balancing {
    /// How a pair of ranks splits its tasks [default: refine; for replay, each in turn]
    #[arg(long, value_enum)]
    pub algo: Option<Algo>,
    /// Follow the paper's pseudocode, in which a pair can end up worse; for greedy and sorted
    #[arg(long)]
    pub literal: bool,
    #[command(flatten)]
    pub network: Network,
    /// Most sweeps over all colours
    #[arg(long, value_name = "K", default_value_t = 200)]
    pub rounds: usize,
    /// Stop at max/mean <= 1 + T; with 0, go on while anything improves [default: 0.01]
    #[arg(long, value_name = "T")]
    pub tolerance: Option<f64>,
    /// Steps for which the placement will last; with links, refine minimises H * cut + bytes moved.
    /// With inf, moves cost nothing: a fresh partition [default: 100]
    #[arg(long, value_name = "H", value_parser = parse_horizon)]
    pub horizon: Option<f64>,
    /// With links, how much time to spend on a lower cost
    #[arg(long, value_enum, value_name = "LEVEL", default_value_t = EffortName::Normal)]
    pub effort: EffortName,
    /// Make each rank's tasks one linked piece, and warn where that fails
    #[arg(long)]
    pub connected: bool,
    /// The length after which each direction of the positions repeats, as in 1,1,0; 0 where none does
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    pub periods: Vec<f64>,
    /// When objects travel
    #[arg(long, value_enum, value_name = "WHEN", default_value_t = Migrate::Once)]
    pub migrate: Migrate,
    /// Relative speed of each rank, with commas or in a file; 0 drains a rank
    #[arg(long, value_name = "LIST")]
    pub speeds: Option<String>,
    /// Memory cap on each rank's tasks and shared blocks, such as 2GiB
    #[arg(long, value_name = "B", value_parser = parse_size)]
    pub max_bytes_per_rank: Option<u64>,
    /// Least number of tasks that a working rank ends with
    #[arg(long, value_name = "K")]
    pub min_tasks_per_rank: Option<u64>,
    /// Greatest number of tasks that a rank ends with
    #[arg(long, value_name = "K")]
    pub max_tasks_per_rank: Option<u64>,
    /// Budget of bytes moved, over all ranks
    #[arg(long, value_name = "B", value_parser = parse_size)]
    pub max_moved_bytes: Option<u64>,
    /// Bound on each rank's buffers during migration
    #[arg(long, value_name = "B", value_parser = parse_size, default_value = "64MiB")]
    pub window_bytes: u64,
}

#[derive(Debug, Args)]
pub struct Network {
    /// Which ranks meet
    #[arg(long, value_enum, value_name = "NAME", default_value_t = TopologyName::Auto)]
    pub topology: TopologyName,
    /// Your own graph of ranks: an edge list, or METIS format
    #[arg(long, value_name = "FILE", conflicts_with = "topology")]
    pub graph: Option<PathBuf>,
    /// Seeds everything random
    #[arg(long, value_name = "S", default_value_t = 0)]
    pub seed: u64,
    /// Seconds that a rank waits for another before it ends the job [default: 600 inside a call;
    /// a rank that is late for one is only named]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    pub timeout: Option<Duration>,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Tasks")]
pub struct Tasks {
    /// A CSV task list, a folder of vt files, a checkpoint, or a partition or Scotch mapping of the graph
    /// of --links [default: the tasks that --links names, or else generated ones]
    #[arg(long, value_name = "PATH")]
    pub input: Option<PathBuf>,
    /// What the task list calls its columns, as in weight=cost,rank=owner [default: recognised by name]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = parse_choice, requires = "input")]
    pub columns: Vec<Choice>,
    /// Links between tasks: a table of a,b,weight, an edge list, a METIS, Scotch or Matrix Market graph,
    /// or a METIS mesh
    ///
    /// A table or an edge list names tasks by id. A graph's vertex k, or a mesh's element k, is row k
    /// of the task list. With no --input, the file is the task list too.
    #[arg(long, value_name = "FILE")]
    pub links: Option<PathBuf>,
    /// Link a mesh's elements only if they share so many nodes, as with mpmetis -ncommon [default: 1]
    #[arg(long, value_name = "K", requires = "links", value_parser = clap::value_parser!(u32).range(1..))]
    pub common_nodes: Option<u32>,
    /// One to three columns of coordinates, as in x,y,z. Near tasks are kept together, unless there
    /// are links
    #[arg(long, value_name = "LIST", value_parser = parse_positions, requires = "input")]
    pub positions: Option<CoordinateNames>,
    /// Also use these parts of a vt recording, with commas between
    #[arg(long, value_enum, value_name = "LIST", value_delimiter = ',', requires = "input")]
    pub vt_fields: Vec<VtField>,
    /// The phase of a vt recording [default: the first]
    #[arg(long, value_name = "P", requires = "input")]
    pub phase: Option<u64>,
    /// Accept input from more ranks than the job has; rank r goes to r mod N
    #[arg(long)]
    pub fold: bool,
    #[command(flatten)]
    pub generator: Generator,
    #[command(flatten)]
    pub payload: PayloadSize,
}

impl Tasks {
    /// The columns that `--positions` names.
    pub fn coordinates(&self) -> &[String] {
        self.positions.as_ref().map_or(&[], |names| &names.0)
    }

    pub fn names_links(&self) -> bool {
        self.links.is_some() || self.vt_fields.contains(&VtField::Links)
    }
}

#[derive(Clone, Copy, Debug, Args)]
pub struct Generator {
    /// Tasks to generate for each rank [default: 100]
    #[arg(long, value_name = "M", conflicts_with = "input")]
    tasks_per_rank: Option<u32>,
    /// Generated weights: uniform[:LOW,HIGH], skewed[:SPREAD], heavy-tailed[:SHAPE] or one-rank
    /// [default: uniform]
    ///
    /// uniform is the paper's, on [0,100]. skewed scales those from 1-SPREAD on the first rank to
    /// 1+SPREAD on the last (0.3). heavy-tailed is Pareto from 1 (shape 1.5). one-rank puts all
    /// of the uniform tasks on rank 0.
    #[arg(long, value_name = "SPEC", conflicts_with = "input")]
    weights: Option<Weights>,
    /// Whether some generated tasks are pinned [default: full]
    #[arg(long, value_enum, conflicts_with = "input")]
    mobility: Option<Mobility>,
}

impl Generator {
    pub fn tasks_per_rank(self) -> u32 {
        self.tasks_per_rank.unwrap_or(100)
    }

    pub fn weights(self) -> Weights {
        self.weights.unwrap_or(Weights::PAPER)
    }

    pub fn mobility(self) -> Mobility {
        self.mobility.unwrap_or(Mobility::Full)
    }

    /// One of those that the user has given.
    pub fn given_flag(self) -> Option<&'static str> {
        (self.tasks_per_rank.map(|_| "--tasks-per-rank"))
            .or(self.weights.map(|_| "--weights"))
            .or(self.mobility.map(|_| "--mobility"))
    }
}

#[derive(Clone, Copy, Debug, Args)]
pub struct PayloadSize {
    /// Object size where the input gives none [default: 1024]
    #[arg(long, value_name = "B", value_parser = parse_size)]
    payload_bytes: Option<u64>,
}

impl PayloadSize {
    pub fn bytes(self) -> u64 {
        self.payload_bytes.unwrap_or(1024)
    }

    /// The default is no measure to weigh links against.
    pub fn is_given(self) -> bool {
        self.payload_bytes.is_some()
    }
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Output")]
pub struct Output {
    /// Write each task's final rank as CSV; - is standard output
    #[arg(long, value_name = "FILE")]
    pub assignment: Option<PathBuf>,
    /// Write each task's final rank on a line, in the input's order, as METIS does; - is standard output
    #[arg(long, value_name = "FILE")]
    pub partition: Option<PathBuf>,
    /// Write all figures as JSON; - is standard output
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
    /// Write a page of charts; - is standard output
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// Save the tasks here at the end, or early on SIGTERM or SIGUSR1; --input reads them back
    #[arg(long, value_name = "DIR")]
    pub checkpoint: Option<PathBuf>,
    #[command(flatten)]
    pub verbosity: Verbosity,
}

#[derive(Clone, Copy, Debug, Args)]
pub struct Verbosity {
    /// Log each stage and round; twice, from every rank
    #[arg(short, long, action = ArgAction::Count)]
    pub verbose: u8,
    /// Print no summary and no progress
    #[arg(short, long, conflicts_with = "verbose")]
    pub quiet: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Algo {
    /// The paper's Greedy
    Greedy,
    /// The paper's SortedGreedy: even, but moves nearly every task
    Sorted,
    /// Reach the tolerance while moving few bytes and cutting few links
    Refine,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum TopologyName {
    /// Fast mixing for any rank count, within nodes first
    Auto,
    /// Each rank and the next
    Ring,
    /// The squarest 2-D torus
    Torus,
    /// Ranks that differ in one bit
    Hypercube,
    /// Every pair
    Complete,
    /// The paper's: random edges until connected
    Random,
    /// Fresh random matchings
    Matching,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Migrate {
    /// After planning, straight to the final rank
    Once,
    /// In every step, between neighbours only
    EachStep,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum VtField {
    /// Messages between tasks
    Links,
    /// The shared block of memory that each task needs
    Blocks,
    /// Each subphase's time as a weight; beyond 8, the shortest are added up as the eighth
    Subphases,
    /// Which ranks share a node, for simulate and replay
    Nodes,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum EffortName {
    /// For a placement that will not last long
    Quick,
    /// A few percent cheaper than quick
    Normal,
    /// A few percent cheaper again, in about ten times the time
    Thorough,
}

fn parse_horizon(text: &str) -> Result<f64, String> {
    let steps = text.trim().parse().ok().filter(|steps| *steps >= 0.0);
    steps.ok_or_else(|| "expected a number of steps from 0 to inf".to_owned())
}

fn parse_seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.strip_suffix('s').unwrap_or(text).trim().parse().ok();
    let duration = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration
        .filter(|duration| !duration.is_zero())
        .ok_or_else(|| "expected a positive number of seconds".to_owned())
}
