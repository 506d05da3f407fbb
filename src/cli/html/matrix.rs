//! Amounts between ranks, or between groups of ranks, as a shaded matrix.

use std::collections::BTreeMap;

use plotters::prelude::*;
use serde::{Deserialize, Serialize};

use super::Figure;
use super::chart::{Axis, FONT, Scale, figure};

/// Along a side of the matrix.
const MOST_CELLS: usize = 48;

#[derive(Serialize, Deserialize)]
pub struct Matrix {
    ranks: usize,
    /// By the row's group and the column's.
    cells: BTreeMap<(usize, usize), f64>,
}

pub struct Key<'a> {
    pub rows: &'a str,
    pub columns: &'a str,
    /// The amount of the darkest shade.
    pub most: f64,
    pub in_words: &'a dyn Fn(f64) -> String,
}

impl Matrix {
    pub fn new(ranks: usize) -> Self {
        Self { ranks, cells: BTreeMap::new() }
    }

    pub fn add(&mut self, row: usize, column: usize, amount: f64) {
        let group = self.group_size();
        if amount > 0.0 {
            *self.cells.entry((row / group, column / group)).or_default() += amount;
        }
    }

    pub fn merge(mut self, other: Self) -> Self {
        for (cell, amount) in other.cells {
            *self.cells.entry(cell).or_default() += amount;
        }
        self
    }

    pub fn most(&self) -> f64 {
        self.cells.values().copied().fold(0.0, f64::max)
    }

    fn group_size(&self) -> usize {
        self.ranks.div_ceil(MOST_CELLS).next_power_of_two()
    }

    pub fn draw(&self, caption: &str, key: &Key<'_>) -> Figure {
        let group = self.group_size();
        let grouping = if group > 1 { format!(", by {group} ranks") } else { String::new() };
        // The root keeps small amounts visible beside large ones.
        let shade = |amount: f64| {
            RGBColor(0, 70, 130).mix(0.08 + 0.92 * (amount / key.most).sqrt()).filled()
        };
        figure(format!("{caption}{grouping}"), |canvas| {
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
                .x_desc(key.columns)
                .y_desc(key.rows)
                .x_label_formatter(&label)
                .y_label_formatter(&label)
                .draw()?;
            chart.draw_series(self.cells.iter().map(|(&(row, column), &amount)| {
                let edge = |cell: usize| axis.place((cell * group) as f64 - 0.5);
                let corners = [(edge(column), edge(row)), (edge(column + 1), edge(row + 1))];
                Rectangle::new(corners, shade(amount))
            }))?;
            // Counts stay whole.
            let part = |share: f64| {
                if key.most.fract() == 0.0 { (key.most / share).floor() } else { key.most / share }
            };
            let mut scale = [1.0, 2.0, 4.0, 16.0, 64.0].map(part).to_vec();
            scale.retain(|&amount| amount > 0.0);
            scale.dedup();
            for (top, amount) in (12..).step_by(26).zip(scale) {
                canvas.draw(&Rectangle::new([(428, top), (448, top + 20)], shade(amount)))?;
                canvas.draw(&Text::new((key.in_words)(amount), (456, top + 4), FONT))?;
            }
            Ok(())
        })
    }
}
