//! Ranks as a tree of groups, so that no problem has more than a bounded number of parts.
//!
//! A group is a run of ranks in the order of their nodes, and goes by its first rank, the *leader*.
//! Where parts are not the ranks, the groups are of parts, and a leader's host does its work.

use crate::nodes::Nodes;
use crate::transport::hosted::Hosts;
use crate::tuning::links as tuning;

pub(super) struct Groups {
    pub(super) hosts: Hosts,
    /// The ranks in a group of each tier, from one group of all down to single ranks.
    pub(super) spans: Vec<usize>,
    /// The ranks by node, and each one's place among those. Both are empty where that is their own order.
    order: Vec<u32>,
    places: Vec<u32>,
}

impl Groups {
    /// A group has at most `most_parts` smaller ones, unless nodes stand in the way.
    pub(super) fn new(nodes: &Nodes, hosts: Hosts, most_parts: usize) -> Self {
        let spans = spans(nodes, most_parts);
        let (mut order, mut places) = (Vec::new(), Vec::new());
        if let Nodes::Listed { members, .. } = nodes
            && spans.len() > 2
        {
            (order, places) = (members.concat(), vec![0; nodes.ranks()]);
            (0..).zip(&order).for_each(|(place, &rank)| places[rank as usize] = place);
        }
        Self { hosts, spans, order, places }
    }

    fn place(&self, rank: u32) -> usize {
        self.places.get(rank as usize).copied().unwrap_or(rank) as usize
    }

    fn rank_at(&self, place: usize) -> u32 {
        self.order.get(place).copied().unwrap_or(place as u32)
    }

    /// Returns the leader of the group of `span` ranks that `rank` is in.
    #[inline]
    pub(super) fn leader(&self, rank: u32, span: usize) -> u32 {
        if span == 1 { rank } else { self.rank_at(self.place(rank) / span * span) }
    }

    /// Returns the leaders of the groups of `step` ranks within the one of `span` that `leader` leads.
    pub(super) fn within(
        &self,
        leader: u32,
        span: usize,
        step: usize,
    ) -> impl Iterator<Item = u32> {
        let first = self.place(leader);
        (first..self.hosts.parts.min(first + span)).step_by(step).map(|place| self.rank_at(place))
    }

    pub(super) fn count(&self, span: usize) -> usize {
        self.hosts.parts.div_ceil(span)
    }

    /// Returns the leaders of groups of `span` that `rank` hosts, in order.
    pub(super) fn led_by(&self, rank: usize, span: usize) -> impl Iterator<Item = u32> {
        let hosted = self.hosts.parts_on(rank).map(|part| part as u32);
        hosted.filter(move |&part| self.leader(part, span) == part)
    }

    /// Returns the first part on the host of `part`.
    #[inline]
    pub(super) fn first_beside(&self, part: u32) -> u32 {
        match self.hosts.are_parts() {
            true => part,
            false => self.hosts.parts_on(self.hosts.of(part as usize)).start as u32,
        }
    }

    /// Returns the ranks that work for the group of `span` that `leader` leads, its host first.
    pub(super) fn team(&self, leader: u32, span: usize) -> impl ExactSizeIterator<Item = usize> {
        let first = self.place(leader);
        let [from, to] = [first, self.hosts.parts.min(first + span)].map(|at| self.hosts.of(at));
        (from..to.max(from + 1)).map(|place| self.rank_at(place) as usize)
    }

    /// Returns the leaders of the groups of `span` in whose teams `rank` is, in order.
    pub(super) fn served_by(&self, rank: usize, span: usize) -> Vec<u32> {
        let led: Vec<u32> = self.led_by(rank, span).collect();
        let last = self.hosts.parts_on(rank).end as u32 - 1;
        if led.is_empty() { vec![self.leader(last, span)] } else { led }
    }
}

fn spans(nodes: &Nodes, most_parts: usize) -> Vec<usize> {
    let ranks = nodes.ranks();
    let tiers = (1..).find(|&tiers| most_parts.saturating_pow(tiers) >= ranks).unwrap_or(1);
    let children =
        (1..).find(|children: &usize| children.saturating_pow(tiers) >= ranks).unwrap_or(1);
    // Whole nodes make a group where they fit, and a large one is divided evenly.
    let node = if nodes.count() > 1 { nodes.largest() } else { 1 };
    let lowest = Some(children.next_multiple_of(node))
        .filter(|&span| span <= *tuning::LARGEST_NODE)
        .unwrap_or(children);
    let within = (2..=lowest.isqrt()).rev().find(|&span| lowest.is_multiple_of(span));
    let between = (0..tiers - 1).rev().map(|tier| lowest * children.pow(tier));
    let between = between.chain(within.filter(|_| tiers > 1 && lowest > most_parts));
    [ranks].into_iter().chain(between.filter(|&span| span < ranks)).chain([1]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_nest_and_keep_nodes_whole() {
        let of = |ranks, per_node, most| spans(&Nodes::blocks(ranks, per_node), most);
        assert_eq!(of(16, 4, 16), [16, 1]);
        assert_eq!(of(67, 67, 16), [67, 9, 1]);
        assert_eq!(of(1024, 1024, 16), [1024, 121, 11, 1]);
        assert_eq!(of(192, 48, 16), [192, 48, 6, 1]);
        assert_eq!(of(1024, 128, 128), [1024, 128, 1]);
    }

    #[test]
    fn a_rank_serves_just_the_groups_whose_teams_it_is_in() {
        for (ranks, parts) in [(1, 40), (3, 40), (7, 300), (40, 40), (64, 40), (50, 2)] {
            let groups = Groups::new(&Nodes::blocks(parts, parts), Hosts { ranks, parts }, 4);
            for (rank, &span) in
                (0..ranks).flat_map(|rank| std::iter::repeat(rank).zip(&groups.spans))
            {
                let leaders = groups.within(0, parts, span);
                let teams =
                    leaders.filter(|&leader| groups.team(leader, span).any(|own| own == rank));
                assert_eq!(
                    groups.served_by(rank, span),
                    teams.collect::<Vec<_>>(),
                    "{ranks} {parts}"
                );
            }
        }
    }
}
