//! Moving 1 GiB of objects from rank 0 to rank 1. Each contender ends with the objects freed on
//! one side and allocated on the other.

use dlb_mpi::mpi::topology::SimpleCommunicator;
use dlb_mpi::mpi::traits::*;
use dlb_mpi::{Balancer, Options, Task};
use serde::{Deserialize, Serialize};

use crate::meter::{extra_memory, median, timed};
use crate::zoltan::Zoltan;

const TOTAL_BYTES: usize = 1 << 30;
const REPEATS: usize = 5;

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
struct Object(#[serde(with = "serde_bytes")] Vec<u8>);

impl Task for Object {
    fn weight(&self) -> f64 {
        1.0
    }
}

pub fn compare(world: &SimpleCommunicator, object_bytes: usize) {
    assert_eq!(world.size(), 2, "run this on two ranks");
    let (count, sends) = (TOTAL_BYTES / object_bytes, world.rank() == 0);
    let peer = world.process_at_rank(1 - world.rank());
    let fresh = || -> Vec<Vec<u8>> {
        (0..if sends { count } else { 0 })
            .map(|number| vec![number as u8 | 1; object_bytes])
            .collect()
    };
    let measure = |work: &mut dyn FnMut()| {
        let (((), seconds), bytes) = extra_memory(world, false, || timed(world, work));
        [seconds, bytes]
    };
    let check = |objects: &mut dyn ExactSizeIterator<Item = &Vec<u8>>| {
        assert_eq!(objects.len(), if sends { 0 } else { count });
        assert!(objects.enumerate().all(|(number, bytes)| bytes.len() == object_bytes
            && bytes[object_bytes - 1] == number as u8 | 1));
    };
    let mut balancer =
        Balancer::new(world, Options::new().speeds([0.0, 1.0])).expect("MPI is running");
    let mut zoltan = Zoltan::new(world, c"BLOCK");

    let mut samples: [Vec<[f64; 2]>; 4] = Default::default();
    for _ in 0..REPEATS {
        let mut objects: Vec<Object> = fresh().into_iter().map(Object).collect();
        let plan = balancer.plan(&objects).expect("the tasks are valid");
        samples[0].push(measure(&mut || {
            drop(balancer.migrate(&plan, &mut objects).expect("bytes can be moved"))
        }));
        check(&mut objects.iter().map(|object| &object.0));
        drop((objects, plan));

        let mut objects = fresh();
        samples[1].push(measure(&mut || zoltan.migrate(world.rank(), &mut objects, count)));
        check(&mut objects.iter());

        objects = fresh();
        samples[2].push(measure(&mut || match sends {
            true => objects.drain(..).for_each(|object| peer.send(&object)),
            false => objects.extend((0..count).map(|_| peer.receive_vec().0)),
        }));
        check(&mut objects.iter());
        drop(objects);

        let mut block = vec![u8::from(sends); TOTAL_BYTES];
        samples[3].push(measure(&mut || {
            if sends { peer.send(&block) } else { _ = peer.receive_into(&mut block) }
        }));
        assert_eq!(block[TOTAL_BYTES - 1], 1);
    }
    if sends {
        println!("\n1 GiB as objects of {object_bytes} bytes; medians of {REPEATS}\n");
        println!("| Mover | s | First row ÷ this | Extra MiB |\n| --- | --- | --- | --- |");
        let rows = samples.map(|samples| {
            [0, 1].map(|column| median(samples.iter().map(|sample| sample[column]).collect()))
        });
        let names = [
            "`Balancer::migrate`",
            "`Zoltan_Migrate`",
            "One `MPI_Send` an object",
            "One `MPI_Send` of a contiguous GiB",
        ];
        for (name, [seconds, bytes]) in names.iter().zip(rows) {
            println!(
                "| {name} | {seconds:.2} | {:.2} | {:.0} |",
                rows[0][0] / seconds,
                bytes / f64::from(1 << 20)
            );
        }
    }
}
