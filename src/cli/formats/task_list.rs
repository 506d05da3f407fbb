//! Task lists, and assignments read as such.

use std::path::Path;

use super::assignment::unescape_id;
use super::details::{
    Block, COORDINATE_NAMES, DetailColumns, Details, WEIGHT_NAMES, check_weight_count,
};
use super::error::{Result, excerpt};
use super::limits;
use super::number::{parse_flag, parse_rank};
use super::table::{self, Choice, Schema, Table};
use super::text::Line;

#[rustfmt::skip]
const COLUMNS: [&str; 18] = {
    let ([weight, w2, w3, w4, w5, w6, w7, w8], [x, y, z]) = (WEIGHT_NAMES, COORDINATE_NAMES);
    [weight, "id", "rank", "pinned", "bytes", "from", "shared_id", "shared_bytes", w2, w3, w4, w5, w6, w7, w8, x, y, z]
};
/// Coordinates are columns only where they are asked for.
const SCHEMA: Schema = Schema {
    columns: COLUMNS.split_at(X).0,
    required: 1,
    numeric: &[WEIGHT],
    ids: &[ID, SHARED_ID],
    aliases: &[(WEIGHT, &["cost", "time", "load"]), (RANK, &["owner", "proc", "pe"])],
    sizes: &[BYTES, SHARED_BYTES],
};
const WEIGHT: usize = 0;
const ID: usize = 1;
const RANK: usize = 2;
const PINNED: usize = 3;
const BYTES: usize = 4;
const FROM: usize = 5;
const SHARED_ID: usize = 6;
const SHARED_BYTES: usize = 7;
const WEIGHT2: usize = 8;
const X: usize = 15;

/// The columns that hold coordinates, as the header names them.
#[derive(Clone, Debug)]
pub struct CoordinateNames(pub Vec<String>);

#[derive(Clone, Debug, PartialEq)]
pub struct TaskRow {
    /// Where the file has no ids, the row's number from 0.
    pub id: String,
    /// On all rows or on none.
    pub rank: Option<u32>,
    /// As read, which may be negative or not finite.
    pub weight: f64,
    pub pinned: bool,
    pub bytes: Option<u64>,
    pub details: Details,
    /// 0 in a vt recording.
    pub line: u64,
}

/// Reads in one pass, holding one row at a time.
pub struct TaskList {
    table: Table,
    columns: DetailColumns,
    rows: u64,
}

impl TaskList {
    pub fn open(path: &Path, choices: &[Choice], coordinates: &[String]) -> Result<Self> {
        let schema = Schema { columns: &COLUMNS[..X + coordinates.len()], ..SCHEMA };
        let choices: Vec<Choice> =
            choices.iter().cloned().chain((X..).zip(coordinates.to_vec())).collect();
        let mut table = Table::open(path, schema, &choices)?;
        let columns = DetailColumns { coordinates: coordinates.len(), ..detail_columns(&table)? };
        if !table.has(ID) && choices.iter().all(|choice| choice.0 != ID) {
            table.use_index_as(ID);
        }
        let absent: Vec<&str> = [ID, RANK, PINNED, BYTES]
            .into_iter()
            .filter(|&column| !table.has(column))
            .map(|column| COLUMNS[column])
            .collect();
        // One of them may be a misspelling.
        if !absent.is_empty() && !table.unknown_columns().is_empty() {
            tracing::warn!(
                "{}: ignoring the columns {:?}; there is no {}, unless --columns names one",
                path.display(),
                table.unknown_columns(),
                absent.join(" or ")
            );
        } else if let Some(name) = table
            .unknown_columns()
            .iter()
            .find(|name| name.starts_with("weight") || name.starts_with("shared"))
        {
            tracing::warn!(
                "{}: ignoring the column {}; it is none of weight2 to weight8, shared_id and shared_bytes",
                path.display(),
                excerpt(name)
            );
        }
        Ok(Self { table, columns, rows: 0 })
    }

    pub fn describe_columns(&self) -> String {
        self.table.describe_columns()
    }

    pub fn detail_columns(&self) -> DetailColumns {
        self.columns
    }

    /// An assignment's rows are in another order than its task list's were.
    pub fn is_assignment(&self) -> bool {
        self.table.has(FROM)
    }

