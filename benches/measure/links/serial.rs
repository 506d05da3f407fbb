//! A case as the one-rank peers take it: in 32-bit integers, as Debian builds them.

use super::case::Case;

/// Fine enough to balance within 1%, and coarse enough for millions of tasks to sum.
const MEAN_WEIGHT: f64 = 100.0;

/// Compressed rows, whose lengths and indices agree.
pub struct Graph {
    pub starts: Vec<i32>,
    pub ends: Vec<i32>,
    pub link_weights: Vec<i32>,
    pub weights: Vec<i32>,
    pub owners: Vec<i32>,
}

impl Graph {
    pub fn of(case: &Case) -> Self {
        let narrow = |number: usize| i32::try_from(number).expect("the mesh fits in 32 bits");
        let whole = |weight: f64| (weight.round() as i32).max(1);
        let scale = MEAN_WEIGHT * case.weights.len() as f64 / case.weights.iter().sum::<f64>();
        Self {
            starts: case.mesh.starts.iter().map(|&start| narrow(start)).collect(),
            ends: case.mesh.ends.iter().map(|end| narrow(end.0)).collect(),
            link_weights: case.mesh.ends.iter().map(|end| whole(end.1)).collect(),
            weights: case.weights.iter().map(|weight| whole(weight * scale)).collect(),
            owners: case.owners.iter().map(|&owner| narrow(owner)).collect(),
        }
    }
}
