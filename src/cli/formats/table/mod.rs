//! Tables with named columns, read a row at a time.

mod header;

use std::collections::VecDeque;
use std::path::Path;

use super::error::{FormatError, Result, excerpt};
use super::fields::{Fields, Quoting};
use super::limits;
use super::number::Numbers;
use super::text::{Line, Lines};
use header::Layout;
pub(super) use header::Schema;

pub(super) struct Table {
    lines: Lines,
    schema: Schema,
    layout: Layout,
    unread: VecDeque<Line>,
    numbers: Numbers,
    row: Line,
    fields: Fields,
    has_warned_of_marks: bool,
}

impl Table {
    pub(super) fn open(path: &Path, schema: Schema) -> Result<Self> {
        Self::read(Lines::open(path, limits::ROW_BYTES)?, schema)
    }

    pub(super) fn read(mut lines: Lines, schema: Schema) -> Result<Self> {
        let (layout, unread) = header::find(&mut lines, schema)?;
        let mut numbers = Numbers::default();
        numbers.expects_commas = layout.delimiter == Some(';');
        Ok(Self {
            lines,
            schema,
            layout,
            unread,
            numbers,
            row: Line::default(),
            fields: Fields::default(),
            has_warned_of_marks: false,
        })
    }

    /// For counts of bytes: refuses 1.024 between semicolons, unless the decimal mark is known.
    pub(super) fn doubting_points(mut self) -> Self {
        self.numbers.doubts_points = true;
        self
    }

    pub(super) fn has(&self, column: usize) -> bool {
        self.layout.positions[column].is_some()
    }

    /// The header's other names.
    pub(super) fn unknown_columns(&self) -> &[String] {
        &self.layout.unknown
    }

    pub(super) fn line(&self) -> u64 {
        self.row.number
    }

    pub(super) fn error(&self, cause: impl std::fmt::Display) -> FormatError {
        self.lines.error(self.row.number, cause)
    }

    pub(super) fn header_error(&self, cause: impl std::fmt::Display) -> FormatError {
        self.lines.error(self.layout.header.number, cause)
    }

    /// Moves to the next row. False after the last.
    pub(super) fn advance(&mut self) -> Result<bool> {
        loop {
            match self.unread.pop_front() {
                Some(line) => self.row = line,
                None if self.lines.read(&mut self.row)? => {}
                None => return Ok(false),
            }
            // Files joined end to end repeat their header. With no numbers, it may be a row.
            let is_header = self.layout.numeric.is_some()
                && self.row.text.trim_start_matches('\u{feff}') == self.layout.header.text;
            if !(self.row.is_filler() || is_header || self.is_comment()) {
                self.split()?;
                return Ok(true);
            }
        }
    }

    /// The field as typed, where the table has the column.
    pub(super) fn text(&self, column: usize) -> Option<&str> {
        let position = self.layout.positions[column]?;
        let field = self.fields.get(position);
        Some(if self.layout.is_padded && !self.fields.is_quoted(position) {
            field.trim()
        } else {
            field
        })
    }

    pub(super) fn parse<T>(
        &self,
        column: usize,
        parse: impl FnOnce(&str) -> std::result::Result<T, String>,
    ) -> Result<Option<T>> {
        self.text(column)
            .map(parse)
            .transpose()
            .map_err(|cause| self.error(format!("{}: {cause}", self.schema.columns[column])))
    }

    /// The value in a column that the table has.
    pub(super) fn number(&mut self, column: usize) -> Result<f64> {
        let mut numbers = self.numbers;
        let value = self.parse(column, |text| numbers.parse(text))?;
        self.numbers = numbers;
        Ok(value.expect("the table has the column"))
    }

    /// A row can begin with an id such as `#7`. It is kept, since a lost task is the worse error.
    fn is_comment(&mut self) -> bool {
        if !self.row.looks_like_comment() {
            return false;
        }
        let after_mark = self.row.text.trim_start().trim_start_matches(['#', '%', '!', '/']);
        let begins_with_id = self.schema.ids.iter().any(|&id| self.layout.positions[id] == Some(0));
        let is_row = begins_with_id && !after_mark.starts_with(' ') && self.layout.fits(&self.row);
        if is_row && !std::mem::replace(&mut self.has_warned_of_marks, true) {
            tracing::warn!(
                "{}",
                self.error(format!(
                    "{} is read as a row; a comment needs a space after its mark",
                    excerpt(&self.row.text)
                ))
            );
        }
        !is_row
    }

    fn split(&mut self) -> Result<()> {
        while let Err(quoting) = self.fields.split(&self.row.text, self.layout.delimiter) {
            if quoting == Quoting::TextAfterQuote {
                return Err(
                    self.error("text follows a closing quote; inside quotes, write a quote twice")
                );
            }
            self.continue_quoted()?;
        }
        let (found, expected) = (self.fields.len(), self.layout.width);
        let has_surplus = self.fields.iter().skip(expected).any(|field| !field.trim().is_empty());
        // Where spaces separate, a missing field would shift the others.
        if has_surplus || (found < expected && self.layout.delimiter.is_none()) {
            return Err(self.error(format!("the row has {found} fields, but the header has {expected}; quote any field that holds the separator")));
        }
        Ok(())
    }

    /// Appends lines to the row until its quotes pair up.
    fn continue_quoted(&mut self) -> Result<()> {
        loop {
            let next = match self.unread.pop_front() {
                Some(line) => Some(line),
                None => self.lines.next_line()?,
            };
            let Some(next) = next.filter(|_| self.row.text.len() <= limits::ROW_BYTES) else {
                return Err(self.error("a quote opens here and does not close"));
            };
            self.row.text.extend([self.row.ending, &next.text]);
            self.row.ending = next.ending;
            if next.text.matches('"').count() % 2 == 1 {
                return Ok(());
            }
        }
    }
}
