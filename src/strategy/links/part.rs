//! The vertices that a rank holds during one round, wherever their rows come from.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::graph::{Graph, NONE, Name, Rows};

/// The rows of one rank's vertices that another holds.
#[derive(Serialize, Deserialize)]
pub(crate) struct Loan {
    /// Their links' ends are places in `ends`, which begins with the vertices themselves.
    pub(crate) rows: Rows,
    /// Each with its holder.
    #[serde(with = "crate::codec::packed")]
    pub(crate) ends: Vec<(Name, u32)>,
}

impl Loan {
    /// One for each of the `holders` of own vertices, but `keeper`. `describe` names an end.
    pub(crate) fn all(
        graph: &Graph,
        holders: &[u32],
        keeper: Option<u32>,
        describe: impl Fn(u32) -> (Name, u32),
    ) -> Vec<(usize, Self)> {
        let mut lent: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
        for (row, &holder) in
            (0..).zip(&holders[..graph.rows.len()]).filter(|(_, holder)| Some(**holder) != keeper)
        {
            lent.entry(holder).or_default().push(row);
        }
        let mut places = vec![NONE; if lent.is_empty() { 0 } else { graph.ends() }];
        let loan = |(holder, mut ends): (u32, Vec<u32>)| {
            (0..).zip(&ends).for_each(|(place, &end)| places[end as usize] = place);
            let links = ends.iter().map(|&row| graph.rows.links_of(row as usize).len()).sum();
            let mut rows = Rows::with_capacity(graph.rows.width, ends.len(), links);
            for position in 0..ends.len() {
                let row = ends[position] as usize;
                for &(end, cost) in graph.rows.links_of(row) {
                    if places[end as usize] == NONE {
                        places[end as usize] = ends.len() as u32;
                        ends.push(end);
                    }
                    rows.links.push((places[end as usize], cost));
                }
                rows.close_row(&graph.rows, row);
            }
            ends.iter().for_each(|&end| places[end as usize] = NONE);
            let ends = ends.into_iter().map(&describe);
            (holder as usize, Self { rows, ends: ends.collect() })
        };
        lent.into_iter().map(loan).collect()
    }
}

/// Ends count the graph's own vertices, its ghosts, and then others that guests bring.
pub(crate) struct Part<'a> {
    pub(crate) graph: &'a Graph,
    pub(crate) rank: u32,
    /// Of each end, as far as this rank knows.
    pub(crate) holders: Vec<u32>,
    /// Of each end that is not an own vertex: its name, and its row among `guests`.
    others: Vec<(Name, u32)>,
    ends: FxHashMap<Name, u32>,
    guests: Rows,
    /// Each lender, with the ends of what it lent.
    pub(crate) lenders: Vec<(usize, Vec<u32>)>,
    /// Own vertices that have come back in this round. They rest, like any other arrival.
    is_back: Vec<bool>,
}

impl<'a> Part<'a> {
    pub(crate) fn new(graph: &'a Graph, rank: u32, holders: Vec<u32>) -> Self {
        Self {
            graph,
            rank,
            holders,
            others: graph.ghosts.iter().map(|&name| (name, NONE)).collect(),
            ends: graph.ghosts.iter().copied().zip(graph.rows.len() as u32..).collect(),
            guests: Rows::new(graph.rows.width),
            lenders: Vec::new(),
            is_back: vec![false; graph.rows.len()],
        }
    }

    pub(crate) fn borrow(&mut self, lender: usize, Loan { rows, ends }: Loan) {
        let mut end_of = |(name, holder): (Name, u32)| {
            if name.rank == self.rank {
                return name.index;
            }
            *self.ends.entry(name).or_insert_with(|| {
                self.others.push((name, NONE));
                self.holders.push(holder);
                self.holders.len() as u32 - 1
            })
        };
        let mut ends: Vec<u32> = ends.into_iter().map(&mut end_of).collect();
        for (row, &end) in ends[..rows.len()].iter().enumerate() {
            self.others[end as usize - self.graph.rows.len()].1 = self.guests.len() as u32;
            self.guests.links.extend(
                rows.links_of(row).iter().map(|&(place, cost)| (ends[place as usize], cost)),
            );
            self.guests.close_row(&rows, row);
        }
        ends.truncate(rows.len());
        self.lenders.push((lender, ends));
    }

    pub(crate) fn receive(&mut self, name: Name) {
        if let Some(end) = self.end_of(name) {
            self.holders[end as usize] = self.rank;
            if let Some(is_back) = self.is_back.get_mut(end as usize) {
                *is_back = true;
            }
        }
    }

    pub(crate) fn end_of(&self, name: Name) -> Option<u32> {
        if name.rank == self.rank { Some(name.index) } else { self.ends.get(&name).copied() }
    }

    pub(crate) fn name_of(&self, end: u32) -> Name {
        match (end as usize).checked_sub(self.graph.rows.len()) {
            Some(other) => self.others[other].0,
            None => Name { rank: self.rank, index: end },
        }
    }

    /// The row of `end`, if this rank has it.
    #[inline]
    pub(crate) fn row(&self, end: u32) -> Option<(&Rows, usize)> {
        match (end as usize).checked_sub(self.graph.rows.len()) {
            None => (!self.is_back[end as usize]).then_some((&self.graph.rows, end as usize)),
            Some(other) => Some(self.others[other].1)
                .filter(|&row| row != NONE)
                .map(|row| (&self.guests, row as usize)),
        }
    }

    /// The ends that the rank holds, and guests that it has held in this round.
    pub(crate) fn held(&self) -> impl Iterator<Item = u32> {
        let own = (0..self.graph.rows.len() as u32)
            .filter(|&end| self.holders[end as usize] == self.rank);
        own.chain(self.lenders.iter().flat_map(|(_, ends)| ends.iter().copied()))
    }
}
