//! Tells the formats of links apart by their first lines.

use super::adjacency::{Adjacency, Dialect};
use super::edges::Edges;
use super::mesh::{self, Mesh};
use super::table::LinkTable;
use super::{Format, MatrixMarket};
use crate::cli::formats::edge_list::{EdgeList, names_index, words};
use crate::cli::formats::error::Result;
use crate::cli::formats::limits;
use crate::cli::formats::text::{Line, Lines};

pub(super) fn open(mut lines: Lines) -> Result<Format> {
    let (mut top, mut bytes) = (Vec::new(), 0);
    while bytes < limits::ROW_BYTES
        && let Some(line) = lines.next_line()?
    {
        bytes += line.text.len() + 1;
        top.push(line);
    }
    let is_whole = bytes < limits::ROW_BYTES;
    let has_mark = |line: &Line| MatrixMarket::is_banner(line) || LinkTable::is_header(line);
    let first =
        top.iter().position(|line| line.is_content() || has_mark(line)).unwrap_or(top.len());
    let content: Vec<&Line> = top[first..].iter().filter(|line| line.is_content()).collect();
    let from =
        |lines: Lines, start: usize| lines.rewound(top[start..].to_vec(), limits::LINE_BYTES);

    if top.get(first).is_some_and(MatrixMarket::is_banner) {
        return Ok(Format::MatrixMarket(
            MatrixMarket::open(from(lines, first + 1), &top[first])?.into(),
        ));
    }
    let after = |header: u64| top.partition_point(|line| line.number <= header);
    let is_marked = top.get(first).is_some_and(|line| !line.is_content());
    if let Some(header) = mesh::Header::of(&content, &lines.path).filter(|_| !is_marked) {
        return Ok(Format::Mesh(Mesh::open(from(lines, after(header.line())), header)?.into()));
    }
    // SNAP's and KONECT's files of no edges still have their comments.
    if let Some(line) = top.iter().find(|line| line.looks_like_comment())
        && is_whole
        && first == top.len()
    {
        tracing::warn!(
            "{}",
            lines.error(line.number, "the file has only comments, and so no links")
        );
        return Ok(Format::Edges(Edges::new(EdgeList::new(lines, &[], line)?).into()));
    }
    let dialect = Dialect::of(&content).filter(|_| !is_marked);
    if let Some((dialect, header)) =
        dialect.filter(|(dialect, _)| !is_edge_list(dialect, &content, is_whole))
    {
        return Ok(Format::Adjacency(
            Adjacency::open(from(lines, after(header)), dialect, header)?.into(),
        ));
    }
    let has_header =
        top.iter().take(limits::LINES_ABOVE_HEADER as usize).any(LinkTable::may_be_header);
    // Under a header that is not understood, only two fields are sure to be the ends.
    let is_plain = |&row: &usize| {
        let width = words(&top[row]).count();
        let is_header =
            |line: &Line| line.is_content() && !names_index(line) && words(line).count() == width;
        width == 2 || !top[..row].iter().any(is_header)
    };
    match top.iter().position(EdgeList::begins_rows).filter(|row| !has_header && is_plain(row)) {
        Some(row) => Ok(Format::Edges(
            Edges::new(EdgeList::new(from(lines, row), &top[..row], &top[row])?).into(),
        )),
        None => Ok(Format::Table(LinkTable::open(lines.rewound(top, limits::ROW_BYTES))?.into())),
    }
}

/// METIS's line of counts looks like an edge. The rows below it show which it is. A file that could
/// be a damaged graph is taken for one, so that it is refused.
fn is_edge_list(dialect: &Dialect, content: &[&Line], is_whole: bool) -> bool {
    let (width, rows) = (words(content[0]).count(), &content[1..]);
    let has_that_width = |line: &&Line| words(line).count() == width;
    let is_vertex =
        |word: &str| word.parse().is_ok_and(|number| (1..=dialect.vertices).contains(&number));
    if dialect.is_scotch || dialect.is_regular_with(width as u64) {
        return false;
    }
    match (rows.len() as u64).cmp(&dialect.vertices) {
        std::cmp::Ordering::Greater => has_that_width(&rows[0]),
        std::cmp::Ordering::Equal
            if is_whole && rows.iter().flat_map(|row| words(row)).all(is_vertex) =>
        {
            false
        }
        // A graph of no links may be a header alone.
        _ => rows.iter().all(has_that_width) && (dialect.links > 0 || !rows.is_empty()),
    }
}
