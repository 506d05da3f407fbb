//! Tasks with positions, judged on links that the planner is not given.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::{ErrorKind, Simulator};

/// Gives most tasks a position, on so coarse a grid that some share one.
pub(super) fn positioned(mut case: Case) -> Case {
    let mut random = ChaCha8Rng::seed_from_u64(case.options.seed);
    let sides = [(); 3].map(|()| [1, 3, 50][random.random_range(0..3)]);
    for task in case.ranks.iter_mut().flatten() {
        let position = sides.map(|side| f64::from(random.random_range(0..side)));
        task.position = random.random_bool(0.9).then_some(position);
        task.links = random.random_bool(0.3).then(Vec::new);
    }
    case.with(|options| {
        options.periods(sides.map(|side| f64::from(side * random.random_range(0..2))))
    })
}

/// A square's cells, each with `copies` tasks at its centre, and with no ids.
fn square(
    side: usize,
    copies: usize,
    ranks: usize,
    rank_of: impl Fn(usize) -> usize,
) -> Vec<Vec<Object>> {
    let mut all = vec![Vec::new(); ranks];
    for number in 0..side * side * copies {
        let (origin, cell) = (rank_of(number), number / copies);
        let position = Some([(cell % side) as f64, (cell / side) as f64, 0.0]);
        let index = all[origin].len();
        all[origin].push(Object { origin, index, weight: 1.0, position, ..Object::default() });
    }
    all
}

/// The pairs of tasks on different ranks that are a step of 1 apart, and those at one point.
fn separated(ranks: &[Vec<Object>]) -> [usize; 2] {
    let on_rank = |(rank, tasks): (usize, &Vec<Object>)| {
        tasks.iter().map(|task| (rank, task.position.unwrap())).collect::<Vec<_>>()
    };
    let all: Vec<_> = ranks.iter().enumerate().flat_map(on_rank).collect();
    [1.0, 0.0].map(|step| {
        let is_near = |one: &[f64; 3], other: &[f64; 3]| {
            (one[0] - other[0]).abs() + (one[1] - other[1]).abs() == step
        };
        all.iter()
            .map(|one| {
                all.iter().filter(|other| one.0 < other.0 && is_near(&one.1, &other.1)).count()
            })
            .sum()
    })
}

#[test]
fn a_scattered_square_becomes_tiles_and_then_stays() {
    let (simulator, mut ranks) =
        (Simulator::new(Options::new()), square(48, 1, 9, |cell| cell * 7 % 9));
    let report = simulator.balance(&mut ranks).unwrap();
    assert!(report.links_derived && report.balanced.imbalance <= 1.01);
    assert_eq!(report.balanced.cut, Some(separated(&ranks)[0] as f64));
    assert!(separated(&ranks)[0] <= 4 * 48 * 5 / 4, "{report:?}");
    let again = simulator.balance(&mut ranks).unwrap();
    assert_eq!(
        (again.rounds, again.links_derived, again.balanced.cut),
        (0, true, report.balanced.cut)
    );
}

#[test]
fn tasks_at_one_point_stay_together_unless_balance_needs_them_apart() {
    let mut ranks = square(12, 20, 4, |number| number % 4);
    let report = Simulator::new(Options::new().tolerance(0.03)).balance(&mut ranks).unwrap();
    let [neighbours, together] = separated(&ranks);
    assert!(report.balanced.imbalance <= 1.03 && together <= 4 * 100, "{together}");
    assert!(neighbours <= 2 * 12 * 20 * 20 * 5 / 4, "{neighbours}");

    let mut ranks = square(1, 3000, 6, |number| number % 5);
    let report = Simulator::new(Options::new()).balance(&mut ranks).unwrap();
    assert!(report.balanced.imbalance <= 1.01 && report.tasks_moved < 3000 / 2, "{report:?}");
}

#[test]
fn a_far_point_hides_no_others_at_any_scale() {
    for (spacing, far) in [(1.0, 1e200), (1e-9, -f64::MAX), (1e-310, 1.0)] {
        let mut ranks = square(48, 1, 9, |_| 0);
        let points = ranks[0].iter_mut().flat_map(|task| &mut task.position).flatten();
        points.for_each(|coordinate| *coordinate *= spacing);
        ranks[0][0].position = Some([far, 0.0, 0.0]);
        Simulator::new(Options::new()).balance(&mut ranks).unwrap();
        for task in ranks.iter_mut().flatten() {
            task.position = Some([(task.index % 48) as f64, (task.index / 48) as f64, 0.0]);
        }
        assert!(separated(&ranks)[0] <= 4 * 48 * 5 / 4, "{spacing:e} and {far:e}");
    }
}

#[test]
fn a_period_joins_the_ends() {
    let cut = |periods: &[f64]| {
        let plans = Simulator::new(Options::new().periods(periods).rounds(0)).plan(&square(
            8,
            1,
            2,
            |cell| cell / 32,
        ));
        plans.map(|plans| plans[0].report().initial.cut.unwrap()).map_err(|error| error.kind())
    };
    assert_eq!([cut(&[]), cut(&[8.0]), cut(&[0.0, 8.0, 5.0])], [Ok(8.0), Ok(8.0), Ok(16.0)]);
    for wrong in [&[-1.0][..], &[f64::NAN], &[f64::INFINITY], &[1.0; 4]] {
        assert_eq!(cut(wrong), Err(ErrorKind::InvalidOption));
    }
}

#[test]
fn links_that_are_given_decide() {
    let plan = |ranks: &[Vec<Object>]| Simulator::new(Options::new()).plan(ranks).unwrap();
    let mut ranks = links::square(12, 3, |row, _| row / 5);
    let expected: Vec<_> = plan(&ranks).iter().map(crate::Plan::destinations).collect();
    ranks.iter_mut().flatten().for_each(|task| task.position = Some([task.index as f64, 0.0, 0.0]));
    let plans = plan(&ranks);
    assert!(
        plans.iter().map(crate::Plan::destinations).eq(expected)
            && !plans[0].report().links_derived
    );
}

#[test]
fn a_plan_knows_the_ids_that_some_tasks_have() {
    let mut ranks = square(10, 1, 3, |cell| cell / 70);
    ranks
        .iter_mut()
        .flatten()
        .filter(|task| task.index % 2 == 1)
        .for_each(|task| task.links = Some(Vec::new()));
    for (plan, tasks) in Simulator::new(Options::new()).plan(&ranks).unwrap().iter().zip(&ranks) {
        for (task, rank) in tasks.iter().zip(plan.destinations()) {
            assert_eq!(plan.rank_of(task.id()), task.global_id().map(|_| rank));
        }
    }
}

#[test]
fn a_coordinate_that_is_not_finite_names_its_task() {
    for (value, options) in
        [(f64::NAN, Options::new()), (f64::NEG_INFINITY, Options::new().parts(5))]
    {
        let mut ranks = square(6, 1, 3, |cell| cell / 12);
        ranks[1][7].position = Some([0.0, value, 0.0]);
        let error = Simulator::new(options).plan(&ranks).unwrap_err();
        assert_eq!(
            (error.kind(), error.rank(), error.task()),
            (ErrorKind::InvalidTask, 1, Some(7))
        );
        assert!(error.cause().starts_with(&format!("its y coordinate is {value}")));
    }
}
