//! One round by links: ranks that share links colour their graph, and each pair improves its border.
//!
//! A vertex's row stays with the rank that made it, which lends it to its holder for each round.
//! A vertex that changes hands has no row with its new holder, and so rests until the next.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::ghosts;
use crate::limits::Side;
use crate::plan::settings::Settings;
use crate::schedule::{Meeting, neighbours};
use crate::seed::{self, Purpose};
use crate::strategy::details::HeldBlock;
use crate::strategy::links::band::{Band, Cutter, Reach};
use crate::strategy::links::border::Border;
use crate::strategy::links::graph::{Graph, NONE, Name};
use crate::strategy::links::improve::improve;
use crate::strategy::links::part::{Loan, Part};
use crate::strategy::links::penalty::{Penalty, Standing};
use crate::task::SharedBlock;
use crate::transport::{Endpoint, Stage, Tag};

/// Bounds the steps of a round, where a rank shares links with very many.
const MOST_PARTNERS: usize = 24;

/// Who holds what, between rounds.
#[derive(Clone)]
pub(super) struct Placement {
    /// Of the rank's own vertices.
    pub(super) holders: Vec<u32>,
    /// The other ranks of whose vertices this one holds some.
    pub(super) lenders: BTreeSet<usize>,
}

/// What a rank remembers of the ranks that it shares links with.
#[derive(Default)]
pub(super) struct Edges {
    coloured: Vec<Meeting>,
    idle: BTreeSet<usize>,
}

/// The splitter's answer.
#[derive(Serialize, Deserialize)]
struct Outcome {
    /// Rows of the band that was sent.
    taken: Vec<u32>,
    given: Vec<Name>,
    standing: Standing,
}

pub(super) struct Round<'a> {
    endpoint: &'a Endpoint<'a>,
    settings: &'a Settings,
    number: usize,
    part: Part<'a>,
    cutter: Cutter<'a>,
    /// For each rank that shares links, their cost and the ends here.
    borders: BTreeMap<u32, (f64, Vec<u32>)>,
    /// The ranks whose vertices have come in this round.
    new_lenders: BTreeSet<usize>,
    pub(super) standing: Standing,
    /// The colour of the last meeting, from 1.
    pub(super) step: usize,
    pub(super) hops: u64,
}

impl<'a> Round<'a> {
    /// Lends and borrows rows. `standing` has the rank's ceilings, and is brought up to date.
    pub(super) async fn begin(
        endpoint: &'a Endpoint<'a>,
        settings: &'a Settings,
        number: usize,
        graph: &'a Graph,
        placement: &Placement,
        standing: Standing,
    ) -> Self {
        endpoint.enter(Stage::Step { round: number, step: 0 });
        let rank = endpoint.rank as u32;
        let holders = ghosts::extend(endpoint, graph, &placement.holders).await;
        for (holder, loan) in Loan::all(graph, &holders, Some(rank), |end| {
            (graph.name(end, rank), holders[end as usize])
        }) {
            endpoint.send(holder, Tag::Border, &loan);
        }
        let mut part = Part::new(graph, rank, holders);
        for &lender in &placement.lenders {
            part.borrow(lender, endpoint.receive(lender, Tag::Border).await);
        }
        let cutter = Cutter::new(&part, &settings.nodes);
        let (borders, new_lenders) = Default::default();
        let mut round = Self {
            endpoint,
            settings,
            number,
            part,
            cutter,
            borders,
            new_lenders,
            standing,
            step: 0,
            hops: 0,
        };
        round.take_stock();
        round
    }

