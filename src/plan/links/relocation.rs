//! Gives a graph's rows to other ranks, and brings results back.

use std::collections::BTreeMap;

use super::ghosts;
use crate::collective::exchange::exchange;
use crate::error::Result;
use crate::strategy::links::graph::{Graph, Name, Rows, distinct};
use crate::strategy::links::part::Loan;
use crate::transport::{Endpoint, Tag};

pub(super) struct Relocation {
    /// Of each former own vertex.
    names: Vec<Name>,
    /// The ranks that rows came from, and how many, in the order of the new graph.
    senders: Vec<(usize, usize)>,
}

impl Relocation {
    /// Collective. Gives each vertex's row to the rank in `holders`.
    pub(super) async fn to(
        endpoint: &Endpoint<'_>,
        graph: &Graph,
        holders: &[u32],
    ) -> Result<(Graph, Self)> {
        let rank = endpoint.rank as u32;
        let mut counts: BTreeMap<usize, u32> = BTreeMap::new();
        holders.iter().for_each(|&holder| *counts.entry(holder as usize).or_default() += 1);
        let counts: Vec<(usize, u32)> = counts.into_iter().collect();
        let senders = exchange(endpoint, &counts, None).await?;
        let mut first = 0;
        for (sender, count) in &senders {
            endpoint.send(*sender, Tag::Border, &first);
            first += count;
        }
        let mut next: BTreeMap<u32, u32> = BTreeMap::new();
        for (holder, _) in counts {
            next.insert(holder as u32, endpoint.receive(holder, Tag::Border).await);
        }
        let name = |&rank: &u32| {
            let index = next.entry(rank).or_default();
            Name { rank, index: std::mem::replace(index, *index + 1) }
        };
        let names: Vec<Name> = holders.iter().map(name).collect();
        let all_names =
            [&names[..], &ghosts::share(endpoint, graph, |row| names[row]).await].concat();
        for (holder, loan) in Loan::all(graph, holders, None, |end| (all_names[end as usize], 0)) {
            endpoint.send(holder, Tag::Border, &loan);
        }
        let mut loans: Vec<Loan> = Vec::new();
        for (sender, _) in &senders {
            loans.push(endpoint.receive(*sender, Tag::Border).await);
        }

        let foreign = loans
            .iter()
            .flat_map(|loan| &loan.ends)
            .map(|end| end.0)
            .filter(|name| name.rank != rank);
        let (ghosts, places) = distinct(&foreign.collect::<Vec<_>>());
        let (mut places, mut rows) = (places.into_iter(), Rows::new(graph.rows.width));
        for Loan { rows: lent, ends } in loans {
            let end = |(name, _): (Name, u32)| {
                if name.rank == rank {
                    name.index
                } else {
                    first + places.next().unwrap_or_default()
                }
            };
            let ends: Vec<u32> = ends.into_iter().map(end).collect();
            for row in 0..lent.len() {
                rows.links.extend(
                    lent.links_of(row).iter().map(|&(place, cost)| (ends[place as usize], cost)),
                );
                rows.close_row(&lent, row);
            }
        }
        let senders = senders.into_iter().map(|(sender, count)| (sender, count as usize)).collect();
        Ok((Graph::new(rows, ghosts), Self { names, senders }))
    }

    /// From a value for each vertex of the new graph, one for each of the old.
    pub(super) async fn back(&self, endpoint: &Endpoint<'_>, mut values: &[u32]) -> Vec<u32> {
        for &(sender, count) in &self.senders {
            endpoint.send(sender, Tag::Border, values.split_off(..count).unwrap_or_default());
        }
        let mut answers: BTreeMap<u32, std::vec::IntoIter<u32>> =
            self.names.iter().map(|name| (name.rank, Default::default())).collect();
        for (&holder, answer) in &mut answers {
            *answer = endpoint.receive::<Vec<u32>>(holder as usize, Tag::Border).await.into_iter();
        }
        self.names.iter().filter_map(|name| answers.get_mut(&name.rank)?.next()).collect()
    }
}
