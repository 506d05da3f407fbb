//! Edge lists with no header, as SNAP, KONECT, NetworkX, NumPy and pandas write them. They serve
//! for links between tasks, and for graphs of ranks.

use std::path::Path;

use super::error::{FormatError, Result, excerpt};
use super::number;
use super::text::{Line, Lines};

/// One row, as typed.
pub(super) struct Edge<'a> {
    pub(super) ends: [&'a str; 2],
    /// The third field, or NetworkX's attribute of that name.
    pub(super) weight: Option<&'a str>,
    /// Of the row, before any attributes.
    pub(super) fields: usize,
    pub(super) has_attributes: bool,
}

pub(super) struct EdgeList {
    lines: Lines,
    line: Line,
    /// Whether each row begins with its own number.
    has_index: bool,
    /// KONECT's rows may end with a time.
    most_fields: usize,
}

impl EdgeList {
    /// Whether `line` is the first row, and no title or header. A damaged first edge must not pass
    /// for one of those.
    pub(super) fn begins_rows(line: &Line) -> bool {
        let has_number = words(line).take(2).any(|word| number::plain(word).is_ok());
        let is_short = words(line).nth(3).is_none();
        let has_attributes = words(line).count() == 2 && line.text.contains('{');
        let begins_with_number = line.text.trim_start().starts_with(char::is_numeric);
        // Such as #N/A, which is no comment.
        let is_failed_formula = line.text.trim_start().starts_with('#');
        let is_row =
            has_attributes || is_failed_formula || (has_number && (is_short || begins_with_number));
        is_row && line.is_content() && !names_index(line)
    }

    /// `lines` must go on at the `first` row, and `above` are those before it.
    pub(super) fn new(lines: Lines, above: &[Line], first: &Line) -> Result<Self> {
        let konect =
            above.first().and_then(|top| top.text.strip_prefix('%')?.split_whitespace().next());
        if konect == Some("bip") {
            let cause = "this graph of KONECT's is bipartite, so one number names two vertices";
            return Err(lines.error(1, cause));
        }
        Ok(Self {
            lines,
            line: Line::default(),
            has_index: above.iter().any(names_index) && words(first).count() > 2,
            most_fields: if matches!(konect, Some("sym" | "asym")) { 4 } else { 3 },
        })
    }

    /// Moves to the next row. False after the last.
    pub(super) fn advance(&mut self) -> Result<bool> {
        while self.lines.read(&mut self.line)? {
            if self.line.is_content() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// `nouns` says what the ends are, for a message.
    pub(super) fn edge(&self, nouns: &str) -> Result<Edge<'_>> {
        let fields: Vec<_> = words(&self.line).skip(self.has_index.into()).take(5).collect();
        if !(2..=self.most_fields).contains(&fields.len()) {
            return Err(
                self.error(format!("expected two {nouns}, but found {}", excerpt(&self.line.text)))
            );
        }
        let weight = fields.get(2).copied().or_else(|| weight_attribute(&self.line.text));
        Ok(Edge {
            ends: [fields[0], fields[1]],
            weight,
            fields: fields.len(),
            has_attributes: self.line.text.contains('{'),
        })
    }

    pub(super) fn path(&self) -> &Path {
        &self.lines.path
    }

    pub(super) fn line(&self) -> u64 {
        self.line.number
    }

    pub(super) fn error(&self, cause: impl std::fmt::Display) -> FormatError {
        self.lines.error(self.line.number, cause)
    }
}

/// What follows a brace is NetworkX's attributes.
pub(super) fn words(line: &Line) -> impl Iterator<Item = &str> {
    let before_comment = line.text.split(['#', '%', '{']).next().unwrap_or_default();
    before_comment
        .split(|character: char| character.is_whitespace() || ",;|\"".contains(character))
        .filter(|word| !word.is_empty())
}

/// Whether `line` is a header whose first column has no name. pandas numbers others that have none.
pub(super) fn names_index(line: &Line) -> bool {
    let after_name = line.text.trim_start_matches("\"\"");
    let is_name =
        |(column, word): (usize, &str)| number::plain(word).is_err() || word == column.to_string();
    let has_names = words(line).nth(1).is_some() && words(line).enumerate().all(is_name);
    line.is_content()
        && has_names
        && after_name.starts_with([',', ';', '\t'])
        && !line.text.starts_with('\t')
}

/// From `{'weight': 3}`, or `{'weight': np.float64(3.0)}`.
fn weight_attribute(text: &str) -> Option<&str> {
    let attributes = text.split_once('{')?.1;
    let (_, rest) =
        attributes.split_once("'weight':").or_else(|| attributes.split_once("\"weight\":"))?;
    let value = rest.split([',', '}']).next()?.trim();
    Some(value.strip_suffix(')').and_then(|call| call.split_once('(')).map_or(value, |call| call.1))
}
