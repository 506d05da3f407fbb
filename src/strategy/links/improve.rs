//! Fiduccia and Mattheyses's passes over two bands: move the best vertex, go on through a run of
//! losing moves, and keep the best prefix.

use std::collections::BinaryHeap;

use super::band::Band;
use super::graph::{NONE, Vertex};
use super::penalty::{Penalty, Standing};
use crate::knob;
use crate::limits::{Flow, Limits, Sent, Side};

/// Costs are near 1, and less than this may be rounding.
const LEAST_GAIN: f64 = 1e-6;

/// Two bands as one graph, the splitter's first.
pub(crate) struct Border<'a> {
    vertices: Vec<Vertex>,
    sizes: Vec<f64>,
    starts: Vec<usize>,
    links: Vec<(u32, f32)>,
    /// The splitter's vertices.
    first_count: usize,
    sides: Vec<bool>,
    gains: Vec<f32>,
    /// Of each size, from side 0 to side 1.
    shifted: Vec<f64>,
    standings: [&'a Standing; 2],
    ranks: [Side; 2],
    penalty: Penalty,
    limits: &'a Limits,
}

impl<'a> Border<'a> {
    /// `crossing` has the rows, or `NONE`, in the two bands of each link between them.
    pub(crate) fn new(
        bands: [&Band; 2],
        crossing: &[([u32; 2], f32)],
        standings: [&'a Standing; 2],
        penalty: Penalty,
        limits: &'a Limits,
    ) -> Self {
        let first_count = bands[0].rows.len();
        let count = first_count + bands[1].rows.len();
        let mut gains = [&bands[0].gains[..], &bands[1].gains].concat();
        let joined = |[first, second]: [u32; 2]| [first, second.saturating_add(first_count as u32)];
        // Each row's links across come first, and are filled in from their end.
        let mut ends = vec![0; count];
        for &(rows, cost) in crossing {
            for row in joined(rows).into_iter().filter(|&row| row != NONE) {
                gains[row as usize] += cost;
                ends[row as usize] += usize::from(!rows.contains(&NONE));
            }
        }
        let mut links = Vec::with_capacity(
            bands[0].rows.links.len() + bands[1].rows.links.len() + 2 * crossing.len(),
        );
        let mut starts = Vec::with_capacity(count + 1);
        for (band, offset) in bands.into_iter().zip([0, first_count]) {
            for row in 0..band.rows.len() {
                starts.push(links.len());
                ends[offset + row] += links.len();
                links.resize(ends[offset + row], (0, 0.0));
                let within = band.rows.links_of(row);
                links.extend(within.iter().map(|&(end, cost)| (end + offset as u32, cost)));
                gains[offset + row] -= within.iter().map(|link| link.1).sum::<f32>();
            }
        }
        starts.push(links.len());
        for &(rows, cost) in crossing.iter().filter(|(rows, _)| !rows.contains(&NONE)) {
            let [first, second] = joined(rows);
            for (row, end) in [(first, second), (second, first)] {
                ends[row as usize] -= 1;
                links[ends[row as usize]] = (end, cost);
            }
        }
        Self {
            vertices: [&bands[0].rows.vertices[..], &bands[1].rows.vertices].concat(),
            sizes: [&bands[0].rows.sizes[..], &bands[1].rows.sizes].concat(),
            starts,
            links,
            first_count,
            sides: (0..count).map(|row| row >= first_count).collect(),
            gains,
            shifted: vec![0.0; bands[0].rows.width],
            ranks: standings.map(|standing| standing.side),
            standings,
            penalty,
            limits,
        }
    }

    /// The rows of each band that cross, and the two ranks afterwards.
    pub(crate) fn improve(mut self) -> ([Vec<u32>; 2], [Standing; 2]) {
        let mut search = Search::new(self.sides.len());
        search.run(&mut self);
        let flow = search.flow;
        let mut trade = [Vec::new(), Vec::new()];
        let mut standings = self.standings.map(Standing::clone);
        for (row, &side) in self.sides.iter().enumerate() {
            let from = usize::from(row >= self.first_count);
            if usize::from(side) != from {
                trade[from].push((row - from * self.first_count) as u32);
            }
        }
        let mut sides = self.ranks;
        self.limits.settle(&mut sides, &flow);
        for (own, (standing, mut side)) in standings.iter_mut().zip(sides).enumerate() {
            let (leaving, arriving) = (flow.sent_by[own], flow.sent_by[1 - own]);
            side.mobile = side.mobile + arriving.tasks - leaving.tasks;
            side.memory.held = side.memory.held + arriving.bytes - leaving.bytes;
            side.memory.peak += arriving.bytes;
            side.memory.largest_received = side.memory.largest_received.max(arriving.largest);
            standing.side = side;
            for (fill, shifted) in standing.fills.iter_mut().zip(&self.shifted) {
                fill.held += if own == 0 { -shifted } else { *shifted };
            }
        }
        (trade, standings)
    }

    fn flip(&mut self, row: usize) {
        let side = !self.sides[row];
        let width = self.shifted.len();
        for (shifted, size) in self.shifted.iter_mut().zip(&self.sizes[row * width..]) {
            *shifted += if side { *size } else { -size };
        }
        (self.sides[row], self.gains[row]) = (side, -self.gains[row]);
        for &(end, cost) in &self.links[self.starts[row]..self.starts[row + 1]] {
            self.gains[end as usize] +=
                if self.sides[end as usize] == side { -2.0 * cost } else { 2.0 * cost };
        }
    }

    /// Adds to `flow` that `row` is about to change sides.
    fn count_move(&self, row: usize, flow: &mut Flow) {
        let (vertex, now) = (&self.vertices[row], usize::from(self.sides[row]));
        let from = usize::from(row >= self.first_count);
        let Sent { bytes, tasks, largest } = &mut flow.sent_by[from];
        if now == from {
            (*bytes, *tasks) = (*bytes + vertex.bytes, *tasks + u64::from(vertex.tasks));
            *largest = vertex.largest.max(*largest);
        } else {
            (*bytes, *tasks) = (*bytes - vertex.bytes, *tasks - u64::from(vertex.tasks));
        }
        let at_home = |side: usize| i64::from(vertex.home == self.standings[side].side.rank);
        flow.spent += (at_home(now) - at_home(1 - now)) * vertex.bytes as i64;
    }

    /// Of both ranks, as they are or once `row` has changed sides.
    #[inline]
    fn penalty_after(&self, row: Option<usize>) -> f64 {
        let width = self.shifted.len();
        let of_size = |size: usize| {
            let step = row.map_or(0.0, |row| {
                self.sizes[row * width + size] * if self.sides[row] { -1.0 } else { 1.0 }
            });
            let [first, second] = self.standings.map(|standing| &standing.fills[size]);
            let shifted = self.shifted[size] + step;
            self.penalty.of(first, first.held - shifted)
                + self.penalty.of(second, second.held + shifted)
        };
        (0..width).map(of_size).sum()
    }

    #[inline]
    fn worth(&self, row: usize) -> f64 {
        f64::from(self.gains[row]) - self.penalty_after(Some(row))
    }
}

struct Search {
    /// Of the moves kept so far.
    flow: Flow,
    /// For each side: a vertex's priority, the turn at which that was set, and its row. Of equal
    /// ones the latest comes first, which follows a front.
    queues: [BinaryHeap<(u64, u32)>; 2],
    turns: Vec<u32>,
    turn: u32,
    is_locked: Vec<bool>,
    moved: Vec<usize>,
}

impl Search {
    fn new(count: usize) -> Self {
        Self {
            flow: Flow::default(),
            queues: Default::default(),
            turns: vec![0; count],
            turn: 0,
            is_locked: vec![false; count],
            moved: Vec::new(),
        }
    }