    fn take_stock(&mut self) {
        let (part, Standing { side, fills, blocks }) = (&self.part, &mut self.standing);
        fills.iter_mut().for_each(|fill| fill.held = 0.0);
        let Side { memory, mobile, guests, .. } = side;
        (*mobile, *guests, memory.held, memory.largest_received) = (0, 0, 0, 0);
        blocks.retain(|_, block| block.is_original);
        blocks.values_mut().for_each(|block| block.tasks = 0);
        for end in part.held() {
            let (rows, row) = part.row(end).expect("a vertex that is held has been lent");
            let vertex = &rows.vertices[row];
            fills.iter_mut().zip(rows.sizes_of(row)).for_each(|(fill, size)| fill.held += size);
            *mobile += u64::from(if vertex.pinned { 0 } else { vertex.tasks });
            memory.held += vertex.bytes;
            if let Some(SharedBlock { id, bytes }) = rows.block_of(row) {
                blocks
                    .entry(id)
                    .or_insert(HeldBlock { bytes, tasks: 0, is_original: false })
                    .tasks += vertex.tasks;
            }
            if vertex.home != part.rank {
                *guests += u64::from(vertex.tasks);
                memory.peak += vertex.bytes;
                memory.largest_received = memory.largest_received.max(vertex.largest);
            }
            for &(other, cost) in rows.links_of(row) {
                let holder = part.holders[other as usize];
                if holder != part.rank {
                    let (sum, ends) = self.borders.entry(holder).or_default();
                    *sum += f64::from(cost);
                    ends.extend((ends.last() != Some(&end)).then_some(end));
                }
            }
        }
        memory.blocks =
            blocks.values().filter(|block| block.tasks > 0).map(|block| block.bytes).sum();
    }

    /// The cost of the links from this rank to others, as the round began.
    pub(super) fn cut(&self) -> f64 {
        self.borders.values().map(|border| border.0).sum()
    }

    /// What the budget counts here: guests, and copies of blocks.
    pub(super) fn bytes_spent(&self) -> u64 {
        let copies = self.standing.blocks.values().filter(|block| !block.is_original);
        let vertices = self
            .part
            .held()
            .filter_map(|end| self.part.row(end))
            .map(|(rows, row)| &rows.vertices[row]);
        vertices
            .filter(|vertex| vertex.home != self.part.rank)
            .map(|vertex| vertex.bytes)
            .chain(copies.map(|block| block.bytes))
            .sum()
    }

    /// Meets the ranks that share links, but for those with whom the last meeting was idle, unless
    /// either `is_restless`.
    pub(super) async fn meet_neighbours(
        &mut self,
        edges: &mut Edges,
        penalty: Penalty,
        layers: usize,
        is_restless: bool,
    ) {
        let rank = self.endpoint.rank;
        let mut peers: Vec<(usize, f64)> =
            self.borders.iter().map(|(&peer, border)| (peer as usize, border.0)).collect();
        peers.sort_by(|one, other| other.1.total_cmp(&one.1));
        for (place, (peer, _)) in peers.iter().enumerate() {
            self.endpoint.send(*peer, Tag::Pair, &(place < MOST_PARTNERS, is_restless));
        }
        let (mut partners, mut busy) = (BTreeSet::new(), BTreeSet::new());
        for (place, (peer, _)) in peers.into_iter().enumerate() {
            let (is_chosen, is_other_restless): (bool, bool) =
                self.endpoint.receive(peer, Tag::Pair).await;
            if is_chosen && place < MOST_PARTNERS {
                partners.insert(peer);
                busy.extend(
                    (is_restless || is_other_restless || !edges.idle.contains(&peer))
                        .then_some(peer),
                );
            }
        }
        let seed = seed::word(self.settings.options.seed, Purpose::EdgeOrder, [self.number, 0, 0]);
        edges.coloured.retain(|meeting| partners.contains(&meeting.peer));
        edges.coloured = neighbours::colour(self.endpoint, &partners, &edges.coloured, seed).await;
        for &Meeting { step, peer } in
            edges.coloured.iter().filter(|meeting| busy.contains(&meeting.peer))
        {
            self.step = step + 1;
            let splits = (self.number + step + rank + peer).is_multiple_of(2) == (rank < peer);
            if self.meet(peer, splits, penalty, Reach::of(&self.standing, layers), false).await {
                edges.idle.remove(&peer);
            } else {
                edges.idle.insert(peer);
            }
        }
    }

    /// Meets ranks that need share no link, with every vertex in play.
    pub(super) async fn meet_distant(
        &mut self,
        meetings: &[Meeting],
        penalty: Penalty,
        is_heavy: bool,
    ) {
        for meeting in meetings {
            self.step += 1;
            self.meet(meeting.peer, is_heavy, penalty, Reach::WHOLE, true).await;
        }
    }

