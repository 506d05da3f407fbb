//! Who owns each subdomain, as an SVG.

use dlb_mpi::mpi::collective::SystemOperation;
use dlb_mpi::mpi::topology::SimpleCommunicator;
use dlb_mpi::mpi::traits::*;

use crate::physics::{GRID, Subdomain};

/// Okabe and Ito's colours for colour-blind readers, with grey for their black.
const COLOURS: [&str; 8] =
    ["#0072b2", "#e69f00", "#56b4e9", "#d55e00", "#f0e442", "#009e73", "#cc79a7", "#bbbbbb"];
/// Legible on a light page and on a dark one.
const TEXT: &str = "#797979";
const INK: &str = "#1a1a1a";
/// In pixels: a subdomain, the square, the gap around it, and the room for its title.
const CELL: usize = 15;
const SIDE: usize = GRID * CELL;
const GAP: usize = 20;
const TOP: usize = 36;

/// The end of one run.
pub struct Panel {
    title: String,
    owners: Vec<u64>,
    particles: Vec<u64>,
}

impl Panel {
    /// Collective.
    pub fn gather<'a>(
        world: &SimpleCommunicator,
        title: &str,
        subdomains: impl Iterator<Item = &'a Subdomain>,
        halo_bytes: u64,
    ) -> Self {
        let sum = |own: &[u64]| {
            let mut all = vec![0; own.len()];
            world.all_reduce_into(own, &mut all, SystemOperation::sum());
            all
        };
        let (mut owners, mut particles) = ([0; GRID * GRID], [0; GRID * GRID]);
        for subdomain in subdomains {
            owners[subdomain.id] = world.rank() as u64;
            particles[subdomain.id] = subdomain.particles.len() as u64;
        }
        let halos = sum(&[halo_bytes])[0] as f64 / f64::from(1 << 20);
        let title = format!("{title}: {halos:.0} MiB of halos");
        Self { title, owners: sum(&owners), particles: sum(&particles) }
    }

    fn draw(&self, left: usize) -> Vec<String> {
        let corner = |id: usize| (left + id / GRID * CELL, TOP + SIDE - (id % GRID + 1) * CELL);
        let mut squares = vec![String::new(); COLOURS.len()];
        let mut borders = format!("M{left} {TOP}h{SIDE}v{SIDE}h-{SIDE}z");
        let mut dots = String::new();
        let most = self.particles.iter().fold(1, |most, &count| count.max(most));
        for (id, &owner) in self.owners.iter().enumerate() {
            let (x, y) = corner(id);
            squares[owner as usize % COLOURS.len()] += &format!("M{x} {y}h{CELL}v{CELL}h-{CELL}z");
            if id >= GRID && self.owners[id - GRID] != owner {
                borders += &format!("M{x} {y}v{CELL}");
            }
            if (id + 1) % GRID > 0 && self.owners[id + 1] != owner {
                borders += &format!("M{x} {y}h{CELL}");
            }
            let radius = 0.3 * CELL as f64 * (self.particles[id] as f64 / most as f64).sqrt();
            if radius >= 0.7 {
                let [x, y] = [x, y].map(|edge| edge as f64 + CELL as f64 / 2.0);
                dots += &format!(r#"<circle cx="{x}" cy="{y}" r="{radius:.1}"/>"#);
            }
        }
        let squares = squares.iter().zip(COLOURS).filter(|(path, _)| !path.is_empty());
        squares
            .map(|(path, colour)| format!(r#"<path fill="{colour}" d="{path}"/>"#))
            .chain([
                format!(r#"<path fill="none" stroke="{INK}" d="{borders}"/>"#),
                format!(r#"<g fill="{INK}">{dots}</g>"#),
                text(left + SIDE / 2, TOP - 12, 18, &self.title),
            ])
            .collect()
    }
}

/// The panels side by side.
pub fn draw(panels: &[Panel], ranks: i32) -> String {
    let (width, height) = (panels.len() * (SIDE + GAP) + GAP, TOP + SIDE + 36);
    let mut lines = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="sans-serif">"#
        ),
        "<title>The rank that owns each subdomain</title>".to_owned(),
    ];
    for (place, panel) in panels.iter().enumerate() {
        lines.extend(panel.draw(GAP + place * (SIDE + GAP)));
    }
    let key = format!(
        "Colours are the {ranks} ranks. Dots show the cloud of particles. The square wraps around."
    );
    lines.push(text(width / 2, height - 12, 15, &key));
    lines.join("\n") + "\n</svg>\n"
}

fn text(x: usize, y: usize, size: usize, words: &str) -> String {
    format!(
        r#"<text x="{x}" y="{y}" font-size="{size}" fill="{TEXT}" text-anchor="middle">{words}</text>"#
    )
}
