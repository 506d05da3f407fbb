//! Finds a table's header among the titles and comments above it, and how its rows are laid out.

use std::collections::VecDeque;

use crate::cli::formats::error::{FormatError, Result, excerpt};
use crate::cli::formats::fields::{DELIMITERS, Delimiter, Fields};
use crate::cli::formats::limits;
use crate::cli::formats::number;
use crate::cli::formats::text::{Line, Lines};

pub(super) struct Layout {
    pub(super) delimiter: Delimiter,
    /// The position of each column asked for, where the table has it.
    pub(super) positions: Vec<Option<usize>>,
    pub(super) width: usize,
    /// Whether the header pads its names, so that padding in a row is no part of the text.
    pub(super) is_padded: bool,
    /// Empty for a bare column of numbers.
    pub(super) header: Line,
    pub(super) unknown: Vec<String>,
    repeated: Option<String>,
}

/// A delimiter that no line holds, for tables of one column.
const ONE_COLUMN: Delimiter = Some('\0');

impl Layout {
    /// The best reading of `line` as a header that has the first of `columns`.
    fn of_header(line: &Line, columns: &[&str]) -> Option<Self> {
        let text = line.text.trim_start_matches(['#', '%', '\u{feff}']);
        let layouts = DELIMITERS.into_iter().filter_map(|delimiter| {
            let mut fields = Fields::default();
            fields.split(text, delimiter).ok()?;
            let names: Vec<String> = fields.iter().map(normalise).collect();
            let position = |column: &&str| names.iter().position(|name| name == column);
            let others = |known: bool| {
                names.iter().filter(move |name| {
                    !name.is_empty() && columns.contains(&name.as_str()) == known
                })
            };
            position(&columns[0]).map(|_| Self {
                delimiter: if names.len() > 1 { delimiter } else { ONE_COLUMN },
                positions: columns.iter().map(position).collect(),
                width: names.len(),
                is_padded: fields.iter().any(|name| name != name.trim()),
                header: line.clone(),
                unknown: others(false).cloned().collect(),
                repeated: others(true)
                    .find(|name| others(true).filter(|other| other == name).nth(1).is_some())
                    .cloned(),
            })
        });
        layouts.min_by_key(|layout| std::cmp::Reverse(layout.positions.iter().flatten().count()))
    }

    fn bare(columns: &[&str]) -> Self {
        let positions = (0..columns.len()).map(|column| (column == 0).then_some(0)).collect();
        Self {
            delimiter: ONE_COLUMN,
            positions,
            width: 1,
            is_padded: false,
            header: Line::default(),
            unknown: Vec::new(),
            repeated: None,
        }
    }

    fn could_be_prose(&self) -> bool {
        self.delimiter.is_none() && !self.unknown.is_empty()
    }

    fn is_beyond_doubt(&self) -> bool {
        self.positions.iter().flatten().count() >= 3
            && self.unknown.is_empty()
            && !self.header.looks_like_comment()
    }

    /// A header can be written as a comment, but a remark that names a column is no header.
    fn displaces(&self, earlier: Option<&Self>) -> bool {
        !self.header.looks_like_comment()
            || (!self.could_be_prose()
                && earlier.is_none_or(|earlier| earlier.header.looks_like_comment()))
    }

    /// Whether `line` has the header's shape, and a number in the required column.
    pub(super) fn fits(&self, line: &Line) -> bool {
        let mut fields = Fields::default();
        fields.split(&line.text, self.delimiter).is_ok()
            && (self.delimiter.is_some() || fields.len() == self.width)
            && number::plain(&fields.get(self.positions[0].unwrap_or(0)).trim().replace(',', "."))
                .is_ok()
    }
}

/// In lower case, and without a unit in brackets.
fn normalise(name: &str) -> String {
    name.split(['(', '[']).next().unwrap_or_default().trim().to_lowercase()
}

/// The layout, and the lines below the header that had to be read to find it.
pub(super) fn find(lines: &mut Lines, columns: &[&str]) -> Result<(Layout, VecDeque<Line>)> {
    // A title can hold the word "weight" too, so a doubtful header must be followed by data.
    let mut layout: Option<Layout> = None;
    let mut below: VecDeque<Line> = VecDeque::new();
    let mut bytes = 0;
    while bytes < limits::ROW_BYTES
        && let Some(line) = lines.next_line()?
    {
        bytes += line.text.len();
        let is_data =
            layout.as_ref().is_some_and(|layout| layout.fits(&line)) && !line.looks_like_comment();
        let is_last = is_data || line.number > limits::LINES_ABOVE_HEADER;
        match Layout::of_header(&line, columns)
            .filter(|new| !is_data && new.displaces(layout.as_ref()))
        {
            Some(new) => (layout, below) = (Some(new), VecDeque::new()),
            None => below.push_back(line),
        }
        if is_last || layout.as_ref().is_some_and(Layout::is_beyond_doubt) {
            break;
        }
    }
    let over_bare_column = below.iter().find(|line| is_content(line)).is_some_and(is_bare_number);
    match layout.filter(|layout| !(layout.could_be_prose() && over_bare_column)) {
        Some(Layout { repeated: Some(name), header, .. }) => {
            Err(lines.error(header.number, format!("the header has two columns named {name}")))
        }
        Some(layout) => Ok((layout, below)),
        None => Ok((Layout::bare(columns), bare_column(lines, below, columns)?)),
    }
}

/// The lines from the first number on. Words above it are a title, unless they name a column.
fn bare_column(
    lines: &Lines,
    mut read: VecDeque<Line>,
    columns: &[&str],
) -> Result<VecDeque<Line>> {
    let needed = format!("a header with a `{}` column, or a bare column of numbers", columns[0]);
    let Some(top) = read.iter().find(|line| is_content(line)) else {
        return Err(FormatError::in_file(
            &lines.path,
            format!("the file is empty; it needs {needed}"),
        ));
    };
    let is_title = |line: &Line| {
        let is_words = line.text.trim_start_matches([' ', '"']).starts_with(char::is_alphabetic);
        is_words && !is_bare_number(line) && !columns.contains(&normalise(&line.text).as_str())
    };
    match read.iter().position(|line| is_content(line) && !is_title(line)) {
        Some(first) if is_bare_number(&read[first]) => Ok(read.split_off(first)),
        _ => {
            Err(lines
                .error(top.number, format!("expected {needed}, but found {}", excerpt(&top.text))))
        }
    }
}

fn is_content(line: &Line) -> bool {
    !line.is_filler() && !line.looks_like_comment()
}

fn is_bare_number(line: &Line) -> bool {
    number::plain(line.text.trim().trim_matches('"')).is_ok()
}
