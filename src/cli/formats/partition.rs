//! Partitions as METIS and KaHIP write them: the rank of each vertex, a line each. Scotch's
//! mappings are read as such too.

use std::collections::BTreeSet;
use std::path::Path;

use super::error::Result;
use super::number::parse_rank;
use super::task_list::is_title;
use super::text::Lines;
use super::{limits, mapping};

/// Words in the name of such a file, as in `mesh.graph.part.8`, and in that of a list of weights.
const NAMES: [&str; 6] = ["part", "parts", "epart", "npart", "partition", "tmppartition"];
const OTHER_NAMES: [&str; 6] = ["weight", "weights", "cost", "costs", "load", "loads"];

pub struct Partition {
    pub ranks: Vec<u32>,
    /// Whether only its numbers say that it is one, and neither its name nor a header.
    pub is_guess: bool,
    /// Whether it is Scotch's, and so cannot be a list of weights.
    pub is_mapping: bool,
}

/// `None` for any other file, and for a pipe, which cannot be read again as a task list.
pub fn read_partition(path: &Path) -> Result<Option<Partition>> {
    if !path.is_file() {
        return Ok(None);
    }
    let file_name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let has = |names: &[&str]| {
        file_name.split(|letter: char| !letter.is_alphabetic()).any(|word| names.contains(&word))
    };
    let mut is_named = has(&NAMES);
    let (mut lines, mut ranks) = (Lines::open(path, limits::ROW_BYTES)?, Vec::new());
    let mut first = None;
    while let Some(line) = lines.next_line()? {
        let word = line.text.trim_matches(|letter: char| letter.is_whitespace() || letter == '"');
        match parse_rank(word) {
            Ok(rank) => {
                ranks.push(rank);
                first.get_or_insert(line);
            }
            Err(_) if !line.is_content() => {}
            Err(_) if ranks.len() == 1 && mapping::is_pair(&line) => {
                let ranks = mapping::read_ranks(lines, &first.unwrap_or_default(), line)?;
                return Ok(Some(Partition { ranks, is_guess: false, is_mapping: true }));
            }
            Err(_) if ranks.is_empty() && ["rank", "part"].contains(&&*word.to_lowercase()) => {
                is_named = true
            }
            // Read as a task list, its ranks would be taken for weights.
            Err(cause) if is_named && !ranks.is_empty() => {
                return Err(lines.error(
                    line.number,
                    format!("a partition has a rank on each line, but {cause}"),
                ));
            }
            Err(_) if ranks.is_empty() && is_title(&line) => {}
            Err(_) => return Ok(None),
        }
    }
    // Weights seldom take every value from 0 up, and no other.
    let distinct: BTreeSet<u32> = ranks.iter().copied().collect();
    let is_dense = distinct.len() > 1 && distinct.last() == Some(&(distinct.len() as u32 - 1));
    let is_likely = is_dense && !has(&OTHER_NAMES);
    Ok((!ranks.is_empty() && (is_named || is_likely)).then_some(Partition {
        ranks,
        is_guess: !is_named,
        is_mapping: false,
    }))
}
