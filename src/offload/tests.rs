//! Offloading on simulated ranks, with messages delayed and reordered.

use std::cell::Cell;

use super::*;
use crate::call::set_up;
use crate::error::ErrorKind;
use crate::nodes::Nodes;
use crate::testing::Reordering;
use crate::transport::in_process;

/// Returns each rank's results, and the weight that it computed.
fn squares(
    ranks: &[Vec<f64>],
    seed: u64,
    fails: &dyn Fn(usize, f64) -> bool,
) -> Vec<(Result<Vec<f64>>, f64)> {
    let nodes = Rc::new(Nodes::blocks(ranks.len(), ranks.len()));
    let settings = set_up::shared(Options::new().max_tasks_per_rank(1), nodes).unwrap();
    in_process::run(ranks.iter().collect(), &mut Reordering::new(seed), async |endpoint, rows| {
        let (call, done) = (Call::new(&endpoint, &settings, Instant::now()), Cell::new(0.0));
        let mut objects = Objects::new(rows, |row: &f64| {
            done.set(done.get() + row);
            if fails(endpoint.rank, *row) { Err("it is too hot") } else { Ok(row * row) }
        });
        let routes = route(&call, Inventory::of(rows, endpoint.rank)).await.unwrap();
        let outcome = compute(&endpoint, routes, rows.len(), &mut objects).await;
        (outcome.map(|()| objects.into_results()), done.get())
    })
}

fn uneven() -> Vec<Vec<f64>> {
    [30_000, 0, 1, 5000, 40].map(|count| (0..count).map(|row| f64::from(row % 17)).collect()).into()
}

#[test]
fn results_come_back_in_order_from_evenly_loaded_ranks() {
    let (ranks, all) = (uneven(), uneven().concat().iter().sum::<f64>());
    for seed in 0..8 {
        for ((results, done), rows) in squares(&ranks, seed, &|_, _| false).into_iter().zip(&ranks)
        {
            assert_eq!(results.unwrap(), rows.iter().map(|row| row * row).collect::<Vec<_>>());
            assert!(done <= 1.01 * all / 5.0, "{done} of {all}");
        }
    }
}

#[test]
fn a_failure_on_own_rows_or_on_others_reaches_every_rank() {
    for failing in [0, 1] {
        for (outcome, _) in squares(&uneven(), 1, &|rank, row| rank == failing && row > 2.0) {
            let error = outcome.unwrap_err();
            assert_eq!((error.kind(), error.rank()), (ErrorKind::Compute, failing));
            assert!(error.cause().contains("too hot"));
        }
    }
}
