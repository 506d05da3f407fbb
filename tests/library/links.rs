//! Tasks with ids and links.

use std::collections::BTreeMap;

use dlb_mpi::mpi::topology::SimpleCommunicator;
use dlb_mpi::mpi::traits::*;
use dlb_mpi::{Algorithm, Balancer, ErrorKind, Options, Simulator, Task};
use serde::{Deserialize, Serialize};

use crate::ranks::{all_ids, on_ranks};

const SIDE: usize = 18;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Block {
    id: u64,
    weight: f64,
    links: Vec<(u64, f64)>,
}

impl Task for Block {
    fn weight(&self) -> f64 {
        self.weight
    }

    fn global_id(&self) -> Option<u64> {
        Some(self.id)
    }

    fn task_links(&self) -> impl Iterator<Item = (u64, f64)> {
        self.links.iter().copied()
    }
}

/// Unlike any position, so that one taken for the other shows.
fn id_of(place: usize) -> u64 {
    1000 + 7 * place as u64
}

/// A square with a heavy corner, in which each link is listed at one end only.
fn square() -> impl Iterator<Item = Block> {
    (0..SIDE * SIDE).map(|place| {
        let (row, column) = (place / SIDE, place % SIDE);
        let next = [(column + 1 < SIDE, place + 1), (row + 1 < SIDE, place + SIDE)];
        let links = next.into_iter().filter(|(is_inside, _)| *is_inside);
        Block {
            id: id_of(place),
            weight: if row + column < SIDE / 2 { 4.0 } else { 1.0 },
            links: links.map(|(_, other)| (id_of(other), (8 + place % 3) as f64)).collect(),
        }
    })
}

/// Every rank's blocks: in stripes, in stripes with the last rank empty, and scattered.
fn layouts(world: &SimpleCommunicator) -> [Vec<Vec<Block>>; 3] {
    let ranks = world.size() as usize;
    let deal = |owner: &dyn Fn(usize) -> usize| {
        let mut blocks = vec![Vec::new(); ranks];
        square().enumerate().for_each(|(place, block)| blocks[owner(place)].push(block));
        blocks
    };
    [
        deal(&|place| place * ranks / (SIDE * SIDE)),
        deal(&|place| place * (ranks - 1) / (SIDE * SIDE)),
        deal(&|place| (place + place / SIDE) % ranks),
    ]
}

/// The rank that holds each id, by MPI alone.
fn owners(world: &SimpleCommunicator, blocks: &[Block]) -> BTreeMap<u64, usize> {
    let all = all_ids(world, blocks.iter().map(|block| block.id << 8 | world.rank() as u64));
    assert_eq!(all.len(), SIDE * SIDE);
    all.into_iter().map(|entry| (entry >> 8, entry as u8 as usize)).collect()
}

fn matches_the_simulator(world: &SimpleCommunicator) {
    let rank = world.rank() as usize;
    for mut simulated in layouts(world) {
        let (mut blocks, options) = (simulated[rank].clone(), Options::new().seed(5));
        let expected = Simulator::new(options.clone()).balance(&mut simulated).unwrap();
        let report = Balancer::new(world, options).unwrap().balance(&mut blocks).unwrap();
        assert_eq!(blocks, simulated[rank]);
        assert_eq!((report.initial, report.balanced), (expected.initial, expected.balanced));
        assert!(report.tasks_moved > 0 && report.balanced.cut.is_some(), "{report:?}");
    }
}

#[test]
fn linked_tasks_end_where_the_simulator_puts_them_on_2_ranks() {
    on_ranks(2, matches_the_simulator);
}

#[test]
fn linked_tasks_end_where_the_simulator_puts_them_on_many_ranks_7() {
    on_ranks(7, matches_the_simulator);
}

#[test]
fn a_plan_tells_arrivals_and_where_every_neighbour_ends_on_4_ranks() {
    on_ranks(4, |world| {
        let rank = world.rank() as usize;
        for algorithm in [Algorithm::Greedy, Algorithm::Sorted, Algorithm::Refine] {
            let mut balancer = Balancer::new(world, Options::new().algorithm(algorithm)).unwrap();
            for layout in layouts(world) {
                let (before, mut after) = (&layout[rank], layout[rank].clone());
                let plan = balancer.plan(before).unwrap();
                let report = balancer.migrate(&plan, &mut after).unwrap();
                let (first, last) = (owners(world, before), owners(world, &after));

                let ends: Vec<usize> = before.iter().map(|block| last[&block.id]).collect();
                assert_eq!(plan.destinations(), ends);
                assert!(plan.exports().all(|export| export.id == Some(before[export.task].id)));
                let arrivals = after.iter().filter(|block| first[&block.id] != rank);
                assert_eq!(
                    plan.imports().map(|import| (import.id, import.from)).collect::<Vec<_>>(),
                    arrivals.map(|block| (Some(block.id), first[&block.id])).collect::<Vec<_>>()
                );

                let mut cut = 0.0;
                for block in square() {
                    for (other, bytes) in block.task_links() {
                        let pair = [block.id, other];
                        let is_near = pair.iter().any(|id| first[id] == rank || last[id] == rank);
                        for id in
                            pair.into_iter().filter(|&id| is_near || plan.rank_of(id).is_some())
                        {
                            assert_eq!(plan.rank_of(id), Some(last[&id]), "{algorithm:?} {id}");
                        }
                        cut += if last[&block.id] == last[&other] { 0.0 } else { bytes };
                    }
                }
                assert_eq!((report.balanced.cut, plan.rank_of(1)), (Some(cut), None));
            }
        }
    });
}

#[test]
fn a_bad_id_or_link_gives_every_rank_the_same_error_on_3_ranks() {
    type Spoil = fn(&mut Vec<Block>);
    fn twin(id: u64) -> Block {
        Block { id, weight: 1.0, links: Vec::new() }
    }
    on_ranks(3, |world| {
        let [good, ..] = layouts(world);
        let (rank, mut balancer) =
            (world.rank() as usize, Balancer::new(world, Options::new()).unwrap());
        let faults: [(Spoil, u64); 4] = [
            (|blocks| blocks[5].links.push((424_242, 1.0)), 424_242),
            (|blocks| blocks.push(twin(id_of(3))), id_of(3)),
            (|blocks| blocks.push(twin(blocks[0].id)), good[1][0].id),
            (|blocks| blocks[5].links.push((id_of(3), f64::NAN)), id_of(3)),
        ];
        for (spoil, id) in faults {
            let mut bad = good.clone();
            spoil(&mut bad[1]);
            let mut blocks = bad[rank].clone();
            let error = balancer.balance(&mut blocks).unwrap_err();
            // Every rank works this one out alike.
            assert_eq!(error, Simulator::new(Options::new()).plan(&bad).unwrap_err());
            assert_eq!((error.kind(), error.rank()), (ErrorKind::InvalidTask, 1));
            assert!(error.cause().contains(&format!("id {id}")), "{error}");
            assert!(blocks.iter().map(|block| block.id).eq(bad[rank].iter().map(|block| block.id)));
        }
        assert!(balancer.balance(&mut good[rank].clone()).unwrap().tasks_moved > 0);
    });
}
