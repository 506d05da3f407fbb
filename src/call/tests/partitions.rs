//! The cut on graphs whose good partition is known by construction, from any start and at any scale.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::links::{cut_of, graph, owners, pieces};
use super::*;
use crate::{Effort, Simulator, StopReason};

/// A box of unit tasks with links of 1, each on the rank that `place` gives for its coordinates.
fn cells(
    shape: [usize; 3],
    ranks: usize,
    mut place: impl FnMut([usize; 3]) -> usize,
) -> Vec<Vec<Object>> {
    let steps = [shape[1] * shape[2], shape[2], 1];
    let at = |cell: usize| [0, 1, 2].map(|axis| cell / steps[axis] % shape[axis]);
    let all = 0..shape.iter().product();
    let ahead = |cell: usize| {
        (0..3)
            .filter(move |&axis| at(cell)[axis] + 1 < shape[axis])
            .map(move |axis| (cell, cell + steps[axis], 1.0))
    };
    graph(ranks, all.clone().map(|cell| place(at(cell))), all.flat_map(ahead))
}

fn planned(simulator: Simulator, ranks: &[Vec<Object>]) -> (Vec<Vec<Object>>, Report) {
    let mut ranks = ranks.to_vec();
    let report = simulator.balance(&mut ranks).unwrap();
    assert_eq!(report.stop_reason, StopReason::ToleranceMet, "{report:?}");
    (ranks, report)
}

fn cut(options: Options, ranks: &[Vec<Object>]) -> f64 {
    cut_of(&planned(Simulator::new(options), ranks).0).0
}

fn long() -> Options {
    Options::new().horizon(1e6)
}

/// Sixteen tiles of a square, of which one is three times as heavy.
fn hot_tile() -> Vec<Vec<Object>> {
    let mut ranks = cells([48, 48, 1], 16, |[x, y, _]| x / 12 * 4 + y / 12);
    ranks[5].iter_mut().for_each(|task| task.weight = 3.0);
    ranks
}

#[test]
fn every_start_leads_to_compact_parts_on_any_number_of_ranks() {
    for [across, down] in [[3, 1], [3, 2], [5, 3]] {
        let (ranks, shape) = (across * down, [14 * across, 14 * down, 1]);
        let tiles = 14.0 * (2 * ranks - across - down) as f64;
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let starts = [
            cells(shape, ranks, |_| ranks - 1),
            cells(shape, ranks, |[_, y, _]| y * ranks / shape[1]),
            cells(shape, ranks, |_| random.random_range(0..ranks)),
        ];
        for (start, tasks) in starts.iter().enumerate() {
            for (effort, bound) in [(Effort::Quick, 1.3), (Effort::Normal, 1.2)] {
                let cut = cut(long().effort(effort), tasks);
                assert!(
                    cut <= bound * tiles,
                    "{effort:?} from start {start} on {ranks}: {cut} for {tiles}"
                );
            }
        }
    }
}

#[test]
fn a_scattered_chain_too_long_to_gather_is_cut_into_stretches() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let chain = cells([64_000, 1, 1], 16, |_| random.random_range(0..16));
    assert!(cut(long().effort(Effort::Quick), &chain) <= 2.0 * 15.0);
}

#[test]
fn slabs_become_cubes_at_the_default_horizon() {
    let slabs = cells([16; 3], 8, |[x, _, _]| x / 2);
    assert!(cut(Options::new(), &slabs) <= 1.15 * 3.0 * 256.0);
}

#[test]
fn more_ranks_than_one_problem_takes_are_partitioned_in_tiers() {
    let (shape, tiles) = ([80, 60, 1], 4.0 * (2 * 300 - 20 - 15) as f64);
    let mut hot = cells(shape, 300, |[x, y, _]| x / 4 * 15 + y / 4);
    hot[..20].iter_mut().flatten().for_each(|task| task.weight = 2.0);
    for start in [cells(shape, 300, |_| 0), hot] {
        assert!(cut(Options::new().tolerance(0.07), &start) <= 1.25 * tiles);
    }
}

