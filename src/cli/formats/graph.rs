//! Graphs of ranks: edge lists numbered from 0, and METIS files numbered from 1.
//!
//! A METIS file begins with its count of vertices, which must be the job's count of ranks. No
//! edge list can begin with that number, as it is not a rank; this tells the two apart.

use std::collections::HashSet;
use std::path::Path;

use super::error::{FormatError, Result, excerpt};
use super::limits;
use super::number::{self, parse_rank};
use super::text::{Line, Lines};

type Edge = (usize, usize);

pub fn read_graph(path: &Path, ranks: usize) -> Result<Vec<Edge>> {
    let mut lines = Lines::open(path, limits::LINE_BYTES)?;
    let mut body: Vec<Line> = Vec::new();
    while let Some(line) = lines.next_line()? {
        // Titles and a header come first. A damaged first edge must not pass for one of them.
        let has_rank = || words(&line).take(2).any(|word| number::plain(word).is_ok());
        let is_short = || words(&line).nth(3).is_none();
        let begins_body =
            || has_rank() && (is_short() || line.text.trim_start().starts_with(char::is_numeric));
        if !line.looks_like_comment() && (!body.is_empty() || begins_body()) {
            body.push(line);
        }
    }
    let Some(first) = body.first() else {
        return if ranks == 1 {
            Ok(Vec::new())
        } else {
            Err(FormatError::in_file(
                path,
                "the file has no edges; each line needs two ranks, as numbers",
            ))
        };
    };
    let reader = Reader { lines: &lines, body: &body };
    let vertices =
        words(first).next().and_then(|word| parse_rank(word).ok()).map(|count| count as usize);
    match vertices.map(|vertices| (vertices, reader.metis(vertices))) {
        Some((vertices, metis)) if vertices == ranks => metis,
        Some((vertices @ 1.., Ok(_))) => Err(lines.error(
            first.number,
            format!("this METIS graph has {vertices} vertices, but the job has {ranks} ranks"),
        )),
        _ => reader.edge_list(ranks),
    }
}

fn words(line: &Line) -> impl Iterator<Item = &str> {
    let before_comment = line.text.split(['#', '%']).next().unwrap_or_default();
    before_comment
        .split(|character: char| character.is_whitespace() || ",;|\"".contains(character))
        .filter(|word| !word.is_empty())
}

struct Reader<'a> {
    lines: &'a Lines,
    body: &'a [Line],
}

impl Reader<'_> {
    fn edge_list(&self, ranks: usize) -> Result<Vec<Edge>> {
        let edge = |line: &Line| {
            // A third field is the edge's weight, which balancing has no use for.
            let ([a, b] | [a, b, _]) = words(line).take(4).collect::<Vec<_>>()[..] else {
                return Err(format!("expected two ranks, but found {}", excerpt(&line.text)));
            };
            let (a, b) = (parse_rank(a)? as usize, parse_rank(b)? as usize);
            if a.max(b) >= ranks {
                return Err(format!(
                    "the edge joins rank {a} to rank {b}, but the job's ranks are 0 to {}",
                    ranks - 1
                ));
            }
            Ok((a, b))
        };
        let rows = self.body.iter().filter(|line| !line.is_filler());
        rows.map(|line| edge(line).map_err(|cause| self.lines.error(line.number, cause))).collect()
    }

    fn metis(&self, vertices: usize) -> Result<Vec<Edge>> {
        let (header, rows) = self.body.split_first().expect("the body is not empty");
        let error = |line: &Line, cause: String| {
            self.lines.error(
                line.number,
                format!("read as METIS, since it begins with the number of ranks: {cause}"),
            )
        };
        let counts: Vec<usize> = words(header)
            .map(str::parse)
            .collect::<std::result::Result<_, _>>()
            .unwrap_or_default();
        let (format, weights) = match counts[..] {
            [_, _] => (0, 1),
            [_, _, format] => (format, 1),
            [_, _, format, weights] => (format, weights),
            _ => return Err(error(header, "expected the counts of vertices and edges".to_owned())),
        };
        // The format's three digits announce vertex sizes, vertex weights and edge weights.
        let [has_size, has_weights, has_edge_weights] =
            [100, 10, 1].map(|place| usize::from(format / place % 10 > 0));
        let filled = rows.iter().rposition(|line| !line.is_filler()).map_or(0, |last| last + 1);
        if filled > vertices || (filled < vertices && rows.len() + 1 < vertices) {
            return Err(error(header, format!("there are {filled} lines for {vertices} vertices")));
        }
        let mut edges = Vec::new();
        for (rank, line) in rows[..filled].iter().enumerate() {
            for word in words(line)
                .skip(has_size.saturating_add(has_weights * weights))
                .step_by(1 + has_edge_weights)
            {
                match parse_rank(word).map_err(|cause| error(line, cause))? as usize {
                    vertex if (1..=vertices).contains(&vertex) => edges.push((rank, vertex - 1)),
                    vertex => {
                        return Err(error(
                            line,
                            format!(
                                "rank {rank} lists vertex {vertex}, but vertices are 1 to {vertices}"
                            ),
                        ));
                    }
                }
            }
        }
        let listed: HashSet<Edge> = edges.iter().copied().collect();
        match edges.iter().find(|&&(a, b)| !listed.contains(&(b, a))) {
            Some(&(a, b)) => Err(error(
                &rows[a],
                format!(
                    "the graph is one-sided: rank {a} lists rank {b} (vertex {}), but rank {b} does not list rank {a}",
                    b + 1
                ),
            )),
            None => Ok(edges),
        }
    }
}
