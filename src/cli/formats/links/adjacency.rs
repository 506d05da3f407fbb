//! METIS's and Scotch's graphs: the counts, and then a line for each vertex that lists its neighbours.

use std::collections::VecDeque;

use xxhash_rust::xxh3::xxh3_64;

use super::{
    End, LinkRow, LinkUnit, WeightCheck, check_vertices, counts, parse_vertex, weighted_task,
};
use crate::cli::formats::details::check_weight_count;
use crate::cli::formats::error::{FormatError, Result, excerpt};
use crate::cli::formats::limits;
use crate::cli::formats::number::{parse_size, plain};
use crate::cli::formats::task_list::TaskRow;
use crate::cli::formats::text::{Line, Lines};

/// What a file's header says of the lines below it.
pub(super) struct Dialect {
    pub(super) is_scotch: bool,
    pub(super) vertices: u64,
    pub(super) links: u64,
    /// The number of the first vertex.
    base: u64,
    /// Three digits, for sizes or labels, for vertices' weights, and for links' weights. Scotch
    /// writes the last two the other way round.
    format: u64,
    weights_per_vertex: u64,
}

impl Dialect {
    /// Given the first lines of content. Also returns the number of the header's last line.
    pub(super) fn of(top: &[&Line]) -> Option<(Self, u64)> {
        let numbers: Vec<Vec<u64>> = top.iter().take(3).map_while(|line| counts(line)).collect();
        let numbers: Vec<&[u64]> = numbers.iter().map(Vec::as_slice).collect();
        let metis = |vertices, links, format: u64, weights: u64| {
            let weights_per_vertex = if format / 10 % 10 == 1 { weights.max(1) } else { 0 };
            (
                Self { is_scotch: false, vertices, links, base: 1, format, weights_per_vertex },
                top[0].number,
            )
        };
        match numbers[..] {
            [&[0], &[vertices, ends], &[base @ 0..=1, flags]] => {
                let format = flags / 100 * 100 + flags % 10 * 10 + flags / 10 % 10;
                let (dialect, _) = metis(vertices, ends / 2, format, 1);
                Some((Self { is_scotch: true, base, ..dialect }, top[2].number))
            }
            [&[vertices, links], ..] => Some(metis(vertices, links, 0, 1)),
            [&[vertices, links, format], ..] => Some(metis(vertices, links, format, 1)),
            [&[vertices, links, format, weights], ..] => {
                Some(metis(vertices, links, format, weights))
            }
            _ => None,
        }
    }

    /// Whether the counts are those of a METIS graph with so many `words` on each line.
    pub(super) fn is_regular_with(&self, words: u64) -> bool {
        let for_vertex = self.weights_per_vertex.saturating_add(self.has_first_field().into());
        let degree = words.saturating_sub(for_vertex) / (1 + u64::from(self.has_link_weights()));
        self.is_known()
            && self.vertices > degree
            && self.vertices.checked_mul(degree) == self.links.checked_mul(2)
    }

    fn is_known(&self) -> bool {
        [0, 1, 10, 11, 100, 101, 110, 111].contains(&self.format)
    }

    /// A size in METIS's, and a label in Scotch's.
    fn has_first_field(&self) -> bool {
        self.format / 100 == 1
    }

    fn has_link_weights(&self) -> bool {
        self.format % 10 == 1
    }
}

pub(super) struct Adjacency {
    lines: Lines,
    line: Line,
    header_line: u64,
    pub(super) dialect: Dialect,
    vertices_read: u64,
    links_read: u64,
    has_loops: bool,
    /// Each link's hash is added at one end and taken off at the other, which leaves 0.
    asymmetry: u64,
    check: WeightCheck,
    /// Of the last vertex, to higher ones.
    pending: VecDeque<LinkRow>,
}

struct Vertex {
    weights: [f64; limits::WEIGHTS],
    bytes: Option<u64>,
}

impl Adjacency {
    pub(super) fn open(lines: Lines, dialect: Dialect, header_line: u64) -> Result<Self> {
        let graph = Self {
            lines,
            line: Line::default(),
            header_line,
            dialect,
            vertices_read: 0,
            links_read: 0,
            has_loops: false,
            asymmetry: 0,
            check: WeightCheck::default(),
            pending: VecDeque::new(),
        };
        check_vertices(graph.dialect.vertices).map_err(|cause| graph.error(header_line, cause))?;
        if !graph.dialect.is_known() {
            let cause = format!(
                "its format is {}, and must be three digits of 0 or 1",
                graph.dialect.format
            );
            return Err(graph.error(header_line, cause));
        }
        Ok(graph)
    }

    pub(super) fn unit(&self) -> LinkUnit {
        if self.dialect.has_link_weights() { LinkUnit::Bytes } else { LinkUnit::Rows }
    }

    pub(super) fn next_link(&mut self) -> Result<Option<LinkRow>> {
        while self.pending.is_empty() && self.next_vertex()?.is_some() {}
        Ok(self.pending.pop_front())
    }

