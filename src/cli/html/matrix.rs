//! Who sent to whom, as a matrix of ranks or of groups of ranks.

use std::collections::BTreeMap;

use indicatif::BinaryBytes;
use plotters::prelude::*;
use serde::{Deserialize, Serialize};

use super::Figure;
use super::chart::{Axis, FONT, Scale, figure};
use crate::cli::text::counted;

/// Along a side of the matrix.
const MOST_CELLS: usize = 48;

#[derive(Serialize, Deserialize)]
pub struct Flows {
    ranks: usize,
    /// Tasks and bytes, by the sender's group and the receiver's.
    cells: BTreeMap<(usize, usize), (u64, u64)>,
}

impl Flows {
    pub fn new(ranks: usize) -> Self {
        Self { ranks, cells: BTreeMap::new() }
    }

    pub fn add(&mut self, from: usize, to: usize, bytes: u64) {
        let group = self.group_size();
        self.add_to_cell((from / group, to / group), (1, bytes));
    }

    pub fn merge(mut self, other: Self) -> Self {
        other.cells.into_iter().for_each(|(cell, amounts)| self.add_to_cell(cell, amounts));
        self
    }

    fn add_to_cell(&mut self, cell: (usize, usize), (tasks, bytes): (u64, u64)) {
        let sums = self.cells.entry(cell).or_default();
        *sums = (sums.0 + tasks, sums.1.saturating_add(bytes));
    }

    fn group_size(&self) -> usize {
        self.ranks.div_ceil(MOST_CELLS).next_power_of_two()
    }

    pub fn draw(&self, subject: &str) -> Figure {
        let has_bytes = self.cells.values().any(|(_, bytes)| *bytes > 0);
        let amount = |&(tasks, bytes): &(u64, u64)| if has_bytes { bytes } else { tasks };
        let most = self.cells.values().map(amount).max().unwrap_or(0);
        let group = self.group_size();
        let grouping = if group > 1 { format!(", by {group} ranks") } else { String::new() };
        let in_words = |amount: u64| {
            if has_bytes { BinaryBytes(amount).to_string() } else { counted(amount, "task") }
        };
        // The root keeps small flows visible beside large ones.
        let shade = |amount: u64| {
            RGBColor(0, 70, 130).mix(0.08 + 0.92 * (amount as f64 / most as f64).sqrt()).filled()
        };
        let remark = if most == 0 { ": nothing moved" } else { "" };
        figure(format!("Who sent to whom{subject}{grouping}{remark}"), |canvas| {
            let axis = Axis::over(Scale::Count, [-0.5, self.ranks as f64 - 0.5].into_iter());
            let label = |place: &f64| axis.label(place.abs());
            let mut chart = ChartBuilder::on(canvas)
                .margin_top(12)
                .margin_left(6)
                .margin_right(146)
                .x_label_area_size(48)
                .y_label_area_size(72)
                .build_cartesian_2d(axis.clone(), axis.clone())?;
            chart.plotting_area().fill(&RGBColor(246, 247, 249))?;
            chart
                .configure_mesh()
                .disable_mesh()
                .label_style(FONT)
                .x_desc("to rank")
                .y_desc("from rank")
                .x_label_formatter(&label)
                .y_label_formatter(&label)
                .draw()?;
            chart.draw_series(self.cells.iter().map(|(&(from, to), amounts)| {
                let edge = |cell: usize| axis.place((cell * group) as f64 - 0.5);
                Rectangle::new(
                    [(edge(to), edge(from)), (edge(to + 1), edge(from + 1))],
                    shade(amount(amounts)),
                )
            }))?;
            let mut scale: Vec<u64> = [1, 2, 4, 16, 64]
                .into_iter()
                .map(|part| most / part)
                .filter(|&amount| amount > 0)
                .collect();
            scale.dedup();
            for (top, amount) in (12..).step_by(26).zip(scale) {
                canvas.draw(&Rectangle::new([(428, top), (448, top + 20)], shade(amount)))?;
                canvas.draw(&Text::new(in_words(amount), (456, top + 4), FONT))?;
            }
            Ok(())
        })
    }
}
