//! Finds a table's header among the titles and comments above it.

use std::collections::VecDeque;

use super::layout::Layout;
use super::schema::{Choice, Schema};
use crate::cli::formats::error::{FormatError, Result, excerpt};
use crate::cli::formats::limits;
use crate::cli::formats::number;
use crate::cli::formats::text::{Line, Lines};

/// Whether `line` could be the header, and is not a remark that names its columns.
pub fn is_header(line: &Line, schema: Schema) -> bool {
    Layout::of_header(line, schema, &[]).is_some_and(|layout| !layout.could_be_prose())
}

/// As [`is_header`], or a line with further words that rows below it could prove to be one.
pub fn may_be_header(line: &Line, schema: Schema) -> bool {
    is_header(line, schema) || (line.is_content() && Layout::of_header(line, schema, &[]).is_some())
}

/// The layout, and the lines below the header that had to be read to find it.
pub(super) fn find(
    lines: &mut Lines,
    schema: Schema,
    choices: &[Choice],
) -> Result<(Layout, VecDeque<Line>)> {
    // A title can hold the word "weight" too, so a doubtful header must be followed by data.
    let mut layout: Option<Layout> = None;
    let mut below: VecDeque<Line> = VecDeque::new();
    let mut bytes = 0;
    while bytes < limits::ROW_BYTES
        && let Some(line) = lines.next_line()?
    {
        bytes += line.text.len();
        let is_settled = layout.as_ref().is_some_and(Layout::is_beyond_doubt);
        let is_data =
            layout.as_ref().is_some_and(|layout| layout.fits(&line)) && !line.looks_like_comment();
        let is_last = is_data
            || (is_settled && line.is_content())
            || line.number > limits::LINES_ABOVE_HEADER;
        match Layout::of_header(&line, schema, choices)
            .filter(|new| !is_data && !is_settled && new.displaces(layout.as_ref()))
        {
            Some(new) => (layout, below) = (Some(new), VecDeque::new()),
            None => below.push_back(line),
        }
        if is_last {
            break;
        }
    }
    let first_row = below.iter().find(|line| line.is_content());
    match layout
        .filter(|layout| !(layout.could_be_prose() && first_row.is_some_and(is_bare_number)))
    {
        Some(mut layout) => {
            let error = |cause: String| lines.error(layout.header.number, cause);
            if let Some(name) = layout.repeated() {
                return Err(error(format!("the header has two columns named {name}")));
            }
            if let Some((column, name)) = choices
                .iter()
                .find(|(column, name)| !name.is_empty() && layout.positions[*column].is_none())
            {
                return Err(error(format!(
                    "the header has no column {}, which is to give the {}",
                    excerpt(name),
                    schema.columns[*column]
                )));
            }
            first_row.inspect(|row| layout.settle(row));
            Ok((layout, below))
        }
        None if schema.required == 1 && schema.numeric == [0] && choices.is_empty() => {
            Ok((Layout::bare(schema), bare_column(lines, below, schema)?))
        }
        None => {
            let name = |column: usize| {
                choices
                    .iter()
                    .rfind(|choice| choice.0 == column)
                    .map_or(schema.columns[column], |choice| &choice.1)
            };
            let required: Vec<&str> = (0..schema.required).map(name).collect();
            Err(no_header(lines, &below, &format!("a header with `{}`", required.join("` and `"))))
        }
    }
}

fn no_header(lines: &Lines, read: &VecDeque<Line>, needed: &str) -> FormatError {
    let most = limits::LINES_ABOVE_HEADER;
    let limit = if read.back().is_some_and(|last| last.number > most) {
        format!("; the limit is {most} lines above a header")
    } else {
        String::new()
    };
    match read.iter().find(|line| line.is_content()) {
        None if limit.is_empty() => match read.iter().find(|line| line.looks_like_comment()) {
            Some(top) => {
                lines.error(top.number, format!("the file has only comments; it needs {needed}"))
            }
            None => {
                FormatError::in_file(&lines.path, format!("the file is empty; it needs {needed}"))
            }
        },
        None => FormatError::in_file(&lines.path, format!("expected {needed}{limit}")),
        Some(top) => lines.error(
            top.number,
            format!("expected {needed}, but found {}{limit}", excerpt(&top.text)),
        ),
    }
}

/// The lines from the first number on. Words above it are a title, unless they name a column.
fn bare_column(lines: &Lines, mut read: VecDeque<Line>, schema: Schema) -> Result<VecDeque<Line>> {
    let name = schema.columns[0];
    let hint = if schema.aliases.is_empty() {
        String::new()
    } else {
        format!(" (--columns {name}=NAME names another)")
    };
    let needed = format!("a header with a `{name}` column{hint}, or a bare column of numbers");
    match read.iter().position(|line| line.is_content() && !is_title(line, schema)) {
        Some(first) if is_bare_number(&read[first]) => Ok(read.split_off(first)),
        _ => Err(no_header(lines, &read, &needed)),
    }
}

/// Words that are no column's name.
pub fn is_title(line: &Line, schema: Schema) -> bool {
    let is_words = line.text.trim_start_matches([' ', '"']).starts_with(char::is_alphabetic);
    is_words
        && !is_bare_number(line)
        && !schema.columns.contains(&schema.spell(&line.text).as_str())
}

fn is_bare_number(line: &Line) -> bool {
    number::plain(line.text.trim().trim_matches('"')).is_ok()
}
