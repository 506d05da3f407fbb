//! Finds a table's header among the titles and comments above it, and how its rows are laid out.

use std::collections::VecDeque;

use crate::cli::formats::error::{FormatError, Result, excerpt};
use crate::cli::formats::fields::{DELIMITERS, Delimiter, Fields};
use crate::cli::formats::limits;
use crate::cli::formats::number;
use crate::cli::formats::text::{Line, Lines};

/// The columns of a kind of table, which are asked for by their position in `columns`.
#[derive(Clone, Copy)]
pub struct Schema {
    pub columns: &'static [&'static str],
    /// How many of the first columns a header must have.
    pub required: usize,
    /// A number in one of these tells a row from a title.
    pub numeric: &'static [usize],
    /// These hold any text, even what begins like a comment.
    pub ids: &'static [usize],
}

impl Schema {
    /// Whether `line` could be the header, and is not a remark that names its columns.
    pub(in crate::cli::formats) fn is_header(self, line: &Line) -> bool {
        Layout::of_header(line, self).is_some_and(|layout| !layout.could_be_prose())
    }

    fn allows_bare_column(self) -> bool {
        self.required == 1 && self.numeric == [0]
    }
}

pub(super) struct Layout {
    pub(super) delimiter: Delimiter,
    /// The position of each column asked for, where the table has it.
    pub(super) positions: Vec<Option<usize>>,
    /// The position of the column that must hold a number, where there is one.
    pub(super) numeric: Option<usize>,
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
    /// The best reading of `line` as a header that has the required columns.
    fn of_header(line: &Line, schema: Schema) -> Option<Self> {
        let columns = schema.columns;
        let text = line.text.trim_start_matches(['#', '%', '\u{feff}']);
        let layouts = DELIMITERS.into_iter().filter_map(|delimiter| {
            let mut fields = Fields::default();
            fields.split(text, delimiter).ok()?;
            let names: Vec<String> =
                fields.iter().map(|name| respell(normalise(name), columns)).collect();
            let position = |column: &&str| names.iter().position(|name| name == column);
            let others = |known: bool| {
                names.iter().filter(move |name| {
                    !name.is_empty() && columns.contains(&name.as_str()) == known
                })
            };
            columns[..schema.required].iter().all(|column| position(column).is_some()).then(|| {
                Self {
                    delimiter: if names.len() > 1 { delimiter } else { ONE_COLUMN },
                    positions: columns.iter().map(position).collect(),
                    numeric: schema.numeric.iter().find_map(|&column| position(&columns[column])),
                    width: names.len(),
                    is_padded: fields.iter().any(|name| name != name.trim()),
                    header: line.clone(),
                    unknown: others(false).cloned().collect(),
                    repeated: others(true)
                        .find(|name| others(true).filter(|other| other == name).nth(1).is_some())
                        .cloned(),
                }
            })
        });
        layouts.min_by_key(|layout| std::cmp::Reverse(layout.positions.iter().flatten().count()))
    }

    fn bare(columns: &[&str]) -> Self {
        let positions = (0..columns.len()).map(|column| (column == 0).then_some(0)).collect();
        Self {
            delimiter: ONE_COLUMN,
            positions,
            numeric: Some(0),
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

    /// Whether `line` has the header's shape, and a number where one belongs.
    pub(super) fn fits(&self, line: &Line) -> bool {
        let mut fields = Fields::default();
        fields.split(&line.text, self.delimiter).is_ok()
            && (self.delimiter.is_some() || fields.len() == self.width)
            && self.numeric.map_or(fields.len() == self.width && !line.is_filler(), |position| {
                number::plain(&fields.get(position).trim().replace(',', ".")).is_ok()
            })
    }
}

/// In lower case, and without a unit in brackets.
fn normalise(name: &str) -> String {
    name.split(['(', '[']).next().unwrap_or_default().trim().to_lowercase()
}

/// A column of two words, such as `shared_id` or `weight2`, however the two are joined.
fn respell(name: String, columns: &[&str]) -> String {
    let letters = |name: &str| name.replace([' ', '_', '-'], "");
    let mut compounds = columns.iter().filter(|column| !column.chars().all(char::is_alphabetic));
    let joined = letters(&name);
    compounds.find(|column| letters(column) == joined).map_or(name, |&column| column.to_owned())
}

/// The layout, and the lines below the header that had to be read to find it.
pub(super) fn find(lines: &mut Lines, schema: Schema) -> Result<(Layout, VecDeque<Line>)> {
    let columns = schema.columns;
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
        match Layout::of_header(&line, schema)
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
        None if schema.allows_bare_column() => {
            Ok((Layout::bare(columns), bare_column(lines, below, columns)?))
        }
        None => {
            let required = columns[..schema.required].join("` and `");
            Err(no_header(lines, &below, &format!("a header with the columns `{required}`")))
        }
    }
}

fn no_header(lines: &Lines, read: &VecDeque<Line>, needed: &str) -> FormatError {
    match read.iter().find(|line| is_content(line)) {
        None => FormatError::in_file(&lines.path, format!("the file is empty; it needs {needed}")),
        Some(top) => {
            lines.error(top.number, format!("expected {needed}, but found {}", excerpt(&top.text)))
        }
    }
}

/// The lines from the first number on. Words above it are a title, unless they name a column.
fn bare_column(
    lines: &Lines,
    mut read: VecDeque<Line>,
    columns: &[&str],
) -> Result<VecDeque<Line>> {
    let needed = format!("a header with a `{}` column, or a bare column of numbers", columns[0]);
    let is_title = |line: &Line| {
        let is_words = line.text.trim_start_matches([' ', '"']).starts_with(char::is_alphabetic);
        is_words && !is_bare_number(line) && !columns.contains(&normalise(&line.text).as_str())
    };
    match read.iter().position(|line| is_content(line) && !is_title(line)) {
        Some(first) if is_bare_number(&read[first]) => Ok(read.split_off(first)),
        _ => Err(no_header(lines, &read, &needed)),
    }
}

fn is_content(line: &Line) -> bool {
    !line.is_filler() && !line.looks_like_comment()
}

fn is_bare_number(line: &Line) -> bool {
    number::plain(line.text.trim().trim_matches('"')).is_ok()
}
