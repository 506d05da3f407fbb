//! One colour step, as one side of a matched pair lives it.
//!
//! The two exchange their loads and work out, alike, whether to go on and which of them splits.
//! The other then sends its list, or a few tasks from it, and gets back the migrations.

use super::budget;
use super::holdings::Holdings;
use super::settings::Settings;
use crate::options::Algorithm;
use crate::schedule::{Meeting, Schedule};
use crate::seed::{self, Purpose};
use crate::split::pair::{Flow, Goal, Pair, Side};
use crate::split::redeal::Redeal;
use crate::split::{refine, relief};
use crate::task::Descriptor;
use crate::transport::{Endpoint, Tag};

pub(super) struct Step<'a> {
    pub(super) endpoint: &'a Endpoint<'a>,
    pub(super) settings: &'a Settings,
    pub(super) goal: &'a Goal,
    pub(super) round: usize,
}

#[derive(Clone, Copy)]
enum Method {
    Relief,
    Redeal(Redeal),
    Refine { with_offer: bool },
}

/// What changed hands, as this rank sees it.
#[derive(Default)]
pub(super) struct Handover {
    pub(super) given: Vec<Descriptor>,
    pub(super) taken: Vec<Descriptor>,
}

impl Step<'_> {
    /// Removes the tasks given from `holdings`; the caller adds those taken.
    pub(super) async fn meet(&self, holdings: &mut Holdings<'_>, meeting: Meeting) -> Handover {
        let own = holdings.side;
        self.endpoint.send(meeting.peer, Tag::Pair, &own);
        let other: Side = self.endpoint.receive(meeting.peer, Tag::Pair).await;
        holdings.side.edges_to_work = own.edges_to_work.min(other.edges_to_work.saturating_add(1));

        let by_rank = if own.rank < other.rank { [own, other] } else { [other, own] };
        let Some((sides, method)) = self.choose(by_rank) else { return Handover::default() };
        let place = [self.round, meeting.step, by_rank[0].rank as usize];
        let seed = seed::word(self.settings.options.seed, Purpose::Ties, place);
        let pair = Pair { sides, goal: self.goal, nodes: &self.settings.nodes, seed };
        let own_side = usize::from(sides[1].rank == own.rank);
        let handover = match own_side {
            0 => self.split(holdings, &pair, method).await,
            _ => self.offer(holdings, &pair, method).await,
        };
        if self.settings.options.max_moved_bytes.is_some() {
            let given = handover.given.iter().map(|task| (task, own_side));
            let taken = handover.taken.iter().map(|task| (task, 1 - own_side));
            let flow = given
                .chain(taken)
                .fold(Flow::default(), |flow, (task, from)| pair.with(flow, task, from));
            let mut allowances = sides.map(|side| side.allowance);
            budget::charge(&mut allowances, flow.spent.max(0) as u64);
            holdings.side.allowance = allowances[own_side];
        }
        handover
    }

    /// The sides with the splitter first, and how it splits; `None` if there is nothing to gain.
    fn choose(&self, [low, high]: [Side; 2]) -> Option<([Side; 2], Method)> {
        if low.halted || high.halted {
            return None;
        }
        let is_due = |[giver, taker]: &[Side; 2]| relief::is_due(giver, taker, self.goal.cap);
        if let Some(sides) = [[low, high], [high, low]].into_iter().find(is_due) {
            return Some((sides, Method::Relief));
        }
        if low.speed == 0.0 || high.speed == 0.0 || low.mobile + high.mobile == 0 {
            return None;
        }
        let options = &self.settings.options;
        let [slower, faster] = if high.time() > low.time() { [high, low] } else { [low, high] };
        let even_gap = if slower.time() <= self.goal.ceiling { self.goal.even_gap } else { 0.0 };
        if slower.time() - faster.time() <= even_gap && !options.literal {
            return None;
        }
        if options.algorithm == Algorithm::Refine {
            let method = Method::Refine { with_offer: refine::wants_offer(&slower, self.goal) };
            return refine::is_worthwhile(&slower, self.goal).then_some(([slower, faster], method));
        }
        // A deal sends half of the pool across, which ranks within the tolerance need not pay for.
        let spares_network = matches!(self.settings.schedule, Schedule::Auto { .. })
            && !options.literal
            && !self.goal.polish;
        if spares_network
            && slower.time() <= self.goal.ceiling
            && !self.settings.nodes.together(low.rank as usize, high.rank as usize)
        {
            return None;
        }
        let redeal =
            Redeal { sorted: options.algorithm == Algorithm::Sorted, literal: options.literal };
        // The shorter list is the one to send.
        let sides = if high.mobile > low.mobile { [high, low] } else { [low, high] };
        Some((sides, Method::Redeal(redeal)))
    }

    async fn split(
        &self,
        holdings: &mut Holdings<'_>,
        pair: &Pair<'_>,
        method: Method,
    ) -> Handover {
        let peer = pair.sides[1].rank as usize;
        self.prepare(holdings, pair, method);
        let offer: Vec<Descriptor> = match method {
            Method::Relief | Method::Refine { with_offer: false } => Vec::new(),
            _ => self.endpoint.receive(peer, Tag::Pair).await,
        };
        let [given, taken] = match method {
            Method::Relief => relief::split(pair, holdings.list()),
            Method::Redeal(redeal) => redeal.split(pair, [holdings.list(), &offer]),
            Method::Refine { .. } => refine::split(pair, holdings.list(), &offer),
        };
        let accepted = keep_only(offer, &taken);
        let given = holdings.give(&given);
        self.endpoint.send(peer, Tag::Pair, &(&given, taken));
        Handover { given, taken: accepted }
    }

    async fn offer(
        &self,
        holdings: &mut Holdings<'_>,
        pair: &Pair<'_>,
        method: Method,
    ) -> Handover {
        let peer = pair.sides[0].rank as usize;
        let mut offered = None;
        match method {
            Method::Relief | Method::Refine { with_offer: false } => {}
            Method::Refine { with_offer: true } if !refine::is_thorough(pair) => {
                self.prepare(holdings, pair, method);
                let list = holdings.list();
                let positions = offered.insert(refine::candidates(
                    list,
                    &pair.sides[1],
                    pair.seed.rotate_left(32),
                ));
                let offer: Vec<Descriptor> =
                    positions.iter().map(|&position| list[position as usize]).collect();
                self.endpoint.send(peer, Tag::Pair, &offer);
            }
            Method::Refine { .. } | Method::Redeal(_) => {
                self.prepare(holdings, pair, method);
                self.endpoint.send(peer, Tag::Pair, holdings.list());
            }
        }
        let (taken, mut wanted): (Vec<Descriptor>, Vec<u32>) =
            self.endpoint.receive(peer, Tag::Pair).await;
        if let Some(offered) = offered {
            wanted.iter_mut().for_each(|position| *position = offered[*position as usize]);
        }
        Handover { given: holdings.give(&wanted), taken }
    }

    fn prepare(&self, holdings: &mut Holdings<'_>, pair: &Pair<'_>, method: Method) {
        match method {
            // Guests are listed as they come.
            Method::Refine { with_offer: false } => {}
            Method::Refine { .. } if !refine::is_thorough(pair) => {
                holdings.list_surplus(self.goal.mean)
            }
            _ => holdings.list_all(),
        }
    }
}

/// In place, since an offer can be a whole list. `positions` must rise.
fn keep_only(mut offer: Vec<Descriptor>, positions: &[u32]) -> Vec<Descriptor> {
    for (kept, &position) in positions.iter().enumerate() {
        offer[kept] = offer[position as usize];
    }
    offer.truncate(positions.len());
    offer.shrink_to_fit();
    offer
}
