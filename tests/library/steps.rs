//! `end_step` and `offload` on real ranks.

use dlb_mpi::mpi::traits::*;
use dlb_mpi::{Balancer, ErrorKind, Options, Task};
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

#[test]
fn memory_stays_flat_over_10000_steps_on_2_ranks() {
    on_ranks(2, |world| {
        let mut balancer = Balancer::new(world, Options::new()).unwrap();
        let mut ids = (world.rank() as u64..).step_by(2);
        let mut blocks: Vec<Block> = ids.by_ref().take(100).map(|id| Block(id, 1.0)).collect();
        let (mut plans, mut peaks) = (0, Vec::new());
        for step in 0..10_000 {
            // The oldest task makes way for one whose cost goes by its rank and the season.
            let is_hot = step / 200 % 2 == world.rank();
            blocks.remove(0);
            blocks.extend(ids.next().map(|id| Block(id, if is_hot { 2.0 } else { 1.0 })));
            plans += usize::from(balancer.balance_step(&mut blocks).unwrap().is_some());
            peaks.extend((step % 5000 == 4999).then(heap::peak_bytes));
        }
        assert!(plans >= 50 && peaks[1] < peaks[0] + 20_000, "{plans} plans, {peaks:?}");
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
