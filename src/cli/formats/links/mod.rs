//! Files of links between tasks: a table or an edge list of ids, or a graph or a mesh whose vertices
//! or elements are the tasks' rows.

mod adjacency;
mod detect;
mod dual;
mod edges;
mod matrix_market;
mod mesh;
mod stamps;
mod table;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::details::Details;
use super::error::{Result, excerpt};
use super::limits;
use super::task_list::TaskRow;
use super::text::{Line, Lines};
use adjacency::Adjacency;
use edges::Edges;
pub(super) use matrix_market::MatrixMarket;
use mesh::Mesh;
pub(super) use table::ENDS;
use table::LinkTable;

/// How a file names a task.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum End {
    Id(Box<str>),
    /// Of the task list, from 0.
    Row(u64),
}

/// Rows that join the same two tasks add up, but see [`LinkFile::has_both_directions`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LinkRow {
    pub a: End,
    pub b: End,
    pub weight: f64,
    /// 0 in a vt recording or a mesh.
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

/// Reads in one pass, holding one line at a time, but all of a mesh.
pub struct LinkFile(Format);

enum Format {
    Table(Box<LinkTable>),
    Edges(Box<Edges>),
    Adjacency(Box<Adjacency>),
    MatrixMarket(Box<MatrixMarket>),
    Mesh(Box<Mesh>),
}

impl LinkFile {
    pub fn open(path: &Path) -> Result<Self> {
        detect::open(Lines::open(path, limits::LINE_BYTES)?).map(Self)
    }

    /// How many vertices a graph has. `None` where ends are ids.
    pub fn vertices(&self) -> Option<u64> {
        match &self.0 {
            Format::Table(_) | Format::Edges(_) => None,
            Format::Adjacency(graph) => Some(graph.dialect.vertices),
            Format::MatrixMarket(matrix) => Some(matrix.vertices),
            Format::Mesh(mesh) => Some(mesh.elements()),
        }
    }

    pub fn is_table(&self) -> bool {
        matches!(self.0, Format::Table(_))
    }

    /// What its [own tasks](Self::into_tasks) are.
    pub fn noun(&self) -> &'static str {
        match self.0 {
            Format::Table(_) | Format::Edges(_) => "ids",
            Format::Adjacency(_) => "vertices",
            Format::MatrixMarket(_) => "rows",
            Format::Mesh(_) => "elements",
        }
    }

    /// Links a mesh's elements only if they share so many nodes. `None` for any other file.
    pub fn with_common_nodes(mut self, count: usize) -> Option<Self> {
        let Format::Mesh(mesh) = &mut self.0 else { return None };
        mesh.common_nodes = count;
        Some(self)
    }

    /// Whether a row from `a` to `b` and one back describe the same link, so that the larger counts.
    pub fn has_both_directions(&self) -> bool {
        matches!(&self.0, Format::MatrixMarket(matrix) if matrix.is_general)
    }

    /// Certain only after the last row.
    pub fn unit(&self) -> LinkUnit {
        match &self.0 {
            Format::Table(table) => table.unit(),
            Format::Edges(edges) => edges.unit,
            Format::Adjacency(graph) => graph.unit(),
            Format::MatrixMarket(matrix) => matrix.unit,
            Format::Mesh(_) => LinkUnit::Rows,
        }
    }

    pub fn next_link(&mut self) -> Result<Option<LinkRow>> {
        match &mut self.0 {
            Format::Table(table) => table.next_link(),
            Format::Edges(edges) => edges.next_link(),
            Format::Adjacency(graph) => graph.next_link(),
            Format::MatrixMarket(matrix) => matrix.next_link(),
            Format::Mesh(mesh) => mesh.next_link(),
        }
    }

    /// What it links, as a task list.
    pub fn into_tasks(self) -> Result<Box<dyn Iterator<Item = Result<TaskRow>>>> {
        Ok(match self.0 {
            Format::Adjacency(graph) => Box::new(graph.into_tasks()?),
            Format::Mesh(mesh) => Box::new(mesh.into_tasks()),
            Format::MatrixMarket(matrix) => {
                Box::new((1..=matrix.vertices).map(|row| Ok(task_named(row.to_string()))))
            }
            _ => Box::new(self.into_ids()?.into_iter().map(|id| Ok(task_named(id)))),
        })
    }

    /// The ids that its rows name, each once and without padding. Shorter ones come first, which puts
    /// whole numbers in order.
    pub fn into_ids(mut self) -> Result<Vec<String>> {
        let mut ids = BTreeSet::new();
        while let Some(LinkRow { a, b, .. }) = self.next_link()? {
            for end in [a, b] {
                if let End::Id(id) = end {
                    let id = Some(id.trim()).filter(|bare| !bare.is_empty()).unwrap_or(&id);
                    ids.insert((id.len(), id.to_owned()));
                }
            }
        }
        Ok(ids.into_iter().map(|(_, id)| id).collect())
    }
}

/// The task of a vertex that has neither weight nor size.
fn task_named(id: String) -> TaskRow {
    TaskRow {
        id,
        rank: None,
        weight: 1.0,
        pinned: false,
        bytes: None,
        details: Details::default(),
        line: 0,
    }
}

/// The task of the vertex with this `number`. With no `weights`, it has one of 1.
fn weighted_task(number: u64, weights: &[f64], line: u64) -> TaskRow {
    let (&weight, further) = weights.split_first().unwrap_or((&1.0, &[]));
    let details = Details { further_weights: further.into(), ..Details::default() };
    TaskRow { weight, details, line, ..task_named(number.to_string()) }
}

/// A line of up to four whole numbers.
fn counts(line: &Line) -> Option<Vec<u64>> {
    let words = line.text.split(['%', '#']).next()?.split_whitespace();
    words.take(5).map(|word| word.parse().ok()).collect()
}

/// The row of a vertex, where those count from `base`.
fn parse_vertex(word: &str, base: u64, vertices: u64) -> std::result::Result<u64, String> {
    let row = word.parse::<u64>().ok().and_then(|vertex| vertex.checked_sub(base));
    row.filter(|&row| row < vertices).ok_or_else(|| {
        format!(
            "there is no vertex {}; they are {base} to {}",
            excerpt(word),
            (base + vertices).saturating_sub(1)
        )
    })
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
