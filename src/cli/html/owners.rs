//! Tasks as dots at their positions, coloured by rank and sized by weight.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use super::chart::{SIZE, short};
use super::ruler::Ruler;
use super::{Figure, colours, escape};

/// In pixels: the plot's left, top, width and height. The legend is to its right.
const FRAME: [f64; 4] = [76.0, 12.0, SIZE.0 as f64 - 200.0, SIZE.1 as f64 - 60.0];
/// The two directions share a scale, unless that leaves one less than this share of the plot.
const LEAST_SIDE: f64 = 0.4;
/// The share of the plot that the dots would cover, if none overlapped.
const INK: f64 = 0.5;
/// The diameters of dots, in pixels.
const DIAMETERS: [f64; 2] = [1.5, 18.0];
/// The legend names so many ranks, in two columns.
const LISTED_RANKS: usize = 24;
const LINE_HEIGHT: f64 = 16.0;
const TICK_SPACING: f64 = 56.0;

pub struct Dot {
    /// Across and up.
    pub place: [f64; 2],
    pub rank: u32,
    pub weight: f64,
}

struct Plot {
    /// Of the values across and up.
    ends: [[f64; 2]; 2],
    /// In pixels.
    sides: [f64; 2],
    mean_weight: f64,
    mean_diameter: f64,
}

impl Plot {
    fn of(dots: &[Dot]) -> Self {
        let ends = [0, 1].map(|axis| least_and_most(dots.iter().map(|dot| dot.place[axis])));
        let [.., room_across, room_up] = FRAME;
        // Halved, so that no difference overflows.
        let [across, up] = ends.map(|[low, high]| high / 2.0 - low / 2.0);
        let fill = (across / up) / (room_across / room_up);
        let fill = if (LEAST_SIDE..LEAST_SIDE.recip()).contains(&fill) { fill } else { 1.0 };
        let sides = [room_across * fill.min(1.0), room_up / fill.max(1.0)];
        let count = dots.len() as f64;
        Self {
            ends,
            sides,
            mean_weight: dots.iter().map(|dot| dot.weight / count).sum(),
            mean_diameter: (INK * sides[0] * sides[1] / count).sqrt().min(DIAMETERS[1] / 2.0),
        }
    }

    fn pixel(&self, axis: usize, value: f64) -> f64 {
        let [low, high] = self.ends[axis].map(|end| end / 2.0);
        let share = if high > low { (value / 2.0 - low) / (high - low) } else { 0.5 };
        FRAME[axis] + self.sides[axis] * if axis == 0 { share } else { 1.0 - share }
    }

    /// The area goes by the weight. Diameters are rounded, so that many dots share a path.
    fn diameter(&self, weight: f64) -> f64 {
        let share = if self.mean_weight > 0.0 { weight / self.mean_weight } else { 1.0 };
        (4.0 * (self.mean_diameter * share.sqrt()).clamp(DIAMETERS[0], DIAMETERS[1])).round() / 4.0
    }

    /// The larger lie beneath.
    fn dots(&self, dots: &[Dot]) -> String {
        let mut paths = BTreeMap::<(u64, u32), String>::new();
        for &Dot { place: [across, up], rank, weight } in dots {
            let path = paths.entry((self.diameter(weight).to_bits(), rank)).or_default();
            write!(path, "M{:.1} {:.1}h0", self.pixel(0, across), self.pixel(1, up))
                .expect("a string takes any text");
        }
        let element = |((diameter, rank), path): ((u64, u32), String)| {
            let (colour, diameter) = (colours::of_rank(rank), f64::from_bits(diameter));
            format!(
                r#"<path stroke="{colour}" stroke-width="{diameter}" d="{path}"><title>rank {rank}</title></path>"#
            )
        };
        paths.into_iter().rev().map(element).collect()
    }

