//! Scotch's mappings: the count of vertices, and then the label and the rank of each, in any order.

use super::error::{Result, excerpt};
use super::number::parse_rank;
use super::text::{Line, Lines};

/// Whether `line` is a label and a rank. Scotch gives −1 for a vertex that has none.
pub(super) fn is_pair(line: &Line) -> bool {
    pair(line).is_some_and(|(_, rank)| rank.parse::<i64>().is_ok())
}

fn pair(line: &Line) -> Option<(u64, &str)> {
    let mut words = line.text.split(['%', '#']).next()?.split_whitespace();
    Some((words.next()?.parse().ok()?, words.next()?)).filter(|_| words.next().is_none())
}

/// The rank of each vertex, given the line of the `count`, and the `first` pair below it.
pub(super) fn read_ranks(mut lines: Lines, count: &Line, first: Line) -> Result<Vec<u32>> {
    let error = |lines: &Lines, line: u64, cause: String| {
        lines.error(line, format!("{cause} (read as a mapping of Scotch's)"))
    };
    let (mut rows, mut line) = (Vec::new(), first);
    loop {
        if line.is_content() {
            let unexpected =
                || format!("expected a label and a rank, but found {}", excerpt(&line.text));
            let row = pair(&line).ok_or_else(unexpected).and_then(|(label, rank)| {
                Ok((
                    label,
                    line.number,
                    parse_rank(rank).map_err(|cause| format!("rank: {cause}"))?,
                ))
            });
            rows.push(row.map_err(|cause| error(&lines, line.number, cause))?);
        }
        if !lines.read(&mut line)? {
            break;
        }
    }
    if count.text.trim().parse() != Ok(rows.len()) {
        let cause = format!("it announces {} vertices, and has {}", count.text.trim(), rows.len());
        return Err(error(&lines, count.number, cause));
    }
    rows.sort_unstable();
    let base = rows[0].0.min(1);
    match rows.iter().zip(base..).find(|(row, due)| row.0 != *due) {
        Some((&(label, line, _), due)) => {
            let cause = if label < due {
                format!("the label {label} is repeated")
            } else {
                format!("there is a label {label}, but no {due}; labels must count the vertices")
            };
            Err(error(&lines, line, cause))
        }
        None => Ok(rows.into_iter().map(|row| row.2).collect()),
    }
}