#[test]
fn parts_follow_speeds_and_each_weight() {
    let cold = cells([60, 40, 1], 3, |_| 0);
    // A half and two quarters.
    assert!(cut(long().speeds([1.0, 2.0, 1.0]), &cold) <= 1.15 * 70.0);
    let mut stripe = cells([60, 40, 1], 4, |[x, _, _]| x / 15);
    stripe[0].iter_mut().for_each(|task| task.further = vec![1.0]);
    // Stripes the other way.
    assert!(cut(long(), &stripe) <= 1.25 * 180.0);
}

#[test]
fn units_change_nothing() {
    let expected = owners(&planned(Simulator::new(Options::new()), &hot_tile()).0);
    for (weight, link, bytes) in [(1_i32 << 20, 1, 1), (1, 1 << 20, 1), (1, 1, 64)] {
        for scale in [|factor: f64| factor, f64::recip] {
            let (weight, link) = (scale(weight.into()), scale(f64::from(link)));
            let mut scaled = hot_tile();
            for task in scaled.iter_mut().flatten() {
                (task.weight, task.payload) = (task.weight * weight, task.payload.repeat(bytes));
                task.links.iter_mut().flatten().for_each(|own| own.1 *= link);
            }
            let options = Options::new().horizon(100.0 * bytes as f64 / link);
            assert!(
                owners(&planned(Simulator::new(options), &scaled).0) == expected,
                "{weight} {link} {bytes}"
            );
        }
    }
}

#[test]
fn a_few_huge_links_stay_whole_and_hide_no_others() {
    let plain = cells([48, 48, 1], 9, |_| 0);
    let glued = |glue: f64| {
        let mut ranks = plain.clone();
        ranks[0]
            .iter_mut()
            .step_by(37)
            .flat_map(|task| task.links.iter_mut().flatten())
            .for_each(|link| link.1 = glue);
        ranks
    };
    // Straight boundaries would cross the glue, so theirs is only a guide to the least cut.
    for glue in [1e4, 1e9, 1e15, 1e60] {
        assert!(cut(long(), &glued(glue)) <= 1.25 * 4.0 * 48.0, "{glue}");
    }
}

#[test]
fn a_longer_horizon_never_cuts_clearly_more() {
    for start in [hot_tile(), cells([48, 48, 1], 6, |_| 0)] {
        let cuts = [1.0, 10.0, 100.0, 1e4, 1e9, f64::INFINITY]
            .map(|steps| cut(Options::new().horizon(steps), &start));
        for (place, cut) in cuts.iter().enumerate() {
            assert!(cuts[..place].iter().all(|shorter| *cut <= 1.07 * shorter), "{cuts:?}");
        }
    }
}

#[test]
fn neighbouring_parts_share_a_node_however_ranks_are_laid_out() {
    let cold = cells([48, 48, 1], 16, |_| 0);
    for hosts in [|rank: u64| rank / 4, |rank: u64| rank % 4] {
        let simulator = Simulator::new(long()).nodes((0..16).map(hosts).collect::<Vec<_>>());
        let (after, report) = planned(simulator, &cold);
        let mut nodes = vec![Vec::new(); 4];
        (0..).zip(after).for_each(|(rank, tasks)| nodes[hosts(rank) as usize].extend(tasks));
        assert_eq!(report.balanced.cut_across_nodes, Some(cut_of(&nodes).0));
        assert!(cut_of(&nodes).0 <= 1.15 * 96.0, "{report:?}");
    }
}

#[test]
fn whole_components_move_whole() {
    // Twelve rings of 300, all on the first four of six ranks.
    let links = (0..3600).map(|task| (task, task / 300 * 300 + (task + 1) % 300, 1.0));
    let (_, report) =
        planned(Simulator::new(Options::new()), &graph(6, (0..3600).map(|task| task / 900), links));
    assert_eq!((report.balanced.cut, report.tasks_moved), (Some(0.0), 1200));
}

#[test]
fn no_rank_is_left_empty_beside_one_with_two_tasks() {
    let mut ranks = cells([3, 3, 1], 8, |_| 0);
    let report = Simulator::new(Options::new()).balance(&mut ranks).unwrap();
    assert_eq!((report.balanced.min, report.balanced.max), (1.0, 2.0));
}

