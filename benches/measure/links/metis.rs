//! METIS 5, through its C interface.
#![allow(unsafe_code, reason = "the boundary to C")]

use std::cmp::Reverse;
use std::ffi::c_int;
use std::ptr::null;

use super::serial::Graph;

const OK: c_int = 1;
const OPTIONS: usize = 40;
const OPTION_SEED: usize = 8;
const TOLERANCE: f32 = 1.01;

#[link(name = "metis")]
unsafe extern "C" {
    fn METIS_PartGraphKway(
        vertices: &i32,
        constraints: &i32,
        starts: *const i32,
        ends: *const i32,
        weights: *const i32,
        sizes: *const i32,
        link_weights: *const i32,
        parts: &i32,
        shares: *const f32,
        tolerances: *const f32,
        options: &[i32; OPTIONS],
        cut: &mut i32,
        assignment: *mut i32,
    ) -> c_int;
}

/// Each task's part, whatever its owner.
pub fn partition(graph: &Graph, parts: usize, seed: i32) -> Vec<usize> {
    partition_by(graph, &graph.weights, &[TOLERANCE], parts, seed)
}

/// Likewise, with each part's count of tasks at most `room` times the mean.
pub fn partition_with_counts(graph: &Graph, parts: usize, room: f32) -> Vec<usize> {
    let weights: Vec<i32> = graph.weights.iter().flat_map(|&weight| [weight, 1]).collect();
    partition_by(graph, &weights, &[TOLERANCE, room], parts, 2)
}

/// Each task has as many `weights` as there are `tolerances`.
fn partition_by(
    graph: &Graph,
    weights: &[i32],
    tolerances: &[f32],
    parts: usize,
    seed: i32,
) -> Vec<usize> {
    let mut assignment = vec![0; graph.weights.len()];
    assert_eq!(weights.len(), assignment.len() * tolerances.len());
    // METIS fails on a single part.
    if parts > 1 {
        let mut options = [-1; OPTIONS];
        options[OPTION_SEED] = seed;
        // SAFETY: the arrays are as long as metis.h asks, and with numbers from 0 it only reads
        // the graph.
        #[rustfmt::skip]
        let status = unsafe {
            METIS_PartGraphKway(
                &(assignment.len() as i32), &(tolerances.len() as i32), graph.starts.as_ptr(),
                graph.ends.as_ptr(), weights.as_ptr(), null(), graph.link_weights.as_ptr(),
                &(parts as i32), null(), tolerances.as_ptr(), &options, &mut 0, assignment.as_mut_ptr(),
            )
        };
        assert_eq!(status, OK, "METIS failed");
    }
    assignment.into_iter().map(|part| part as usize).collect()
}

/// Partitions from scratch, and matches parts to ranks, the pairs that share most tasks first.
pub fn repartition(graph: &Graph, ranks: usize) -> Vec<usize> {
    // Not the seed that made the case, which would find the old boundaries again.
    let parts = partition(graph, ranks, 2);
    let mut shared = vec![0_u32; ranks * ranks];
    for (part, &owner) in parts.iter().zip(&graph.owners) {
        shared[part * ranks + owner as usize] += 1;
    }
    let mut pairs: Vec<usize> = (0..shared.len()).collect();
    pairs.sort_by_key(|&pair| Reverse(shared[pair]));
    let (mut rank_of, mut is_taken) = (vec![None; ranks], vec![false; ranks]);
    for (part, rank) in pairs.into_iter().map(|pair| (pair / ranks, pair % ranks)) {
        if rank_of[part].is_none() && !is_taken[rank] {
            (rank_of[part], is_taken[rank]) = (Some(rank), true);
        }
    }
    parts.into_iter().map(|part| rank_of[part].expect("there is a rank for each part")).collect()
}
