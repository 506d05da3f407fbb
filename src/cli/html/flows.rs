//! Who sent tasks to whom.

use indicatif::BinaryBytes;
use serde::{Deserialize, Serialize};

use super::Figure;
use super::matrix::{Key, Matrix};
use crate::cli::text::counted;

#[derive(Serialize, Deserialize)]
pub struct Flows {
    tasks: Matrix,
    bytes: Matrix,
}

impl Flows {
    pub fn new(ranks: usize) -> Self {
        Self { tasks: Matrix::new(ranks), bytes: Matrix::new(ranks) }
    }

    pub fn add(&mut self, from: usize, to: usize, bytes: u64) {
        self.tasks.add(from, to, 1.0);
        self.bytes.add(from, to, bytes as f64);
    }

    pub fn merge(self, other: Self) -> Self {
        Self { tasks: self.tasks.merge(other.tasks), bytes: self.bytes.merge(other.bytes) }
    }

    pub fn draw(&self, subject: &str) -> Figure {
        let has_bytes = self.bytes.most() > 0.0;
        let matrix = if has_bytes { &self.bytes } else { &self.tasks };
        let in_words = &|amount: f64| match has_bytes {
            true => BinaryBytes(amount as u64).to_string(),
            false => counted(amount as u64, "task"),
        };
        let remark = if matrix.most() == 0.0 { ": nothing moved" } else { "" };
        let key = Key { rows: "from rank", columns: "to rank", most: matrix.most(), in_words };
        matrix.draw(&format!("Who sent tasks to whom{subject}{remark}"), &key)
    }
}