    fn run(&mut self, border: &mut Border<'_>) {
        let count = border.sides.len();
        let most_losses = (knob!("LOSS", 25.0) as usize + count / knob!("LDIV", 20.0) as usize)
            .min(knob!("LMAX", 200.0) as usize);
        let scans = count <= knob!("SCAN", 96.0) as usize;
        for _ in 0..knob!("PASSES", 4.0) as usize {
            self.is_locked.fill(false);
            if !scans {
                self.enqueue(border);
            }
            if !self.pass(border, scans, most_losses) {
                break;
            }
        }
    }

    fn enqueue(&mut self, border: &Border<'_>) {
        self.turn += 1;
        let mut entries = std::mem::take(&mut self.queues).map(BinaryHeap::into_vec);
        entries.iter_mut().for_each(Vec::clear);
        for row in 0..self.turns.len() {
            self.turns[row] = self.turn;
            entries[usize::from(border.sides[row])]
                .push((priority(border.gains[row], self.turn), row as u32));
        }
        self.queues = entries.map(BinaryHeap::from);
    }

    /// Returns whether it gained. Where it `scans`, every vertex is weighed against the loads as
    /// they are, and otherwise only the head of each queue.
    fn pass(&mut self, border: &mut Border<'_>, scans: bool, most_losses: usize) -> bool {
        let start = border.penalty_after(None);
        let (mut gained, mut best, mut trial) = (0.0, (LEAST_GAIN, 0), self.flow);
        self.moved.clear();
        while self.moved.len() < best.1 + most_losses
            && let Some(row) = self.next(border, scans)
        {
            gained += f64::from(border.gains[row]);
            self.is_locked[row] = true;
            border.count_move(row, &mut trial);
            border.flip(row);
            if !scans {
                self.follow(border, row);
            }
            self.moved.push(row);
            let total = gained + start - border.penalty_after(None);
            if total > best.0 + LEAST_GAIN && border.limits.permits(&border.ranks, &trial) {
                (best, self.flow) = ((total, self.moved.len()), trial);
            }
        }
        self.moved[best.1..].iter().rev().for_each(|&row| border.flip(row));
        best.1 > 0
    }

