//! Charts of lines or bars, drawn with plotters.

use std::collections::BTreeSet;
use std::error::Error;

use plotters::coord::Shift;
use plotters::coord::combinators::{BindKeyPoints, WithKeyPoints};
use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

use super::{Figure, colours};

pub(super) const SIZE: (u32, u32) = (560, 360);
pub(super) const FONT: (&str, u32) = ("sans-serif", 16);
/// More points than this would only add to the page's size.
const MOST_POINTS: usize = 512;
/// A line of more points has no dots on it.
const MOST_DOTS: usize = 40;
const MARK_HEIGHT: i32 = 9;

pub(super) type Drawn = Result<(), Box<dyn Error>>;
pub(super) type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;

#[derive(Clone, Copy, PartialEq)]
pub enum Scale {
    /// From zero.
    Linear,
    /// Whole numbers.
    Count,
    Log,
    /// Doublings.
    Log2,
}

pub struct Series {
    pub name: String,
    /// By rising x: x, y, and the deviation to draw above y. Below it, a log scale may end.
    pub points: Vec<(f64, f64, f64)>,
}

impl Series {
    pub fn new(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { name: name.into(), points: points.into_iter().map(|(x, y)| (x, y, 0.0)).collect() }
    }
}

pub struct Chart<'a> {
    pub caption: String,
    pub x: (&'a str, Scale),
    pub y: (&'a str, Scale),
    pub series: Vec<Series>,
}

pub(super) fn figure(caption: String, draw: impl FnOnce(&Canvas<'_>) -> Drawn) -> Figure {
    let mut svg = String::new();
    {
        let canvas = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
        canvas
            .fill(&WHITE)
            .map_err(Into::into)
            .and_then(|()| draw(&canvas))
            .expect("drawing to a string cannot fail");
    }
    Figure { caption, svg }
}

impl Chart<'_> {
    pub fn draw(self) -> Figure {
        self.draw_marked(&[])
    }

    /// Each series that has `marks` gets a row of them at those x, above the plot.
    pub fn draw_marked(self, marks: &[Vec<f64>]) -> Figure {
        figure(self.caption.clone(), |canvas| self.draw_on(canvas, None, marks))
    }

    /// The series stand side by side, in a slot of this `width` around each x.
    pub fn draw_bars(self, width: f64) -> Figure {
        figure(self.caption.clone(), |canvas| self.draw_on(canvas, Some(width), &[]))
    }

    fn draw_on(&self, canvas: &Canvas<'_>, slot: Option<f64>, marks: &[Vec<f64>]) -> Drawn {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let half = slot.unwrap_or(0.0) / 2.0;
        let x = Axis::over(self.x.1, points().flat_map(|point| [point.0 - half, point.0 + half]));
        let y = Axis::over(self.y.1, points().flat_map(|&(_, y, deviation)| [y, y + deviation]));
        let (legend, plot) = canvas.split_vertically(8 + 18 * self.series.len().div_ceil(3) as u32);
        let mark_rows = marks.iter().filter(|marks| !marks.is_empty()).count() as i32;
        let mut chart = ChartBuilder::on(&plot)
            .margin_top(10 + MARK_HEIGHT * mark_rows)
            .margin_left(6)
            .margin_right(28)
            .x_label_area_size(48)
            .y_label_area_size(72)
            .build_cartesian_2d(x.clone(), y.clone())?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(RGBColor(228, 228, 228))
            .label_style(FONT)
            .x_desc(self.x.0)
            .y_desc(self.y.0)
            .x_label_formatter(&|place| x.label(*place))
            .y_label_formatter(&|place| y.label(*place))
            .draw()?;
        let colours = colours::of(self.series.iter().map(|series| series.name.as_str()));
        let marked = marks.iter().zip(&colours).filter(|(marks, _)| !marks.is_empty());
        for ((marks, colour), row) in marked.zip(0..) {
            let corner = |&mark: &f64| chart.backend_coord(&(x.place(mark), y.ends.1));
            // Marks on one pixel are drawn once.
            for (across, top) in marks.iter().map(corner).collect::<BTreeSet<_>>() {
                let tip = top - 2 - MARK_HEIGHT * (mark_rows - 1 - row);
                let corners = [(across, tip), (across - 4, tip - 7), (across + 4, tip - 7)];
                canvas.draw(&Polygon::new(corners, colour.filled()))?;
            }
        }
        for ((series, colour), position) in self.series.iter().zip(colours).zip(0..) {
            let points = thinned(&series.points);
            let at = |(across, up): (f64, f64)| (x.place(across), y.place(up));
            if points.iter().any(|point| point.2 > 0.0) {
                let upper = points.iter().map(|&(x, y, deviation)| (x, y + deviation));
                let lower = points.iter().rev().map(|&(x, y, _)| (x, y));
                chart.draw_series([Polygon::new(
                    upper.chain(lower).map(at).collect::<Vec<_>>(),
                    colour.mix(0.15),
                )])?;
            }
            if let Some(slot) = slot {
                let width = 0.8 * slot / self.series.len() as f64;
                let bar = |&(x, y, _): &(f64, f64, f64)| {
                    let left = x - 0.4 * slot + width * f64::from(position);
                    Rectangle::new([at((left, 0.0)), at((left + width, y))], colour.filled())
                };
                chart.draw_series(points.iter().map(bar))?;
            } else {
                let line = LineSeries::new(
                    points.iter().map(|&(x, y, _)| at((x, y))),
                    colour.filled().stroke_width(2),
                );
                chart.draw_series(line.point_size(if points.len() <= MOST_DOTS {
                    3
                } else {
                    0
                }))?;
            }
            let corner = (78 + 160 * (position % 3), 8 + 18 * (position / 3));
            legend.draw(&Rectangle::new(
                [(corner.0, corner.1 + 3), (corner.0 + 14, corner.1 + 7)],
                colour.filled(),
            ))?;
            legend.draw(&Text::new(series.name.as_str(), (corner.0 + 19, corner.1), FONT))?;
        }
        Ok(())
    }
}

/// Keeps the lowest and highest point of each stretch, so that no spike is lost.
fn thinned(points: &[(f64, f64, f64)]) -> Vec<(f64, f64, f64)> {
    let extremes = |stretch: &[(f64, f64, f64)]| {
        let by_height = |a: &usize, b: &usize| stretch[*a].1.total_cmp(&stretch[*b].1);
        let mut kept: Vec<usize> =
            [(0..stretch.len()).min_by(by_height), (0..stretch.len()).max_by(by_height)]
                .into_iter()
                .flatten()
                .collect();
        kept.sort_unstable();
        kept.dedup();
        kept.into_iter().map(|position| stretch[position]).collect::<Vec<_>>()
    };
    points.chunks((2 * points.len()).div_ceil(MOST_POINTS).max(1)).flat_map(extremes).collect()
}

/// Values are mapped to places on a plain axis, so that one kind of chart serves every scale and
/// any magnitude.
#[derive(Clone)]
pub(super) struct Axis {
    scale: Scale,
    /// What one step of a linear axis is worth.
    unit: f64,
    ends: (f64, f64),
    ticks: Vec<f64>,
}

impl Axis {
    pub(super) fn over(scale: Scale, values: impl Iterator<Item = f64>) -> Self {
        let is_log = matches!(scale, Scale::Log | Scale::Log2);
        let shown = values.filter(|value| value.is_finite() && (*value > 0.0 || !is_log));
        let (low, high) = shown
            .fold(None, |ends: Option<(f64, f64)>, value| {
                Some(ends.map_or((value, value), |(low, high)| (low.min(value), high.max(value))))
            })
            .unwrap_or((1.0, 1.0));
        let mut axis = Self { scale, unit: 1.0, ends: (f64::MIN, f64::MAX), ticks: Vec::new() };
        let (low, high) = if is_log {
            (axis.place(low).floor(), axis.place(high).ceil())
        } else {
            let low = if scale == Scale::Linear { 0.0 } else { low };
            let rough = if high - low > 1e-300 { (high - low) / 6.0 } else { 1.0 };
            let power = 10_f64.powf(rough.log10().floor());
            axis.unit = [1.0, 2.0, 5.0, 10.0]
                .map(|step| step * power)
                .into_iter()
                .find(|unit| *unit >= rough)
                .unwrap_or(rough);
            axis.unit = if scale == Scale::Count { axis.unit.max(1.0) } else { axis.unit };
            (
                low / axis.unit,
                if scale == Scale::Count { high / axis.unit } else { (high / axis.unit).ceil() },
            )
        };
        axis.ends = match scale {
            // A lone count stands in the middle, with no other beside it.
            Scale::Count if low == high => (low - 0.5, high + 0.5),
            _ => (low, high.max(low + 1.0)),
        };
        let (first, last) = (axis.ends.0.ceil(), axis.ends.1.floor());
        let count = (last - first) as usize + 1;
        axis.ticks =
            (0..count).step_by(count.div_ceil(8)).map(|step| first + step as f64).collect();
        axis
    }

    /// What a log scale cannot show, such as zero, lies on its lower end.
    pub(super) fn place(&self, value: f64) -> f64 {
        let place = match self.scale {
            Scale::Linear | Scale::Count => value / self.unit,
            Scale::Log => value.log10(),
            Scale::Log2 => value.log2(),
        };
        place.max(self.ends.0).min(self.ends.1)
    }

    pub(super) fn label(&self, place: f64) -> String {
        match self.scale {
            Scale::Linear => short(place * self.unit),
            Scale::Count => format!("{:.0}", place * self.unit + 0.0),
            Scale::Log => short(10_f64.powf(place)),
            Scale::Log2 => short(place.exp2()),
        }
    }

    fn coordinates(&self) -> WithKeyPoints<RangedCoordf64> {
        (self.ends.0..self.ends.1).with_key_points(self.ticks.clone())
    }
}

impl Ranged for Axis {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, place: &f64, pixels: (i32, i32)) -> i32 {
        RangedCoordf64::from(self.range()).map(place, pixels)
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        self.coordinates().key_points(hint)
    }

    fn range(&self) -> std::ops::Range<f64> {
        self.ends.0..self.ends.1
    }
}

