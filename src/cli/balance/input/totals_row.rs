//! Notices a spreadsheet's row of totals, which would otherwise pass for a very heavy task.

use crate::cli::formats::TaskRow;

/// Spreadsheets may round what they save.
const ROUNDING: f64 = 1e-4;
/// Fewer weights often add up to the next by chance.
const LEAST_ROWS_ABOVE: u64 = 3;

#[derive(Default)]
pub struct TotalsRow {
    rows: u64,
    weight: f64,
    /// The line and the id of the last row, if it may add up those above.
    last: Option<(u64, String)>,
}

impl TotalsRow {
    /// Returns whether the row's id says that it is one.
    pub fn note(&mut self, row: &TaskRow) -> bool {
        let word = row.id.trim_matches([' ', ':']);
        let is_named =
            ["total", "totals", "sum"].iter().any(|name| word.eq_ignore_ascii_case(name));
        let adds_up = self.rows >= LEAST_ROWS_ABOVE
            && (row.weight - self.weight).abs() < ROUNDING * self.weight;
        self.last = (is_named || adds_up).then(|| (row.line, row.id.clone()));
        (self.rows, self.weight) = (self.rows + 1, self.weight + row.weight);
        is_named
    }

    pub fn last(&self) -> Option<(u64, &str)> {
        self.last.as_ref().map(|(line, id)| (*line, id.as_str()))
    }
}
