//! How a table's rows are laid out, going by its header and its first row.

use super::schema::{Choice, Schema, unit_of};
use crate::cli::formats::fields::{DELIMITERS, Delimiter, Fields};
use crate::cli::formats::number;
use crate::cli::formats::text::Line;

/// A delimiter that no line holds, for tables of one column.
const ONE_COLUMN: Delimiter = Some('\0');

pub(super) struct Layout {
    schema: Schema,
    pub(super) delimiter: Delimiter,
    /// The position of each column asked for, where the table has it.
    pub(super) positions: Vec<Option<usize>>,
    /// The name and the unit at each position.
    pub(super) names: Vec<String>,
    pub(super) units: Vec<Option<String>>,
    /// Whether the header pads its names, so that padding in a row is no part of the text.
    pub(super) is_padded: bool,
    /// Empty for a bare column of numbers.
    pub(super) header: Line,
    /// The columns found by an alias.
    guessed: Vec<usize>,
}

impl Layout {
    /// The best reading of `line` as a header that has the required columns.
    pub(super) fn of_header(line: &Line, schema: Schema, choices: &[Choice]) -> Option<Self> {
        let text = line.text.trim_start_matches(['#', '%', '\u{feff}']);
        let layouts = DELIMITERS.into_iter().filter_map(|delimiter| {
            let fields = split(text, delimiter)?;
            let names: Vec<String> = fields.iter().map(|name| schema.spell(name)).collect();
            let positions = schema.positions(&names, choices);
            let is_guessed = |column: &usize| {
                positions[*column].is_some_and(|at| names[at] != schema.columns[*column])
                    && choices.iter().all(|choice| choice.0 != *column)
            };
            positions[..schema.required].iter().all(Option::is_some).then(|| Self {
                schema,
                delimiter: if names.len() > 1 { delimiter } else { ONE_COLUMN },
                guessed: (0..positions.len()).filter(is_guessed).collect(),
                units: fields.iter().map(|name| unit_of(name).map(String::from)).collect(),
                is_padded: fields.iter().any(|name| name != name.trim()),
                header: line.clone(),
                positions: positions.clone(),
                names: names.clone(),
            })
        });
        let layouts = layouts.filter(|layout| !(layout.could_be_prose() && layout.is_guess()));
        layouts.min_by_key(|layout| std::cmp::Reverse(layout.positions.iter().flatten().count()))
    }

    pub(super) fn bare(schema: Schema) -> Self {
        Self {
            schema,
            delimiter: ONE_COLUMN,
            positions: (0..schema.columns.len()).map(|column| (column == 0).then_some(0)).collect(),
            names: vec![schema.columns[0].to_owned()],
            units: vec![None],
            is_padded: false,
            header: Line::default(),
            guessed: Vec::new(),
        }
    }

    pub(super) fn width(&self) -> usize {
        self.names.len()
    }

    /// The position of the column that must hold a number, where there is one.
    pub(super) fn numeric(&self) -> Option<usize> {
        self.schema.numeric.iter().find_map(|&column| self.positions[column])
    }

    /// The names that stand for no column.
    pub(super) fn unknown(&self) -> impl Iterator<Item = &str> {
        let is_unknown = |(at, name): &(usize, &String)| {
            !name.is_empty() && !self.positions.contains(&Some(*at))
        };
        self.names.iter().enumerate().filter(is_unknown).map(|(_, name)| name.as_str())
    }

    /// A column's name that the header has twice.
    pub(super) fn repeated(&self) -> Option<&str> {
        self.unknown()
            .find(|&name| self.positions.iter().flatten().any(|&at| self.names[at] == name))
    }

    pub(super) fn could_be_prose(&self) -> bool {
        self.delimiter.is_none() && self.unknown().next().is_some()
    }

    /// Whether it takes an alias to make this a header at all.
    fn is_guess(&self) -> bool {
        self.guessed.iter().any(|&column| column < self.schema.required)
    }

    pub(super) fn is_beyond_doubt(&self) -> bool {
        self.positions.iter().flatten().count() >= 3
            && self.unknown().next().is_none()
            && !self.header.looks_like_comment()
    }

    /// A header can be written as a comment, but a remark that names a column is no header.
    pub(super) fn displaces(&self, earlier: Option<&Self>) -> bool {
        let is_comment = |layout: &Self| layout.header.looks_like_comment();
        let is_as_sure = !self.is_guess()
            || earlier.is_none_or(|earlier| earlier.is_guess() || earlier.could_be_prose());
        is_as_sure
            && (!is_comment(self) || (!self.could_be_prose() && earlier.is_none_or(is_comment)))
    }

    /// Whether `line` has the header's shape, and a number where one belongs.
    pub(super) fn fits(&self, line: &Line) -> bool {
        split(&line.text, self.delimiter).is_some_and(|fields| {
            (self.delimiter.is_some() || fields.len() == self.width())
                && self.numeric().map_or(fields.len() == self.width() && !line.is_filler(), |at| {
                    is_number(fields.get(at))
                })
        })
    }

    /// Mends what the header alone leaves open or gets wrong.
    pub(super) fn settle(&mut self, first_row: &Line) {
        let fields_by = |delimiter| split(&first_row.text, delimiter);
        let count_by = |delimiter| fields_by(delimiter).map_or(0, |fields| fields.len());
        // NumPy's header is a comment that the user types, whatever separates the rows' fields.
        if self.header.looks_like_comment() && count_by(self.delimiter) < self.width() {
            self.delimiter = DELIMITERS
                .into_iter()
                .find(|&other| count_by(other) == self.width())
                .unwrap_or(self.delimiter);
        }
        // R gives the column of row names no place in the header.
        let is_quoted = |line: &Line| line.text.starts_with('"');
        let delimiter = if self.delimiter == ONE_COLUMN && is_quoted(first_row) {
            None
        } else {
            self.delimiter
        };
        let is_r = (is_quoted(&self.header) && is_quoted(first_row))
            || (delimiter.is_none() && first_row.text.starts_with("1 "));
        if is_r && count_by(delimiter) == self.width() + 1 && !self.header.looks_like_comment() {
            self.delimiter = delimiter;
            self.names.insert(0, String::new());
            self.units.insert(0, None);
            self.positions.iter_mut().flatten().for_each(|at| *at += 1);
        }
        let Some(fields) = fields_by(self.delimiter) else { return };
        // An `owner` may as well be a person.
        for &column in self.guessed.iter().filter(|&&column| column >= self.schema.required) {
            self.positions[column].take_if(|at| !is_number(fields.get(*at)));
        }
    }

    /// Whether rows begin with names of their own, as pandas and R write them.
    pub(super) fn has_index(&self) -> bool {
        self.names[0].is_empty() || self.names[0] == "unnamed: 0"
    }
}

pub(super) fn split(text: &str, delimiter: Delimiter) -> Option<Fields> {
    let mut fields = Fields::default();
    fields.split(text, delimiter).ok().map(|()| fields)
}

fn is_number(field: &str) -> bool {
    number::plain(&field.trim().replace(',', ".")).is_ok()
}
