//! Distributed refinement. Bands of vertices are gathered as regions, which ranks improve at once.

pub(super) mod bands;
pub(super) mod region;
