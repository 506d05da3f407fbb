//! Which ranks talk to which through their tasks' links, before and after.

use std::collections::{BTreeMap, HashMap};

use serde::{Deserialize, Serialize};

use super::backend::{Backend, LocalTasks};
use crate::cli::failure::Outcome;
use crate::cli::html::Figure;
use crate::cli::html::chart::short;
use crate::cli::html::loads::by_rank_figure;
use crate::cli::html::matrix::{Key, Matrix};

/// The cut links under one placement.
#[derive(Serialize, Deserialize)]
struct Cut {
    between: Matrix,
    by_rank: BTreeMap<u32, f64>,
}

impl Cut {
    fn add(&mut self, one: u32, other: u32, weight: f64) {
        for (from, to) in [(one, other), (other, one)].into_iter().filter(|_| one != other) {
            self.between.add(from as usize, to as usize, weight);
            *self.by_rank.entry(from).or_default() += weight;
        }
    }

    fn merge(mut self, other: Self) -> Self {
        for (rank, weight) in other.by_rank {
            *self.by_rank.entry(rank).or_default() += weight;
        }
        Self { between: self.between.merge(other.between), ..self }
    }
}

pub struct Talk {
    ranks: usize,
    /// Before and after.
    cuts: [Cut; 2],
}

impl Talk {
    /// Collective, and empty except on the root.
    pub fn gather<C: Backend>(
        cluster: &mut C,
        ranks: usize,
        local_tasks: &LocalTasks<C>,
    ) -> Outcome<Self> {
        let processes = cluster.processes() as u64;
        let keeper = |number: u64| (number % processes) as usize;
        let tasks = cluster.local_ranks(ranks).zip(local_tasks).flat_map(|(rank, items)| {
            items
                .iter()
                .filter_map(move |item| Some((item.links()?, [item.label.from, rank as u32])))
        });
        let owners = tasks.clone().map(|(links, own)| (keeper(links.number), (links.number, own)));
        let owners: HashMap<u64, [u32; 2]> = cluster.deliver(owners)?.collect();
        let links = tasks.flat_map(|(links, own)| {
            links.higher.iter().map(move |&(other, weight)| (keeper(other), (other, weight, own)))
        });
        let empty =
            || [(); 2].map(|()| Cut { between: Matrix::new(ranks), by_rank: BTreeMap::new() });
        let mut cuts = empty();
        for (other, weight, own) in cluster.deliver(links)? {
            for (time, &theirs) in owners.get(&other).into_iter().flatten().enumerate() {
                cuts[time].add(own[time], theirs, weight);
            }
        }
        let merge = |[a, b]: [Cut; 2], [c, d]: [Cut; 2]| [a.merge(c), b.merge(d)];
        Ok(Self { ranks, cuts: cluster.gather(Some(cuts))?.into_iter().fold(empty(), merge) })
    }

    /// `names` are those of the two placements.
    pub fn figures(&self, names: [String; 2]) -> [Figure; 3] {
        let [before, after] = &self.cuts;
        let most = before.between.most().max(after.between.most());
        let key = Key { rows: "rank", columns: "rank", most, in_words: &short };
        let series = names.into_iter().zip(&self.cuts).map(|(name, cut)| {
            let on_rank = |rank| cut.by_rank.get(&rank).copied().unwrap_or(0.0);
            (name, (0..self.ranks as u32).map(on_rank).collect())
        });
        [
            before.between.draw("Which ranks talk to which, before", &key),
            after.between.draw("Which ranks talk to which, after", &key),
            by_rank_figure("The cut at each rank".into(), "weight of cut links", series.collect()),
        ]
    }
}
