//! Zoltan's hypergraph repartitioner, given a graph.

use std::ffi::c_int;

use dlb_mpi::mpi::topology::SimpleCommunicator;

use super::{Data, Ids, Ints, List, Zoltan};
use super::{Zoltan_Set_Num_Obj_Fn, Zoltan_Set_Obj_List_Fn, Zoltan_Set_Obj_Size_Multi_Fn};
use crate::links::case::Element;

unsafe extern "C" {
    fn Zoltan_Set_Num_Edges_Multi_Fn(zoltan: Data, callback: *const (), data: Data) -> c_int;
    fn Zoltan_Set_Edge_List_Multi_Fn(zoltan: Data, callback: *const (), data: Data) -> c_int;
}

/// What the callbacks read: the rank's tasks, and the rank of every id.
struct Graph<'a> {
    own: &'a [Element],
    owners: &'a [usize],
}

impl Zoltan {
    /// The multiplier is Zoltan's word for the horizon.
    pub fn phg(world: &SimpleCommunicator) -> Self {
        let mut zoltan = Self::new(world, c"GRAPH");
        zoltan.set(c"GRAPH_PACKAGE", c"PHG");
        zoltan.set(c"PHG_REPART_MULTIPLIER", c"100");
        zoltan.set(c"EDGE_WEIGHT_DIM", c"1");
        zoltan
    }

    /// The import and export lists.
    pub fn repartition(&mut self, own: &[Element], owners: &[usize]) -> [List; 2] {
        let mut graph = Graph { own, owners };
        let data = (&raw mut graph).cast();
        // SAFETY: each callback has the signature that zoltan.h gives, and `graph` outlives them.
        unsafe {
            Zoltan_Set_Num_Obj_Fn(self.0, count_tasks as _, data);
            Zoltan_Set_Obj_List_Fn(self.0, list_tasks as _, data);
            Zoltan_Set_Obj_Size_Multi_Fn(self.0, size_tasks as _, data);
            Zoltan_Set_Num_Edges_Multi_Fn(self.0, count_links as _, data);
            Zoltan_Set_Edge_List_Multi_Fn(self.0, list_links as _, data);
            self.lists()
        }
    }
}

extern "C" fn count_tasks(graph: &Graph<'_>, status: &mut c_int) -> c_int {
    *status = 0;
    graph.own.len() as c_int
}

#[rustfmt::skip]
unsafe extern "C" fn list_tasks(
    graph: &Graph<'_>, _: c_int, _: c_int, global: Ids, local: Ids, _: c_int, weights: *mut f32, status: &mut c_int,
) {
    for (at, task) in graph.own.iter().enumerate() {
        // SAFETY: Zoltan made room for as many tasks as `count_tasks` said.
        unsafe {
            (*global.add(at), *local.add(at)) = (task.id as u32, at as u32);
            *weights.add(at) = task.weight as f32;
        }
    }
    *status = 0;
}

#[rustfmt::skip]
unsafe extern "C" fn size_tasks(
    graph: &Graph<'_>, _: c_int, _: c_int, count: c_int, _: Ids, local: Ids, sizes: Ints, status: &mut c_int,
) {
    // SAFETY: both arrays have `count` elements.
    (0..count as usize).for_each(|at| unsafe { *sizes.add(at) = graph.own[*local.add(at) as usize].bytes as c_int });
    *status = 0;
}

#[rustfmt::skip]
unsafe extern "C" fn count_links(
    graph: &Graph<'_>, _: c_int, _: c_int, count: c_int, _: Ids, local: Ids, counts: Ints, status: &mut c_int,
) {
    // SAFETY: both arrays have `count` elements.
    (0..count as usize).for_each(|at| unsafe { *counts.add(at) = graph.own[*local.add(at) as usize].links.len() as c_int });
    *status = 0;
}

#[rustfmt::skip]
unsafe extern "C" fn list_links(
    graph: &Graph<'_>, _: c_int, _: c_int, count: c_int, _: Ids, local: Ids,
    _: Ints, others: Ids, ranks: Ints, _: c_int, weights: *mut f32, status: &mut c_int,
) {
    // SAFETY: `local` has `count` elements.
    let links = (0..count as usize).flat_map(|at| &graph.own[unsafe { *local.add(at) } as usize].links);
    for (at, &(other, bytes)) in links.enumerate() {
        // SAFETY: Zoltan made room for as many links as `count_links` said.
        unsafe {
            (*others.add(at), *ranks.add(at)) = (other as u32, graph.owners[other] as c_int);
            *weights.add(at) = bytes as f32;
        }
    }
    *status = 0;
}
