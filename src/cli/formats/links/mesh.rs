//! METIS's meshes: the count of elements, and then a line for each that lists its nodes. The elements
//! are the vertices, and those that share nodes are linked, as in the dual graph of `mpmetis`.

use std::path::Path;

use super::dual::Dual;
use super::{End, LinkRow, check_vertices, counts, weighted_task};
use crate::cli::formats::details::check_weight_count;
use crate::cli::formats::error::{FormatError, Result, excerpt};
use crate::cli::formats::number::plain;
use crate::cli::formats::task_list::TaskRow;
use crate::cli::formats::text::{Line, Lines};

/// The nodes of METIS 4's kinds of element, from 1: triangles, tetrahedra, hexahedra and quadrilaterals.
const NODES_BY_KIND: [usize; 4] = [3, 4, 8, 4];

pub(super) struct Header {
    line: u64,
    elements: u64,
    weights: usize,
    /// Why this reading may be the wrong one.
    doubt: Option<&'static str>,
}

impl Header {
    /// Given the first lines of content. With two counts, a graph begins alike, so the name must say `mesh`.
    pub(super) fn of(top: &[&Line], path: &Path) -> Option<Self> {
        let (first, rows) = top.split_first().filter(|(_, rows)| !rows.is_empty())?;
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let is_named = name.trim_end_matches(".gz").ends_with(".mesh");
        let widths = || rows.iter().map(|row| words(row).count());
        let header =
            |elements, weights, doubt| Some(Self { line: first.number, elements, weights, doubt });
        match counts(first)?[..] {
            [elements @ 1..=u64::MAX] if widths().any(|width| width > 1) => {
                let doubt = "read as a mesh of line elements; for an edge list, remove the count";
                header(
                    elements,
                    0,
                    (!is_named && widths().all(|width| width == 2)).then_some(doubt),
                )
            }
            [elements, kind @ 1..=4]
                if is_named && widths().all(|width| width == NODES_BY_KIND[kind as usize - 1]) =>
            {
                let doubt = "the second count is read as METIS 4's kind of element, and not as a number of weights";
                header(elements, 0, Some(doubt))
            }
            [elements, weights]
                if is_named && widths().all(|width| width > 2 && width as u64 > weights) =>
            {
                // A graph with this many links would have no more words than these.
                let most = weights.saturating_mul(2);
                header(elements, weights as usize, None)
                    .filter(|_| widths().sum::<usize>() as u64 > most)
            }
            _ => None,
        }
    }

    pub(super) fn line(&self) -> u64 {
        self.line
    }
}

pub(super) struct Mesh {
    lines: Lines,
    line: Line,
    header: Header,
    elements_read: u64,
    /// So many nodes make two elements neighbours.
    pub(super) common_nodes: usize,
    dual: Option<Dual>,
}

struct Element {
    weights: Vec<f64>,
    /// Each once.
    nodes: Vec<u64>,
}

impl Mesh {
    pub(super) fn open(lines: Lines, header: Header) -> Result<Self> {
        let line = Line::default();
        let mesh = Self { lines, line, header, elements_read: 0, common_nodes: 1, dual: None };
        let Header { line, elements, weights, doubt } = mesh.header;
        check_vertices(elements)
            .and(check_weight_count(weights as u64))
            .map_err(|cause| mesh.error(line, cause))?;
        doubt.inspect(|doubt| tracing::warn!("{}", mesh.lines.error(line, doubt)));
        Ok(mesh)
    }

    pub(super) fn elements(&self) -> u64 {
        self.header.elements
    }

    /// The first call reads the whole file.
    pub(super) fn next_link(&mut self) -> Result<Option<LinkRow>> {
        if self.dual.is_none() {
            self.dual = Some(self.read_dual()?);
        }
        let pair = self.dual.as_mut().and_then(|dual| dual.next_pair(self.common_nodes));
        let end = |element: u32| End::Row(element.into());
        Ok(pair.map(|(a, b)| LinkRow { a: end(a), b: end(b), weight: 1.0, line: 0 }))
    }

    pub(super) fn into_tasks(mut self) -> impl Iterator<Item = Result<TaskRow>> {
        std::iter::from_fn(move || {
            let element = self.next_element().transpose()?;
            Some(
                element
                    .map(|own| weighted_task(self.elements_read, &own.weights, self.line.number)),
            )
        })
    }

    fn read_dual(&mut self) -> Result<Dual> {
        let (mut starts, mut uses) = (vec![0], Vec::new());
        while let Some(Element { nodes, .. }) = self.next_element()? {
            uses.extend(nodes.into_iter().map(|node| (node, starts.len() as u32 - 1)));
            starts.push(uses.len());
        }
        Dual::new(starts, uses).map_err(|cause| self.error(self.header.line, cause))
    }

    fn next_element(&mut self) -> Result<Option<Element>> {
        while self.lines.read(&mut self.line)? && !self.line.is_content() {}
        let (elements, number) = (self.header.elements, self.line.number);
        match (self.line.is_content(), self.elements_read < elements) {
            (true, true) => {
                self.elements_read += 1;
                self.parse_line().map(Some).map_err(|cause| self.error(number, cause))
            }
            (true, false) => {
                Err(self
                    .error(number, format!("there are more lines than its {elements} elements")))
            }
            (false, true) => {
                let cause =
                    format!("there are {} lines for {elements} elements", self.elements_read);
                Err(self.error(self.header.line, cause))
            }
            (false, false) => Ok(None),
        }
    }

    fn parse_line(&self) -> std::result::Result<Element, String> {
        let mut words = words(&self.line);
        let weights: Vec<f64> = words
            .by_ref()
            .take(self.header.weights)
            .map(plain)
            .collect::<std::result::Result<_, _>>()?;
        let node = |word: &str| {
            word.parse().map_err(|_| format!("{} is not the number of a node", excerpt(word)))
        };
        let mut nodes: Vec<u64> = words.map(node).collect::<std::result::Result<_, _>>()?;
        if nodes.is_empty() {
            return Err("the line ends where a node should be".to_owned());
        }
        nodes.sort_unstable();
        nodes.dedup();
        Ok(Element { weights, nodes })
    }

    fn error(&self, line: u64, cause: String) -> FormatError {
        self.lines.error(line, format!("{cause} (read as a mesh of METIS's)"))
    }
}

fn words(line: &Line) -> impl Iterator<Item = &str> {
    line.text.split(['%', '#']).next().unwrap_or_default().split_whitespace()
}
