//! Bounds on input, far above real use, so that a wrong or hostile file is refused quickly.

/// A row of a table, with any line breaks inside quotes; also a string in JSON.
pub const ROW_BYTES: usize = 1 << 20;
/// A line of a graph or a list of speeds, which can name every rank.
pub const LINE_BYTES: usize = 16 << 20;
/// Titles and comments above a table's header.
pub const LINES_ABOVE_HEADER: u64 = 1000;
pub const HIGHEST_RANK: u32 = (1 << 24) - 1;
pub const VERTICES: u64 = u32::MAX as u64;
/// The pairs of a mesh's elements that meet at a node, summed over the nodes: so many, and so many more for
/// each node that an element lists. Tetrahedra have about 13 of those.
pub const MESH_PAIRS: u128 = 1 << 24;
pub const MESH_PAIRS_AN_ENTRY: u128 = 64;
/// All the weights in a file of links. It is below what the library takes for one link.
pub const LINK_WEIGHT: f64 = 1e99;
/// One record of communication in a vt file.
pub const RECORD_BYTES: f64 = 1e30;
/// Of one task, as in the library.
pub const WEIGHTS: usize = 8;
/// In a phase of a vt file. Their ids count from 0.
pub const SUBPHASES: usize = 1024;
pub const JSON_DEPTH: usize = 64;
/// A Brotli file may expand to the larger of these two. Recordings expand about 20-fold.
pub const BROTLI_BYTES: u64 = 32 << 20;
pub const BROTLI_RATIO: u64 = 2000;
