//! The example, which must end in one state however it is balanced.

use crate::support;

fn run(ranks: usize, flags: &[&str]) -> String {
    let example =
        std::env::current_exe().unwrap().parent().unwrap().with_file_name("examples/particles");
    assert!(example.exists(), "build the example first: cargo build --example particles");
    let small = ["--steps=40", "--cloud=10000", "--background=3000"];
    support::run(support::mpirun(ranks, &example).args(small).args(flags)).succeeded().stdout
}

/// Each run is its ranks, and its algorithm with any further flags.
fn end_alike(runs: &[(usize, &str)]) {
    let outputs = runs.iter().map(|&(ranks, algo)| {
        let text = run(ranks, &["--algo"].into_iter().chain(algo.split(' ')).collect::<Vec<_>>());
        assert_eq!(text.contains("subdomains moved: 0"), ranks == 1 || algo == "none", "{text}");
        text.lines().take(2).collect::<Vec<_>>().join(", ")
    });
    let outputs: Vec<String> = outputs.collect();
    assert!(
        outputs[0].contains("state: ") && outputs.iter().all(|output| *output == outputs[0]),
        "{outputs:?}"
    );
}

#[test]
fn the_particles_end_bit_for_bit_alike_on_1_and_2_ranks() {
    end_alike(&[
        (1, "none"),
        (1, "refine"),
        (2, "none"),
        (2, "greedy --every=4"),
        (2, "sorted --every=4"),
        (2, "refine"),
        (2, "refine --no-links"),
        (2, "refine --positions"),
        (2, "refine --every=4"),
        (2, "refine --every=4 --payback=100"),
    ]);
}

#[test]
fn the_particles_end_bit_for_bit_alike_on_many_ranks_5() {
    end_alike(&[
        (1, "none"),
        (5, "none"),
        (5, "sorted --every=4"),
        (5, "refine"),
        (5, "refine --no-links"),
        (5, "refine --positions"),
    ]);
}

#[test]
fn the_owners_are_drawn_for_each_way_to_plan_on_3_ranks() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("owners.svg");
    run(3, &["--draw", path.to_str().unwrap()]);
    let picture = std::fs::read_to_string(path).unwrap();
    assert!(
        ["By cost alone", "By positions", "By links"].iter().all(|title| picture.contains(title))
    );
    assert_eq!(picture.matches("<path fill=\"#").count(), 3 * 3, "a colour for each rank");
}

#[test]
fn the_reacting_flow_ends_bit_for_bit_alike_with_offloading_on_3_ranks() {
    let example =
        std::env::current_exe().unwrap().parent().unwrap().with_file_name("examples/reacting_flow");
    let finished = support::run(support::mpirun(3, &example).args(["--cells=600", "--steps=4"]));
    assert!(finished.succeeded().stdout.contains("the states are the same, bit for bit"));
}
