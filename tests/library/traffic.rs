//! The reported bytes against those that MPI was really asked to send, counted through its
//! profiling interface.
#![allow(unsafe_code, reason = "it stands between the library and MPI")]

use std::ffi::{c_int, c_void};
use std::sync::Mutex;

use dlb_mpi::mpi::collective::SystemOperation;
use dlb_mpi::mpi::ffi;
use dlb_mpi::mpi::traits::*;
use dlb_mpi::{Algorithm, Balancer, Migration, Options, Topology};

use crate::ranks::{Cell, on_ranks, uneven_cells};

/// The destination and length of each send, while a test is counting.
static SENDS: Mutex<Option<Vec<(i32, u64)>>> = Mutex::new(None);

#[unsafe(no_mangle)]
unsafe extern "C" fn MPI_Isend(
    buffer: *const c_void,
    count: c_int,
    datatype: ffi::MPI_Datatype,
    to: c_int,
    tag: c_int,
    communicator: ffi::MPI_Comm,
    request: *mut ffi::MPI_Request,
) -> c_int {
    let mut size = 0;
    // SAFETY: the arguments are the caller's own, passed on unchanged.
    unsafe {
        ffi::PMPI_Type_size(datatype, &mut size);
        SENDS
            .lock()
            .unwrap()
            .iter_mut()
            .for_each(|sends| sends.push((to, count as u64 * size as u64)));
        ffi::PMPI_Isend(buffer, count, datatype, to, tag, communicator, request)
    }
}

fn sends_during<T>(work: impl FnOnce() -> T) -> (T, Vec<(i32, u64)>) {
    *SENDS.lock().unwrap() = Some(Vec::new());
    (work(), SENDS.lock().unwrap().take().unwrap())
}

#[test]
fn reported_bytes_equal_those_sent_on_4_ranks() {
    on_ranks(4, |world| {
        let over_ranks = |sends: &[(i32, u64)]| {
            let mut total = 0;
            world.all_reduce_into(
                &sends.iter().map(|(_, bytes)| bytes).sum::<u64>(),
                &mut total,
                SystemOperation::sum(),
            );
            total
        };
        for algorithm in [Algorithm::Greedy, Algorithm::Sorted, Algorithm::Refine] {
            for migration in [Migration::Once, Migration::EachStep] {
                let options =
                    Options::new().algorithm(algorithm).migration(migration).window_bytes(4096);
                let mut balancer = Balancer::new(world, options).unwrap();
                let mut cells = uneven_cells(world.rank());
                // The second call finds the work done, or nearly.
                for _ in 0..2 {
                    let (report, sends) = sends_during(|| balancer.balance(&mut cells).unwrap());
                    assert_eq!(report.payload_bytes + report.control_bytes, over_ranks(&sends));
                    assert!(sends.iter().all(|(_, bytes)| *bytes <= 256), "a chunk is too long");
                }
                let mut cells = uneven_cells(world.rank());
                let (plan, planning) = sends_during(|| balancer.plan(&cells).unwrap());
                assert_eq!(plan.report().control_bytes, over_ranks(&planning));
                let (report, migrating) =
                    sends_during(|| balancer.migrate(&plan, &mut cells).unwrap());
                assert_eq!(
                    report.payload_bytes + report.control_bytes,
                    over_ranks(&planning) + over_ranks(&migrating)
                );
                // Each cell encodes as 8 + 8 + 1 bytes of fields and 8 + 16 of payload.
                assert_eq!(report.payload_bytes, 41 * report.tasks_moved);
            }
        }
    });
}

#[test]
fn stepwise_objects_travel_only_between_neighbours_on_4_ranks() {
    on_ranks(4, |world| {
        const BYTES: usize = 20_000;
        let path = Topology::Graph(vec![(0, 1), (1, 2), (2, 3)]);
        let mut balancer =
            Balancer::new(world, Options::new().topology(path).migration(Migration::EachStep))
                .unwrap();
        let mut cells: Vec<Cell> = (0..if world.rank() == 0 { 40 } else { 0 })
            .map(|id| Cell::new(id, 1.0, BYTES))
            .collect();
        let (_, sends) = sends_during(|| balancer.balance(&mut cells).unwrap());
        assert!(cells.len() >= 8);
        assert!(
            sends.iter().all(|&(to, bytes)| bytes < BYTES as u64 || to.abs_diff(world.rank()) == 1)
        );
    });
}
