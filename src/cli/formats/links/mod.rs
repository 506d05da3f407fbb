//! Files of links between tasks: a table of ids, or a graph whose vertices are the tasks' rows.

mod matrix_market;
mod metis;
mod table;
#[cfg(test)]
mod tests;

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::details::Details;
use super::error::{Result, excerpt};
use super::limits;
use super::task_list::TaskRow;
use super::text::Lines;
pub(super) use matrix_market::MatrixMarket;
use metis::Metis;
pub(super) use table::ENDS;
use table::LinkTable;

/// How a file names a task.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum End {
    Id(Box<str>),
    /// Of the task list, from 0.
    Row(u64),
}

/// Rows that join the same two tasks add up, in either direction.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LinkRow {
    pub a: End,
    pub b: End,
    pub weight: f64,
    /// 0 in a vt recording.
    pub line: u64,
}

/// What the weights of a file's rows mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum LinkUnit {
    Bytes,
    /// The file has no weights, and each row counts 1.
    Rows,
    /// Each link counts 1, whatever its rows hold and however many they are.
    Links,
}

/// Reads in one pass, holding one line at a time.
pub struct LinkFile(Format);

enum Format {
    Table(Box<LinkTable>),
    Metis(Box<Metis>),
    MatrixMarket(Box<MatrixMarket>),
}

impl LinkFile {
    pub fn open(path: &Path) -> Result<Self> {
        let mut lines = Lines::open(path, limits::LINE_BYTES)?;
        let (mut top, mut bytes) = (Vec::new(), 0);
        while bytes < limits::ROW_BYTES
            && let Some(line) = lines.next_line()?
        {
            if MatrixMarket::is_banner(&line) {
                return Ok(Self(Format::MatrixMarket(MatrixMarket::open(lines, &line)?.into())));
            }
            if Metis::is_header(&line) {
                return Ok(Self(Format::Metis(Metis::open(lines, &line)?.into())));
            }
            let is_table = LinkTable::is_header(&line) || line.is_content();
            bytes += line.text.len() + 1;
            top.push(line);
            if is_table {
                break;
            }
        }
        Ok(Self(Format::Table(LinkTable::open(lines.rewound(top, limits::ROW_BYTES))?.into())))
    }

    /// How many vertices a graph has. `None` for a table.
    pub fn vertices(&self) -> Option<u64> {
        match &self.0 {
            Format::Table(_) => None,
            Format::Metis(graph) => Some(graph.vertices),
            Format::MatrixMarket(matrix) => Some(matrix.vertices),
        }
    }

    /// Certain only after the last row.
    pub fn unit(&self) -> LinkUnit {
        match &self.0 {
            Format::Table(table) => table.unit(),
            Format::Metis(graph) => graph.unit(),
            Format::MatrixMarket(matrix) => matrix.unit,
        }
    }

    pub fn next_link(&mut self) -> Result<Option<LinkRow>> {
        match &mut self.0 {
            Format::Table(table) => table.next_link(),
            Format::Metis(graph) => graph.next_link(),
            Format::MatrixMarket(matrix) => matrix.next_link(),
        }
    }

    /// A graph's vertices as a task list.
    pub fn into_tasks(self) -> Result<Box<dyn Iterator<Item = Result<TaskRow>>>> {
        let vertices = self.vertices().unwrap_or(0);
        Ok(match self.0 {
            Format::Metis(graph) => Box::new(graph.into_tasks()?),
            _ => Box::new((1..=vertices).map(|vertex| Ok(vertex_task(vertex)))),
        })
    }
}

/// The task of a vertex that has neither weight nor size.
fn vertex_task(vertex: u64) -> TaskRow {
    TaskRow {
        id: vertex.to_string(),
        rank: None,
        weight: 1.0,
        pinned: false,
        bytes: None,
        details: Details::default(),
        line: 0,
    }
}

/// The row of a vertex, which counts from 1.
fn parse_vertex(word: &str, vertices: u64) -> std::result::Result<u64, String> {
    let vertex = word.parse().ok().filter(|vertex| (1..=vertices).contains(vertex));
    vertex
        .map(|vertex| vertex - 1)
        .ok_or_else(|| format!("there is no vertex {}; they are 1 to {vertices}", excerpt(word)))
}

fn check_vertices(vertices: u64) -> std::result::Result<u64, String> {
    if vertices > limits::VERTICES {
        return Err(format!("{vertices} vertices are above the limit of {}", limits::VERTICES));
    }
    Ok(vertices)
}

/// Adds up a file's weights, so that no sum of them can be too large later.
#[derive(Default)]
struct WeightCheck(f64);

impl WeightCheck {
    fn admit(&mut self, weight: f64) -> std::result::Result<f64, String> {
        if !(0.0..=f64::MAX).contains(&weight) {
            return Err(format!(
                "the link's weight is {weight}; it must be finite and not negative"
            ));
        }
        self.0 += weight;
        if self.0 > limits::LINK_WEIGHT {
            return Err(format!(
                "the links' weights add up to more than the limit of {:e}",
                limits::LINK_WEIGHT
            ));
        }
        Ok(weight)
    }
}