    fn next(&mut self, border: &Border<'_>, scans: bool) -> Option<usize> {
        let better = |best: Option<(f64, usize)>, row: usize| {
            let worth = border.worth(row);
            best.filter(|best| best.0 >= worth).or(Some((worth, row)))
        };
        let head = |queue: &mut BinaryHeap<(u64, u32)>| loop {
            let &(priority, row) = queue.peek()?;
            if !self.is_locked[row as usize] && self.turns[row as usize] == priority as u32 {
                return Some(row as usize);
            }
            queue.pop();
        };
        let best = if scans {
            (0..self.is_locked.len()).filter(|&row| !self.is_locked[row]).fold(None, better)
        } else {
            self.queues.iter_mut().filter_map(head).fold(None, better)
        };
        best.map(|(_, row)| row)
    }

    /// Takes in the new gains of the neighbours of `row`.
    fn follow(&mut self, border: &Border<'_>, row: usize) {
        self.turn += 1;
        for &(end, _) in &border.links[border.starts[row]..border.starts[row + 1]] {
            let at = end as usize;
            if !self.is_locked[at] {
                self.turns[at] = self.turn;
                self.queues[usize::from(border.sides[at])]
                    .push((priority(border.gains[at], self.turn), end));
            }
        }
    }
}

/// Orders as `gain` does, and then as `turn`.
#[inline]
fn priority(gain: f32, turn: u32) -> u64 {
    let bits = gain.to_bits();
    let ordered = if gain.is_sign_negative() { !bits } else { bits | 1 << 31 };
    u64::from(ordered) << 32 | u64::from(turn)
}
