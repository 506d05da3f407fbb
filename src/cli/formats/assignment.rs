//! Writes where each task ended, as a task list with a `from` column.

use std::io::{self, Write};

pub struct AssignmentRow<'a> {
    pub id: &'a str,
    pub rank: u32,
    pub weight: f64,
    pub pinned: bool,
    pub bytes: u64,
    pub from: u32,
}

pub struct AssignmentWriter<W: Write>(csv::Writer<W>);

impl<W: Write> AssignmentWriter<W> {
    pub fn new(mut out: W) -> io::Result<Self> {
        out.write_all(b"id,rank,weight,pinned,bytes,from\n")?;
        // Quotes are added below, where more fields need them than this crate knows of.
        Ok(Self(
            csv::WriterBuilder::new()
                .has_headers(false)
                .quote_style(csv::QuoteStyle::Never)
                .from_writer(out),
        ))
    }

    pub fn write(&mut self, row: &AssignmentRow<'_>) -> io::Result<()> {
        let apostrophe = if needs_apostrophe(row.id) { "'" } else { "" };
        let is_plain = |character: char| character.is_alphanumeric() || "_-.:".contains(character);
        let quoted;
        let id = if apostrophe.is_empty() && row.id.chars().all(is_plain) {
            row.id
        } else {
            quoted = format!("\"{apostrophe}{}\"", row.id.replace('"', "\"\""));
            &quoted
        };
        self.0
            .serialize((id, row.rank, row.weight, u8::from(row.pinned), row.bytes, row.from))
            .map_err(|error| match error.into_kind() {
                csv::ErrorKind::Io(error) => error,
                other => io::Error::other(format!("{other:?}")),
            })
    }

    pub fn finish(self) -> io::Result<W> {
        self.0.into_inner().map_err(csv::IntoInnerError::into_error)
    }
}

/// Whether a spreadsheet would run the id as a formula, quoted or not. An id that looks like an
/// escaped one is escaped too, so that reading can undo it.
fn needs_apostrophe(id: &str) -> bool {
    let is_number = || {
        id[1..].starts_with(|character: char| character.is_ascii_digit())
            && id.parse::<f64>().is_ok()
    };
    id.trim_start_matches(['\'', ' ']).starts_with(['=', '+', '-', '@', '\t', '\r']) && !is_number()
}

pub(super) fn unescape_id(id: &str) -> &str {
    id.strip_prefix('\'').filter(|rest| needs_apostrophe(rest)).unwrap_or(id)
}