/// At most six characters or so.
pub fn short(value: f64) -> String {
    let trimmed = |value: f64, decimals: usize| {
        format!("{value:.decimals$}").trim_end_matches('0').trim_end_matches('.').to_owned()
    };
    match value {
        ..0.0 => format!("-{}", short(-value)),
        0.0 => "0".to_owned(),
        0.000_99..1.0 => trimmed(value, 4),
        1.0..100.0 => trimmed(value, 2),
        100.0..9_999.0 => trimmed(value, 1),
        9_999.0..999_999.0 => trimmed(value / 1e3, 1) + "k",
        999_999.0..999e6 => trimmed(value / 1e6, 1) + "M",
        999e6..999e9 => trimmed(value / 1e9, 1) + "G",
        _ => format!("{value:.1e}").replace(".0e", "e"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_a_spike() {
        let points: Vec<_> =
            (0..100_000).map(|x| (f64::from(x), f64::from(x == 77_777), 0.0)).collect();
        let kept = thinned(&points);
        assert!(kept.len() <= MOST_POINTS && kept.contains(&points[77_777]));
    }

    #[test]
    fn one_round_has_no_tick_for_a_second() {
        let axis = Axis::over(Scale::Count, [1.0].into_iter());
        assert_eq!(axis.ticks, [1.0]);
    }

    #[test]
    fn any_magnitude_gets_a_few_distinct_ticks() {
        for scale in [Scale::Linear, Scale::Log] {
            for values in
                [&[][..], &[0.0], &[5.0, 5.0], &[1e-200, 3e-200], &[0.0, 1e300], &[0.3, 7e4]]
            {
                let axis = Axis::over(scale, values.iter().copied());
                let mut labels: Vec<String> =
                    axis.ticks.iter().map(|&tick| axis.label(tick)).collect();
                labels.dedup();
                assert!(
                    (2..=8).contains(&labels.len()) && labels.len() == axis.ticks.len(),
                    "{values:?}: {labels:?}"
                );
                assert!(labels.iter().all(|label| label.len() <= 8), "{labels:?}");
            }
        }
    }
}
