//! `end_step` and `offload` on real ranks.

use dlb_mpi::mpi::traits::*;
use dlb_mpi::{Balancer, ErrorKind, Options, Plan, Simulator, Task};
use serde::{Deserialize, Serialize};

use crate::heap;
use crate::ranks::on_ranks;

#[derive(Serialize, Deserialize)]
struct Block(u64, f64);

impl Task for Block {
    fn weight(&self) -> f64 {
        self.1
    }

    fn global_id(&self) -> Option<u64> {
        Some(self.0)
    }
}

/// Its two ranks are simulated, since so many reductions take minutes on a busy machine.
#[test]
fn memory_stays_flat_over_10000_steps() {
    on_ranks(1, |_| {
        let mut simulator = Simulator::new(Options::new());
        let mut ids = 0..;
        let mut ranks =
            [(); 2].map(|()| ids.by_ref().take(100).map(|id| Block(id, 1.0)).collect::<Vec<_>>());
        let (mut plans, mut peaks) = (0, Vec::new());
        for step in 0..10_000 {
            // The oldest task makes way for one whose cost goes by its rank and the season.
            for (rank, blocks) in ranks.iter_mut().enumerate() {
                let is_hot = step / 200 % 2 == rank;
                blocks.remove(0);
                blocks.extend(ids.next().map(|id| Block(id, if is_hot { 2.0 } else { 1.0 })));
            }
            if let Some(made) = simulator.end_step(&ranks).unwrap() {
                let blocks = std::mem::take(&mut ranks).into_iter().flatten();
                let destinations = made.iter().flat_map(Plan::destinations);
                blocks.zip(destinations).for_each(|(block, rank)| ranks[rank].push(block));
                plans += 1;
            }
            peaks.extend((step % 5000 == 4999).then(heap::peak_bytes));
        }
        assert!(plans >= 50 && peaks[1] < peaks[0] + 20_000, "{plans} plans, {peaks:?}");
    });
}

#[test]
fn balance_step_follows_a_jump_and_then_rests_on_2_ranks() {
    on_ranks(2, |world| {
        let mut balancer = Balancer::new(world, Options::new()).unwrap();
        let first = 100 * world.rank() as u64;
        let mut blocks: Vec<Block> = (first..first + 100).map(|id| Block(id, 1.0)).collect();
        let mut planned = Vec::new();
        for step in 0..20 {
            let seconds = |id| if step >= 10 && id < 100 { 300.0 } else { 100.0 };
            blocks.iter_mut().for_each(|block| block.1 = seconds(block.0));
            planned.extend(balancer.balance_step(&mut blocks).unwrap().map(|_| step));
        }
        let load: f64 = blocks.iter().map(|block| block.1).sum();
        assert!(planned == [10] && (load - 20_000.0).abs() < 1000.0, "{planned:?}, {load}");
    });
}

#[test]
fn a_panic_in_offloaded_work_fails_the_call_on_all_3_ranks() {
    on_ranks(3, |world| {
        let mut balancer = Balancer::new(world, Options::new()).unwrap();
        let rows = vec![1.0; if world.rank() == 0 { 300 } else { 0 }];
        let fails =
            |_: &f64| if world.rank() == 2 { panic!("as planned") } else { Ok::<_, String>(()) };
        let error = balancer.offload(&rows, fails).unwrap_err();
        assert_eq!((error.kind(), error.rank()), (ErrorKind::Compute, 2));
        let ranks = balancer.offload(&rows, |_| Ok::<_, String>(world.rank())).unwrap();
        assert_eq!(ranks.iter().sum::<i32>(), rows.len() as i32);
    });
}