#[test]
fn connected_parts_cost_little_more_or_are_warned_of() {
    let cost = |report: &Report| 100.0 * report.balanced.cut.unwrap() + report.bytes_moved as f64;
    let [(_, free), (after, whole)] = [false, true]
        .map(|is_set| planned(Simulator::new(Options::new().connected(is_set)), &hot_tile()));
    assert_eq!((whole.balanced.pieces, pieces(&after), &whole.warnings), (Some(16), 16, &vec![]));
    assert!(cost(&whole) <= 1.2 * cost(&free));

    // A rank without the hub can hold only single leaves.
    let star = graph(2, [0; 8], (1..8).map(|leaf| (0, leaf, 1.0)));
    let (_, report) = planned(Simulator::new(Options::new().connected(true)), &star);
    assert!(report.warnings[0].contains("there are 3 pieces beyond one a rank"), "{report:?}");
}

#[test]
fn ranks_that_cannot_be_connected_pay_little_for_trying() {
    // Forty rings of 30 to 225 tasks.
    let (mut links, mut count) = (Vec::new(), 0);
    for length in (30..230).step_by(5) {
        links.extend((0..length).map(|task| (count + task, count + (task + 1) % length, 1.0)));
        count += length;
    }
    let cold = graph(7, vec![0; count], links);
    let [free, tried] = [false, true].map(|is_set| cut(long().connected(is_set), &cold));
    assert!(tried <= 1.2 * free + 4.0, "{tried} for {free}");
}

#[test]
fn minor_components_do_not_join_a_drained_rank() {
    // The leaves of a star have no neighbour but its hub.
    let mut star = graph(3, (0..9).map(|task| task.min(1)), (1..9).map(|leaf| (0, leaf, 1.0)));
    star[0][0].pinned = true;
    let options = Options::new().connected(true).speeds([0.0, 1.0, 1.0]).max_tasks_per_rank(4);
    Simulator::new(options.rounds(1)).balance(&mut star).unwrap();
    assert_eq!(star.iter().map(Vec::len).collect::<Vec<_>>(), [1, 4, 4]);
}

#[test]
fn a_tight_count_keeps_parts_compact() {
    // Each rank needs half a tile from either half of the square.
    let mut ranks = cells([120, 120, 1], 36, |[x, y, _]| x / 20 * 6 + y / 20);
    ranks[..18].iter_mut().flatten().for_each(|task| task.weight = 1.3);
    let half_tiles = 120.0 * (5.0 + 11.0);
    assert!(cut(long().max_tasks_per_rank(404), &ranks) <= 1.15 * half_tiles);
}

#[test]
fn few_rounds_still_meet_the_tolerance() {
    for rounds in [1, 2, 10] {
        assert!(
            planned(Simulator::new(Options::new().rounds(rounds)), &hot_tile()).1.rounds <= rounds
        );
    }
}

#[test]
fn tasks_that_are_as_the_last_plan_left_them_stay() {
    let (simulator, mut ranks) = (Simulator::new(long()), hot_tile());
    let first = simulator.balance(&mut ranks).unwrap();
    let again = simulator.balance(&mut ranks).unwrap();
    assert_eq!(
        (again.rounds, again.tasks_moved, again.initial.cut, again.stop_reason),
        (0, 0, first.balanced.cut, first.stop_reason)
    );

    let (simulator, start) = (Simulator::new(long()), hot_tile());
    simulator.plan(&start).unwrap();
    let (plans, owners) = (simulator.plan(&ranks).unwrap(), owners(&ranks));
    for (plan, tasks) in plans.iter().zip(&ranks) {
        assert_eq!(plan.report().rounds, 0);
        assert!(
            tasks
                .iter()
                .flat_map(Task::task_links)
                .all(|(id, _)| plan.rank_of(id) == Some(owners[&id]))
        );
    }
    let changes: [fn(&mut Object); 3] = [
        |task| task.weight *= 1.01,
        |task| task.pinned = true,
        |task| task.links.get_or_insert_default().push((0, 1.0)),
    ];
    for change in changes {
        let mut changed = ranks.clone();
        change(&mut changed[3][7]);
        simulator.plan(&start).unwrap();
        assert!(simulator.plan(&changed).unwrap()[0].report().rounds > 0);
    }
}
