//! Fiduccia and Mattheyses's passes over a border: move the best vertex, go on through a run of
//! losing moves, and keep the best prefix.

use std::collections::BinaryHeap;

use super::border::Border;
use super::penalty::Standing;
use crate::limits::Flow;

/// Costs are near 1, and less than this may be rounding.
const LEAST_GAIN: f64 = 1e-6;

const MOST_PASSES: usize = 2;
/// Up to this many vertices, each is weighed before every move.
const MOST_SCANNED: usize = 64;

/// The rows of each band that cross, and the two ranks afterwards.
pub(crate) fn improve(mut border: Border<'_>) -> ([Vec<u32>; 2], [Standing; 2]) {
    let mut search = Search::new(&border);
    search.run(&mut border);
    border.outcome(search.flow)
}

struct Search {
    /// Of the moves kept so far.
    flow: Flow,
    /// For each side and [kind](Border::kinds): a vertex's priority, the turn at which that was
    /// set, and its row. Of equal ones the latest comes first, which follows a front.
    queues: Vec<BinaryHeap<(u64, u32)>>,
    kinds: Vec<u8>,
    turns: Vec<u32>,
    turn: u32,
    is_locked: Vec<bool>,
    moved: Vec<usize>,
}

impl Search {
    fn new(border: &Border<'_>) -> Self {
        let (count, kinds) = (border.sides.len(), border.kinds());
        let queues = 2 * (1 + usize::from(kinds.iter().copied().max().unwrap_or(0)));
        Self {
            flow: Flow::default(),
            queues: vec![BinaryHeap::new(); queues],
            kinds,
            turns: vec![0; count],
            turn: 0,
            is_locked: vec![false; count],
            moved: Vec::new(),
        }
    }

    fn run(&mut self, border: &mut Border<'_>) {
        let count = border.sides.len();
        let most_losses = (45 + count / 20).min(200);
        let scans = count <= MOST_SCANNED;
        for _ in 0..MOST_PASSES {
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
        let mut entries: Vec<_> = self.queues.drain(..).map(BinaryHeap::into_vec).collect();
        entries.iter_mut().for_each(Vec::clear);
        for row in 0..self.turns.len() {
            self.turns[row] = self.turn;
            entries[self.queue_of(border, row)]
                .push((priority(border.gains[row], self.turn), row as u32));
        }
        self.queues.extend(entries.into_iter().map(BinaryHeap::from));
    }

    #[inline]
    fn queue_of(&self, border: &Border<'_>, row: usize) -> usize {
        2 * usize::from(self.kinds[row]) + usize::from(border.sides[row])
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
            if total > best.0 + LEAST_GAIN && border.permits(trial) {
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
            if !self.is_locked[row as usize]
                && self.turns[row as usize] == priority as u32
                && !border.is_barred(row as usize)
            {
                return Some(row as usize);
            }
            queue.pop();
        };
        let best = if scans {
            (0..self.is_locked.len())
                .filter(|&row| !(self.is_locked[row] || border.is_barred(row)))
                .fold(None, better)
        } else {
            self.queues.iter_mut().filter_map(head).fold(None, better)
        };
        best.map(|(_, row)| row)
    }

    /// Takes in the new gains of the neighbours of `row`.
    fn follow(&mut self, border: &Border<'_>, row: usize) {
        self.turn += 1;
        for &(end, _) in border.links_of(row) {
            let at = end as usize;
            if !self.is_locked[at] {
                self.turns[at] = self.turn;
                let queue = self.queue_of(border, at);
                self.queues[queue].push((priority(border.gains[at], self.turn), end));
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