    fn axes(&self, names: [&str; 2]) -> String {
        let [across, up] = [0, 1].map(|axis| {
            let name: String = names[axis].chars().take(16).collect();
            let [low, high] = self.ends[axis];
            let intervals = (self.sides[axis] / TICK_SPACING).floor().max(3.0);
            // Ranks have no fractions.
            let most = if name == "rank" { (high - low).max(1.0) } else { intervals };
            Ruler::over(&name, [low, high], intervals.min(most))
        });
        let ([left, top, ..], [width, height]) = (FRAME, self.sides);
        let (bottom, mut svg) = (top + height, String::new());
        for (value, label) in &across.ticks {
            let x = self.pixel(0, *value);
            svg += &format!(r##"<path stroke="#222" d="M{x:.1} {:.0}v5"/>"##, bottom + 5.0);
            svg += &text([x, bottom + 22.0], "middle", label);
        }
        for (value, label) in &up.ticks {
            let y = self.pixel(1, *value);
            svg += &format!(r##"<path stroke="#222" d="M{:.0} {y:.1}h-5"/>"##, left - 5.0);
            svg += &text([left - 12.0, y + 4.0], "end", label);
        }
        let turned = text([-top - height / 2.0, 10.0], "middle", &up.title);
        svg += &format!(r#"<g transform="rotate(-90)">{turned}</g>"#);
        svg + &text([left + width / 2.0, bottom + 40.0], "middle", &across.title)
    }

    fn legend(&self, dots: &[Dot]) -> String {
        let (left, mut y) = (FRAME[0] + self.sides[0] + 24.0, FRAME[1] + 6.0);
        let entry = |[x, y]: [f64; 2], diameter: f64, colour: &str, words: &str| {
            let (middle, radius) = (y - 4.0, diameter / 2.0);
            format!(r#"<circle cx="{:.0}" cy="{middle}" r="{radius}" fill="{colour}"/>"#, x + 7.0)
                + &text([x + 19.0, y], "start", words)
        };
        let ranks: BTreeSet<u32> = dots.iter().map(|dot| dot.rank).collect();
        let mut svg = text([left, y], "start", "rank");
        for (position, &rank) in ranks.iter().take(LISTED_RANKS).enumerate() {
            y += if position % 2 == 0 { LINE_HEIGHT } else { 0.0 };
            let x = left + 50.0 * (position % 2) as f64;
            svg += &entry([x, y], 11.0, &colours::of_rank(rank), &rank.to_string());
        }
        if let Some(more) = ranks.len().checked_sub(LISTED_RANKS).filter(|&more| more > 0) {
            y += LINE_HEIGHT;
            svg += &text([left, y], "start", &format!("and {more} more"));
        }
        y += 1.5 * LINE_HEIGHT;
        svg += &text([left, y], "start", "weight");
        let [least, most] = least_and_most(dots.iter().map(|dot| dot.weight));
        let mut weights = [least, self.mean_weight, most].map(|own| (short(own), own)).to_vec();
        weights.dedup_by(|one, other| one.0 == other.0);
        for (words, weight) in weights {
            y += DIAMETERS[1] + 2.0;
            svg += &entry([left, y], self.diameter(weight), "#666", &words);
        }
        svg
    }
}

fn least_and_most(values: impl Iterator<Item = f64> + Clone) -> [f64; 2] {
    [values.clone().reduce(f64::min), values.reduce(f64::max)].map(Option::unwrap_or_default)
}

fn text([x, y]: [f64; 2], anchor: &str, words: &str) -> String {
    format!(r#"<text x="{x:.0}" y="{y:.0}" text-anchor="{anchor}">{}</text>"#, escape(words))
}

/// `names` are those of the two directions.
pub fn owners_figure(caption: String, names: [&str; 2], dots: &[Dot]) -> Figure {
    let plot = Plot::of(dots);
    let ([left, top, ..], [width, height]) = (FRAME, plot.sides);
    let svg = format!(
        r##"<svg viewBox="0 0 {} {}" xmlns="http://www.w3.org/2000/svg" font-family="sans-serif" font-size="12">
<rect x="{left}" y="{top}" width="{width:.0}" height="{height:.0}" fill="#f6f7f9"/>
<g stroke-linecap="round">{}</g>
{}{}</svg>"##,
        SIZE.0,
        SIZE.1,
        plot.dots(dots),
        plot.axes(names),
        plot.legend(dots)
    );
    Figure { caption, svg }
}
