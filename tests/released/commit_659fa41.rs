//! What commit 659fa41 added.

use dlb_mpi::Effort;

use super::*;

implements!(
    Effort:
    Clone + Copy + Debug + Default + Eq + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static
);
implements!(Algorithm, Round, Seconds, StopReason: DeserializeOwned);

has_fields!(Loads { cut_across_nodes: Option<f64>, pieces: Option<u64> });
has_fields!(Report { links_derived: bool });

fn signatures<L: Into<Vec<f64>>, S: Into<Vec<Vec<f64>>>>() {
    let _: fn(Options, Effort) -> Options = Options::effort;
    let _: fn(Options, bool) -> Options = Options::connected;
    let _: fn(Options, usize) -> Options = Options::parts;
    let _: fn(Options, L) -> Options = Options::periods;
    let _: fn(Options, L) -> Options = Options::further_tolerances;
    let _: fn(Options, S) -> Options = Options::further_speeds;
}

#[test]
fn efforts_keep_their_numbers_and_their_default() {
    let efforts = [Effort::Quick, Effort::Normal, Effort::Thorough];
    assert_eq!(efforts.map(|effort| effort as usize), [0, 1, 2]);
    assert_eq!(Effort::default(), Effort::Normal);
}

#[derive(Serialize, Deserialize)]
struct Point(u8);

impl Task for Point {
    fn weight(&self) -> f64 {
        1.0
    }

    fn task_position(&self) -> Option<[f64; 3]> {
        Some([self.0.into(), 0.0, 0.0])
    }
}

#[test]
fn a_ring_of_points_is_cut_in_three_pieces() {
    let options = Options::new()
        .periods([12.0])
        .effort(Effort::Thorough)
        .connected(true)
        .horizon(f64::INFINITY);
    let mut ranks = [(0..12).map(Point).collect(), Vec::new(), Vec::new()];
    let report = Simulator::new(options).ranks_per_node(2).balance(&mut ranks).unwrap();
    let Loads { cut, cut_across_nodes, pieces, .. } = report.balanced;
    assert!(report.links_derived);
    assert_eq!((cut, cut_across_nodes, pieces), (Some(3.0), Some(2.0), Some(3)));
}

/// It begins in part 1, and has one of two weights.
#[derive(Serialize, Deserialize)]
struct Either(bool);

impl Task for Either {
    fn weight(&self) -> f64 {
        self.0.into()
    }

    fn further_weights(&self) -> impl Iterator<Item = f64> {
        std::iter::once((!self.0).into())
    }

    fn part(&self) -> Option<usize> {
        Some(1)
    }
}

#[test]
fn two_parts_get_their_shares_of_each_weight() {
    let options = Options::new()
        .parts(2)
        .further_tolerances([0.05])
        .speeds([1.0, 3.0])
        .further_speeds([vec![3.0, 1.0]]);
    let tasks = (0..16).map(|task| Either(task < 8)).collect();
    let plans = Simulator::new(options).plan(&[tasks, Vec::new(), Vec::new()]).unwrap();
    let parts = plans[0].destinations();
    assert_eq!([&parts[..8], &parts[8..]].map(|half| half.iter().sum::<usize>()), [6, 2]);
    assert_eq!((plans[0].report().tasks_moved, plans[0].exports().count()), (8, 0));
}

#[cfg(feature = "cli")]
#[path = "../support/mod.rs"]
mod support;

#[cfg(feature = "cli")]
mod command {
    use std::fs;
    use std::path::Path;
    use std::process::Command;

    use serde_json::Value;

    use super::support;

    /// Returns the report of a simulation of three ranks.
    fn simulate(folder: &Path, flags: &str) -> Value {
        let mut command = Command::new(env!("CARGO_BIN_EXE_dlb-mpi"));
        command.current_dir(folder).args(["simulate", "--ranks", "3", "--report", "-"]);
        let finished = support::run(command.args(flags.split_whitespace())).succeeded();
        serde_json::from_str(&finished.stdout).unwrap()
    }

    #[test]
    fn flags_and_report_fields_for_positions() {
        let folder = tempfile::tempdir().unwrap();
        let rows: String = (0..12).map(|x| format!("1,0,{x}\n")).collect();
        fs::write(folder.path().join("tasks.csv"), "weight,rank,x\n".to_owned() + &rows).unwrap();
        for effort in ["quick", "normal", "thorough"] {
            let flags = format!(
                "--ranks-per-node 2 --input tasks.csv --positions x --periods 12,0,0 --connected \
                 --horizon inf --effort {effort}"
            );
            let report = simulate(folder.path(), &flags);
            let figures = ["cut", "cut_across_nodes", "pieces"].map(|name| &report["final"][name]);
            assert_eq!(figures.map(Value::as_f64), [3.0, 2.0, 3.0].map(Some));
            assert_eq!(report["links_derived"], true);
        }
    }

    #[test]
    fn edge_lists_scotch_graphs_and_partitions() {
        let folder = tempfile::tempdir().unwrap();
        let chains = [
            ("chain.txt", "# A chain of six\n0 1\n1 2\n2 3\n3 4\n4 5\n"),
            ("chain.grf", "0\n6 10\n0 000\n1 1\n2 0 2\n2 1 3\n2 2 4\n2 3 5\n1 4\n"),
        ];
        fs::write(folder.path().join("old.part"), "2\n2\n0\n0\n1\n1\n").unwrap();
        for (name, text) in chains {
            fs::write(folder.path().join(name), text).unwrap();
            let report = simulate(folder.path(), &format!("--links {name}"));
            assert_eq!(report["final"]["cut"], 2.0, "{name}");
        }
        simulate(folder.path(), "--links chain.grf --input old.part --partition new.part");
        let partition = fs::read_to_string(folder.path().join("new.part")).unwrap();
        assert_eq!(partition, "2\n2\n0\n0\n1\n1\n");
    }
}
