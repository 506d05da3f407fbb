//! Task lists, and assignments read as such.

use std::path::Path;

use super::assignment::unescape_id;
use super::error::Result;
use super::number::{parse_flag, parse_rank, parse_size};
use super::table::{Schema, Table};

const COLUMNS: [&str; 6] = ["weight", "id", "rank", "pinned", "bytes", "from"];
const SCHEMA: Schema = Schema { columns: &COLUMNS, required: 1, numeric: &[WEIGHT], ids: &[ID] };
const WEIGHT: usize = 0;
const ID: usize = 1;
const RANK: usize = 2;
const PINNED: usize = 3;
const BYTES: usize = 4;
const FROM: usize = 5;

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
    /// 0 in a vt recording.
    pub line: u64,
}

/// Reads in one pass, holding one row at a time.
pub struct TaskList {
    table: Table,
    rows: u64,
}

impl TaskList {
    pub fn open(path: &Path) -> Result<Self> {
        let table = Table::open(path, SCHEMA)?;
        let absent: Vec<&str> = [ID, RANK, PINNED]
            .into_iter()
            .filter(|&column| !table.has(column))
            .map(|column| COLUMNS[column])
            .collect();
        // One of them may be a misspelling.
        if !absent.is_empty() && !table.unknown_columns().is_empty() {
            tracing::warn!(
                "{}: ignoring the columns {:?}; there is no {}",
                path.display(),
                table.unknown_columns(),
                absent.join(" or ")
            );
        }
        Ok(Self { table, rows: 0 })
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
        if ["total", "sum"].iter().any(|word| id.eq_ignore_ascii_case(word)) {
            tracing::warn!(
                "{}",
                table.error(format!(
                    "{id:?} is read as a task; remove the row if it adds up the others"
                ))
            );
        }
        self.rows += 1;
        Ok(Some(TaskRow {
            id,
            rank: table.parse(RANK, parse_rank)?,
            weight,
            pinned: table.parse(PINNED, parse_flag)?.unwrap_or(false),
            bytes: table
                .parse(BYTES, |text| {
                    (!text.trim().is_empty()).then(|| parse_size(text)).transpose()
                })?
                .flatten(),
            line: table.line(),
        }))
    }
}

impl Iterator for TaskList {
    type Item = Result<TaskRow>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_row().transpose()
    }
}