    fn next_row(&mut self) -> Result<Option<TaskRow>> {
        let table = &mut self.table;
        if !table.advance()? {
            return Ok(None);
        }
        let weight = table.number(WEIGHT)?;
        let id = match table.text(ID) {
            Some("") => return Err(table.error("id: it is empty")),
            Some(id) if table.has(FROM) => unescape_id(id).to_owned(),
            Some(id) => id.to_owned(),
            None => self.rows.to_string(),
        };
        self.rows += 1;
        let details =
            if self.columns.any() { details(table, self.columns)? } else { Details::default() };
        Ok(Some(TaskRow {
            id,
            rank: table.parse(RANK, parse_rank)?,
            weight,
            pinned: table.parse(PINNED, parse_flag)?.unwrap_or(false),
            bytes: table.size(BYTES)?,
            details,
            line: table.line(),
        }))
    }
}

fn detail_columns(table: &Table) -> Result<DetailColumns> {
    for name in table.unknown_columns() {
        let rest = name.strip_prefix("weight").unwrap_or_default();
        if let Ok(number) = rest.trim_start_matches([' ', '_', '-']).parse() {
            check_weight_count(number)
                .map_err(|cause| table.header_error(format!("{name}: {cause}")))?;
        }
    }
    let weights = WEIGHT2..X;
    let needs = weights.clone().skip(1).map(|column| (column, column - 1));
    for (column, needed) in needs.chain([(SHARED_ID, SHARED_BYTES), (SHARED_BYTES, SHARED_ID)]) {
        if table.has(column) && !table.has(needed) {
            let (column, needed) = (COLUMNS[column], COLUMNS[needed]);
            return Err(table.header_error(format!("the header has {column}, but no {needed}")));
        }
    }
    Ok(DetailColumns {
        further_weights: weights.filter(|&column| table.has(column)).count(),
        blocks: table.has(SHARED_ID),
        coordinates: 0,
    })
}

fn details(table: &mut Table, columns: DetailColumns) -> Result<Details> {
    let weights = &mut [0.0; limits::WEIGHTS][..columns.further_weights];
    for (weight, column) in weights.iter_mut().zip(WEIGHT2..) {
        *weight = table.number(column)?;
    }
    let bytes = table.size(SHARED_BYTES)?;
    // A stray space must not make two blocks of one.
    let name = table.text(SHARED_ID).unwrap_or_default().trim();
    let name = if table.has(FROM) { unescape_id(name).trim() } else { name };
    let block = match (name, bytes) {
        ("", None | Some(0)) => None,
        ("", Some(_)) => {
            return Err(table.error("shared_id: it is empty, but shared_bytes gives a size"));
        }
        (_, None) => {
            return Err(table.error("shared_bytes: it is empty, but shared_id names a block"));
        }
        (name, Some(bytes)) => Some(Box::new(Block { name: name.into(), bytes })),
    };
    let position =
        (X..X + columns.coordinates).map(|column| table.number(column)).collect::<Result<_>>()?;
    Ok(Details { further_weights: (&*weights).into(), block, position })
}

/// Whether `line` is words, and not a task list's header.
pub(super) fn is_title(line: &Line) -> bool {
    table::is_title(line, SCHEMA) && !table::may_be_header(line, SCHEMA)
}

/// One item of `--columns`, such as `weight=cost`.
pub fn parse_choice(text: &str) -> std::result::Result<Choice, String> {
    let (column, name) = text.split_once('=').ok_or("expected COLUMN=NAME, such as weight=cost")?;
    match SCHEMA.columns.iter().position(|known| known.eq_ignore_ascii_case(column.trim())) {
        Some(WEIGHT) if name.trim().is_empty() => Err("the weight cannot be left out".to_owned()),
        Some(column) => Ok((column, name.trim().to_owned())),
        None => Err(format!("the columns are {}", SCHEMA.columns.join(", "))),
    }
}

/// The value of `--positions`, such as `x,y`.
pub fn parse_positions(text: &str) -> std::result::Result<CoordinateNames, String> {
    let names: Vec<String> = text.split(',').map(|name| name.trim().to_owned()).collect();
    let spelled: Vec<String> = names.iter().map(|name| SCHEMA.spell(name)).collect();
    if names.len() > COORDINATE_NAMES.len() || spelled.contains(&String::new()) {
        return Err("expected the names of one to three columns, such as x,y,z".to_owned());
    }
    for (place, name) in spelled.iter().enumerate() {
        if SCHEMA.columns.contains(&name.as_str()) {
            return Err(format!("the column {name} has a meaning of its own; rename it"));
        }
        if spelled[..place].contains(name) {
            return Err(format!("the column {} is named twice", excerpt(name)));
        }
    }
    Ok(CoordinateNames(names))
}

impl Iterator for TaskList {
    type Item = Result<TaskRow>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_row().transpose()
    }
}
