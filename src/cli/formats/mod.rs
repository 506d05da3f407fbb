//! Users' files. All text comes in through `text`, and all tables through `table`.

mod assignment;
mod details;
mod edge_list;
mod error;
mod fields;
mod graph;
mod limits;
mod links;
mod mapping;
mod number;
mod output_file;
mod partition;
mod speeds;
mod table;
mod task_list;
#[cfg(test)]
mod tests;
mod text;
mod vt;

pub use assignment::{AssignmentRow, AssignmentWriter};
pub use details::{
    Block, COORDINATE_NAMES, DetailColumns, Details, FurtherWeights, KnownBlocks, WEIGHT_NAMES,
};
pub use error::FormatError;
pub use graph::read_graph;
pub use links::{End, LinkFile, LinkRow, LinkUnit};
pub use number::parse_size;
pub use output_file::OutputFile;
pub use partition::{Partition, read_partition};
pub use speeds::read_speeds;
pub use table::Choice;
pub use task_list::{CoordinateNames, TaskList, TaskRow, parse_choice, parse_positions};
pub use vt::{RankFile, SubphaseTime, SubphaseTotals, Subphases, VtLink, VtRecording, folder_of};
