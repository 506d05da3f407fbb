//! Scotch 7, through its C interface.
#![allow(unsafe_code, reason = "the boundary to C")]

use std::ffi::c_int;
use std::ptr::null;

use super::serial::Graph;

/// Room for a `SCOTCH_Graph` or a `SCOTCH_Strat`, which scotch.h gives as 12 doubles and 1.
type Opaque = [f64; 32];

#[link(name = "scotch")]
#[link(name = "scotcherr")]
unsafe extern "C" {
    fn SCOTCH_randomReset();
    fn SCOTCH_graphInit(graph: *mut Opaque) -> c_int;
    fn SCOTCH_graphExit(graph: *mut Opaque);
    fn SCOTCH_stratInit(strategy: *mut Opaque) -> c_int;
    fn SCOTCH_stratExit(strategy: *mut Opaque);
    fn SCOTCH_graphBuild(
        graph: *mut Opaque,
        base: i32,
        vertices: i32,
        starts: *const i32,
        stops: *const i32,
        weights: *const i32,
        labels: *const i32,
        end_count: i32,
        ends: *const i32,
        link_weights: *const i32,
    ) -> c_int;
    fn SCOTCH_graphRepart(
        graph: *mut Opaque,
        parts: i32,
        owners: *mut i32,
        ratio: f64,
        move_costs: *const i32,
        strategy: *mut Opaque,
        assignment: *mut i32,
    ) -> c_int;
}

/// With the default strategy, whose tolerance is 1%, and a move as dear as a cut link.
pub fn repartition(graph: &Graph, ranks: usize) -> Vec<usize> {
    let (mut owners, mut assignment) = (graph.owners.clone(), vec![0; graph.owners.len()]);
    let [mut handle, mut strategy] = [Opaque::default(); 2];
    let (handle, strategy) = (&raw mut handle, &raw mut strategy);
    // SAFETY: the arrays are as long as scotch.h asks, and outlive the handle that borrows them.
    #[rustfmt::skip]
    unsafe {
        SCOTCH_randomReset();
        assert_eq!((SCOTCH_graphInit(handle), SCOTCH_stratInit(strategy)), (0, 0));
        let status = SCOTCH_graphBuild(
            handle, 0, owners.len() as i32, graph.starts.as_ptr(), null(), graph.weights.as_ptr(),
            null(), graph.ends.len() as i32, graph.ends.as_ptr(), graph.link_weights.as_ptr(),
        );
        assert_eq!(status, 0, "Scotch refused the graph");
        let status = SCOTCH_graphRepart(
            handle, ranks as i32, owners.as_mut_ptr(), 1.0, null(), strategy, assignment.as_mut_ptr(),
        );
        assert_eq!(status, 0, "Scotch failed");
        SCOTCH_stratExit(strategy);
        SCOTCH_graphExit(handle);
    };
    assignment.into_iter().map(|rank| rank as usize).collect()
}
