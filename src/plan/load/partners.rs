//! Finds one rank's meetings for a round.

use super::auction::{self, Findings};
use super::meeting::Context;
use crate::error::Result;
use crate::plan::tasks::holdings::Holdings;
use crate::plan::totals::RoundTotals;
use crate::schedule::Meeting;
use crate::schedule::{Scope, ranked};
use crate::seed::{self, Purpose};
use crate::strategy::pair::Aim;
use crate::tuning::load::{DRAWING_ROOM, MOST_ROOM_MAKERS, ROOM_MAKERS};

/// How a round's partners are found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Partners {
    /// The topology's colours.
    Colours(Scope),
    /// Heavy ranks with light ones.
    ByLoad,
    /// Ranks that break a limit with those that have most room.
    ByRoom,
    Auction,
}

/// Collective. With `shuffles`, ranks are not paired in the order that has just failed.
pub(super) async fn find(
    context: &Context<'_>,
    holdings: &mut Holdings<'_>,
    partners: Partners,
    totals: &RoundTotals,
    shuffles: bool,
) -> Result<(Vec<Meeting>, Findings)> {
    let Context { endpoint, settings, goal, round, .. } = *context;
    let (rank, side, times) = (endpoint.rank, holdings.side, &totals.times);
    let colours =
        settings.schedule.colours(&settings.nodes).min(endpoint.ranks.ilog2() as usize + 1);
    let shift = if shuffles {
        seed::word(settings.options.seed, Purpose::Pairing, [round, 0, 1])
    } else {
        0
    };
    let meetings = match partners {
        Partners::Colours(scope) => settings.schedule.meetings(&settings.nodes, rank, round, scope),
        Partners::Auction => {
            let (meeting, findings) = auction::hold(context, holdings).await?;
            return Ok((meeting.into_iter().collect(), findings));
        }
        Partners::ByLoad => {
            let surplus = (side.speed > 0.0).then(|| match side.time() - goal.ceiling {
                over if over > 0.0 => over / (times.max - goal.ceiling),
                under => under / (goal.ceiling - times.min),
            });
            totals.extremes.meetings(endpoint, goal.ceiling, surplus, colours, shift).await
        }
        Partners::ByRoom => {
            let limits = settings.limits.each().zip(&totals.breaches);
            let broken = limits.filter(|(_, breach)| breach.curable > 0);
            let room = broken.map(|(limit, _)| limit.room(&side)).fold(1.0, f64::min);
            let is_breaking = settings.limits.each().any(|limit| limit.excess(&side).curable > 0);
            let surplus = if is_breaking { Some(1.0) } else { (side.speed > 0.0).then_some(-room) };
            ranked::numbered_meetings(endpoint, surplus, colours, 0).await
        }
    };
    Ok((meetings, Findings::default()))
}

/// Sets what the rank tells its partners in a round that makes room, or passes load on to it.
pub(super) fn take_part(
    context: &Context<'_>,
    holdings: &mut Holdings<'_>,
    totals: &RoundTotals,
    typical_weight: f64,
) {
    let Context { endpoint, settings, goal, round, .. } = *context;
    let nearest_room = std::mem::replace(&mut holdings.nearest_room, u32::MAX);
    let side = &mut holdings.side;
    side.makes_room = goal.aim.makes_room() && side.speed > 0.0 && {
        let broken = totals.breaches.iter().filter(|breach| breach.curable > 0);
        let breaking = broken.map(|breach| breach.ranks as usize).max();
        let stuck = breaking.or(totals.extremes.count_above(goal.ceiling));
        let stuck = stuck.filter(|_| settings.schedule.is_open()).unwrap_or(endpoint.ranks);
        let share = (*ROOM_MAKERS * stuck as f64 / endpoint.ranks as f64).min(*MOST_ROOM_MAKERS);
        let draw = seed::word(settings.options.seed, Purpose::Clearing, [round, endpoint.rank, 0]);
        (draw as f64) < share * u64::MAX as f64
    };
    if goal.aim == Aim::PassOn {
        let wanted =
            typical_weight.min((goal.ceiling - totals.times.min) * side.speed * *DRAWING_ROOM);
        let has_room = side.speed > 0.0 && (goal.ceiling - side.time()) * side.speed >= wanted;
        side.edges_to_room = if has_room { 0 } else { nearest_room };
    }
}