    pub(super) fn into_tasks(mut self) -> Result<impl Iterator<Item = Result<TaskRow>>> {
        check_weight_count(self.dialect.weights_per_vertex)
            .map_err(|cause| self.lines.error(self.header_line, cause))?;
        let count = self.dialect.weights_per_vertex.max(1) as usize;
        Ok(std::iter::from_fn(move || {
            self.pending.clear();
            Some(self.next_vertex().transpose()?.map(|Vertex { weights, bytes }| {
                let number = self.vertices_read - 1 + self.dialect.base;
                TaskRow { bytes, ..weighted_task(number, &weights[..count], self.line.number) }
            }))
        }))
    }

    fn next_vertex(&mut self) -> Result<Option<Vertex>> {
        if self.vertices_read == self.dialect.vertices {
            return self.check_end().map(|()| None);
        }
        // A last vertex with no neighbours may have lost its empty line.
        if !self.advance()? && self.vertices_read + 1 < self.dialect.vertices {
            let cause = format!(
                "there are {} lines for {} vertices",
                self.vertices_read, self.dialect.vertices
            );
            return Err(self.error(self.header_line, cause));
        }
        let vertex = self.parse_line().map_err(|cause| self.error(self.line.number, cause))?;
        self.vertices_read += 1;
        Ok(Some(vertex))
    }

    /// Passes over comments. In METIS's format an empty line is a vertex.
    fn advance(&mut self) -> Result<bool> {
        while self.lines.read(&mut self.line)? {
            if !(self.line.looks_like_comment()
                || (self.dialect.is_scotch && self.line.is_filler()))
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn parse_line(&mut self) -> std::result::Result<Vertex, String> {
        let (dialect, own) = (&self.dialect, self.vertices_read);
        let mut words = self.line.text.split_whitespace();
        let lacks = |what: &str| format!("the line ends where {what} should be");
        let mut vertex = Vertex { weights: [1.0; limits::WEIGHTS], bytes: None };
        if dialect.has_first_field() {
            let word = words.next().ok_or_else(|| lacks("its first field"))?;
            if !dialect.is_scotch {
                vertex.bytes = Some(parse_size(word)?);
            } else if word.parse() != Ok(own + dialect.base) {
                return Err(format!(
                    "labels must count the vertices in order, from {}",
                    dialect.base
                ));
            }
        }
        for position in 0..dialect.weights_per_vertex {
            let weight = plain(words.next().ok_or_else(|| lacks("a vertex's weight"))?)?;
            // A graph that only gives links may have any number.
            if let Some(slot) = vertex.weights.get_mut(position as usize) {
                *slot = weight;
            }
        }
        if dialect.is_scotch {
            let degree = words.next().ok_or_else(|| lacks("a degree"))?;
            let listed = words.clone().count() / (1 + usize::from(dialect.has_link_weights()));
            if degree.parse() != Ok(listed) {
                return Err(format!(
                    "the degree is {}, but the line has {listed} neighbours",
                    excerpt(degree)
                ));
            }
        }
        while let Some(first) = words.next() {
            let second = dialect
                .has_link_weights()
                .then(|| words.next().ok_or_else(|| lacks("a link's weight")));
            let (word, weight) = match second.transpose()? {
                Some(second) if dialect.is_scotch => (second, Some(first)),
                second => (first, second),
            };
            let other = parse_vertex(word, dialect.base, dialect.vertices)?;
            let weight = weight.map_or(Ok(1.0), |word| self.check.admit(plain(word)?))?;
            let link = [own.min(other), own.max(other), weight.to_bits()];
            let hash = xxh3_64(link.map(u64::to_le_bytes).as_flattened());
            self.has_loops |= own == other;
            if own > other {
                self.asymmetry = self.asymmetry.wrapping_sub(hash);
            } else if own < other {
                self.asymmetry = self.asymmetry.wrapping_add(hash);
                self.links_read += 1;
                let (a, b) = (End::Row(own), End::Row(other));
                self.pending.push_back(LinkRow { a, b, weight, line: self.line.number });
            }
        }
        Ok(vertex)
    }

    fn check_end(&mut self) -> Result<()> {
        while self.advance()? {
            if !self.line.is_filler() {
                let cause =
                    format!("there are more lines than its {} vertices", self.dialect.vertices);
                return Err(self.error(self.line.number, cause));
            }
        }
        let cause = if self.asymmetry != 0 {
            "the graph is one-sided; list each link at both ends, with the same weight".to_owned()
        } else if self.links_read != self.dialect.links && !self.has_loops {
            // Writers differ on how a loop counts.
            format!("it announces {} links, and has {}", self.dialect.links, self.links_read)
        } else {
            return Ok(());
        };
        Err(self.error(self.header_line, cause))
    }

    /// An edge list that looks too much like a graph ends up here too.
    fn error(&self, line: u64, cause: String) -> FormatError {
        let reading = if self.dialect.is_scotch {
            "a graph of Scotch's"
        } else {
            "METIS; an edge list may need the header a,b, and a mesh a name that ends in .mesh"
        };
        self.lines.error(line, format!("{cause} (read as {reading})"))
    }
}
