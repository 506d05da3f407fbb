//! Each rank's relative speed.

use std::collections::BTreeMap;
use std::path::Path;

use super::error::{FormatError, Result};
use super::limits;
use super::number::{self, Numbers, parse_rank};
use super::table::{Schema, Table};
use super::text::Lines;

const SCHEMA: Schema = Schema {
    columns: &["speed", "rank"],
    required: 1,
    numeric: &[SPEED],
    ids: &[],
    aliases: &[],
    sizes: &[],
};
const SPEED: usize = 0;
const RANK: usize = 1;

/// From a list with commas, or from a file that holds such a list, a bare column, or a table.
pub fn read_speeds(list_or_path: &str) -> Result<Vec<f64>> {
    let path = Path::new(list_or_path);
    match parse_list(list_or_path) {
        Ok(speeds) => Ok(speeds),
        Err(cause) if !path.exists() => Err(FormatError::in_file(
            path,
            format!("this is no file, and no list of speeds: {cause}"),
        )),
        // A pipe can be read only once.
        Err(_) => if path.is_file() { only_line(path)? } else { None }
            .map_or_else(|| read_table(path), Ok),
    }
}

fn parse_list(text: &str) -> std::result::Result<Vec<f64>, String> {
    let text = text.trim().trim_end_matches([',', ';']);
    if text.contains(';') {
        let mut numbers = Numbers::default();
        numbers.expects_commas = true;
        return text.split(';').map(|speed| numbers.parse(speed)).collect();
    }
    let speeds: Vec<&str> = if text.contains(',') {
        text.split(',').collect()
    } else {
        text.split_whitespace().collect()
    };
    speeds.into_iter().map(|speed| number::plain(speed.trim())).collect()
}

/// The list in a file that holds nothing else.
fn only_line(path: &Path) -> Result<Option<Vec<f64>>> {
    let (mut lines, mut list) = (Lines::open(path, limits::LINE_BYTES)?, None);
    while let Some(line) = lines.next_line()? {
        if line.is_content() && list.replace(line).is_some() {
            return Ok(None);
        }
    }
    Ok(list.and_then(|line| parse_list(&line.text).ok()))
}

fn read_table(path: &Path) -> Result<Vec<f64>> {
    let mut table = Table::open(path, SCHEMA, &[])?;
    let mut speeds = BTreeMap::new();
    while table.advance()? {
        let speed = table.number(SPEED)?;
        if !(0.0..=f64::MAX).contains(&speed) {
            return Err(
                table.error(format!("the speed is {speed}; it must be finite and not negative"))
            );
        }
        let rank = table.parse(RANK, parse_rank)?.unwrap_or(speeds.len() as u32);
        if speeds.insert(rank, speed).is_some() {
            return Err(table.error(format!("rank {rank} has a speed already")));
        }
    }
    match (0..).zip(speeds.keys()).find(|(expected, rank)| expected != *rank) {
        Some((missing, _)) => {
            Err(FormatError::in_file(path, format!("rank {missing} has no speed")))
        }
        None => Ok(speeds.into_values().collect()),
    }
}