    /// Returns whether anything changed hands.
    async fn meet(
        &mut self,
        peer: usize,
        splits: bool,
        penalty: Penalty,
        reach: Reach,
        is_whole: bool,
    ) -> bool {
        let (endpoint, partner) = (self.endpoint, peer as u32);
        endpoint.enter(Stage::Step { round: self.number, step: self.step - 1 });
        let all: Vec<u32> = if is_whole { self.part.held().collect() } else { Vec::new() };
        if !splits {
            let seeds = if is_whole { &all } else { &self.borders[&partner].1 };
            let band = self.cutter.cut(&self.part, partner, seeds, reach, true);
            endpoint.send(peer, Tag::Pair, &(&band, &self.standing));
            let Outcome { taken, given, standing } = endpoint.receive(peer, Tag::Pair).await;
            self.standing = standing;
            return self.settle(partner, &band, &taken, &given);
        }
        let (theirs, standing): (Band, Standing) = endpoint.receive(peer, Tag::Pair).await;
        // The partner may not know yet that a vertex has left this rank.
        let held = |name: Name| {
            self.part.end_of(name).filter(|&end| self.part.holders[end as usize] == self.part.rank)
        };
        let crossing: Vec<(u32, u32, f32)> = theirs
            .crossing
            .iter()
            .filter_map(|&((row, name), cost)| Some((held(name)?, row, cost)))
            .collect();
        let seeds = if is_whole { all } else { crossing.iter().map(|link| link.0).collect() };
        let own = self.cutter.cut(&self.part, partner, &seeds, reach, false);
        let crossing: Vec<([u32; 2], f32)> = crossing
            .into_iter()
            .map(|(end, row, cost)| ([self.cutter.places[end as usize], row], cost))
            .filter(|link| link.0 != [NONE; 2])
            .collect();
        let border = Border::new(
            [&own, &theirs],
            &crossing,
            [&self.standing, &standing],
            penalty,
            &self.settings.limits,
        );
        let ([given, taken], [own_standing, standing]) = improve(border);
        self.standing = own_standing;
        let names = |band: &Band, rows: &[u32]| -> Vec<Name> {
            rows.iter().map(|&row| band.names[row as usize]).collect()
        };
        let arrivals = names(&theirs, &taken);
        endpoint.send(peer, Tag::Pair, &Outcome { given: names(&own, &given), taken, standing });
        self.settle(partner, &own, &given, &arrivals)
    }

    /// `leaving` are rows of `band`, the one last cut. Returns whether anything moved.
    fn settle(&mut self, partner: u32, band: &Band, leaving: &[u32], arrivals: &[Name]) -> bool {
        for &row in leaving {
            self.part.holders[self.cutter.ends[row as usize] as usize] = partner;
            self.hops += u64::from(band.rows.vertices[row as usize].tasks);
        }
        for &name in arrivals {
            self.part.receive(name);
            self.new_lenders.insert(name.rank as usize);
        }
        leaving.len() + arrivals.len() > 0
    }

    /// Tells lenders where their vertices are now.
    pub(super) async fn end(self, placement: &mut Placement) -> Standing {
        let (endpoint, part, rank) = (self.endpoint, &self.part, self.part.rank);
        placement.lenders = self.new_lenders;
        for (lender, ends) in &part.lenders {
            let holders: Vec<u32> = ends.iter().map(|&end| part.holders[end as usize]).collect();
            placement.lenders.extend(holders.contains(&rank).then_some(*lender));
            endpoint.send(*lender, Tag::Border, &holders);
        }
        placement.lenders.remove(&endpoint.rank);
        let borrowers: BTreeSet<u32> =
            placement.holders.iter().copied().filter(|&holder| holder != rank).collect();
        let mut answers = BTreeMap::new();
        for borrower in borrowers {
            answers.insert(
                borrower,
                endpoint.receive::<Vec<u32>>(borrower as usize, Tag::Border).await.into_iter(),
            );
        }
        for (holder, &known) in placement.holders.iter_mut().zip(&part.holders) {
            *holder = answers.get_mut(holder).and_then(Iterator::next).unwrap_or(known);
        }
        self.standing
    }
}
