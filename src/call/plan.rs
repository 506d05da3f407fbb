//! A decision on where tasks go, before any has moved.

use std::sync::Arc;

use super::accounts::Held;
use super::blocks::{BlockCopy, BlockRoutes};
use crate::collective::id_map::IdMap;
use crate::error::{Error, ErrorKind};
use crate::migrate::routes::{Leg, Routes};
use crate::plan::graph::Whereabouts;
use crate::report::Report;

/// One rank's part of a plan: what it sends and what it receives. Its methods are local.
///
/// Pass it to [`Balancer::migrate`](crate::Balancer::migrate), or move the data yourself. A plan
/// for [parts](crate::Options::parts) has only [`destinations`](Self::destinations),
/// [`rank_of`](Self::rank_of) and the report; its other lists are empty.
#[derive(Clone, Debug)]
pub struct Plan {
    /// Each task's, in a plan for parts.
    pub(crate) parts: Option<Vec<usize>>,
    pub(super) direct: Leg,
    /// How objects must travel instead, where the memory cap leaves no room to go directly.
    pub(super) detour: Option<Vec<Leg>>,
    pub(super) ids: Whereabouts,
    pub(super) blocks: BlockRoutes,
    pub(crate) report: Report,
    pub(crate) rank: usize,
    /// How many tasks the rank had.
    pub(crate) tasks: usize,
    /// Their bytes.
    pub(super) first_bytes: u64,
    /// What the rank holds once the plan is carried out.
    pub(super) outcome: Held,
    /// What the limits still demand of all ranks.
    pub(crate) unmet: u64,
    /// The bytes a step between this rank and others, before and after.
    pub(crate) own_cuts: [f64; 2],
    /// Which settings made the plan, and which of their balancer's plans it is.
    pub(crate) settings_id: u64,
    pub(crate) serial: u64,
}

/// A task that changes rank.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transfer {
    /// The task's position in the list that rank `from` planned with.
    pub task: usize,
    /// Its rank now.
    pub from: usize,
    /// Its rank under the plan.
    pub to: usize,
    /// Its [`Task::bytes`](crate::Task::bytes).
    pub bytes: u64,
    /// Its [`Task::global_id`](crate::Task::global_id).
    pub id: Option<u64>,
}

impl Plan {
    pub(super) fn for_parts(rank: usize, parts: Vec<usize>, ids: IdMap, report: Report) -> Self {
        Self {
            tasks: parts.len(),
            parts: Some(parts),
            direct: Leg { round: None, routes: Routes::default() },
            detour: None,
            ids: Whereabouts { ranks: Arc::new(ids), ..Whereabouts::default() },
            blocks: BlockRoutes::default(),
            report,
            rank,
            first_bytes: 0,
            outcome: Held::default(),
            unmet: 0,
            own_cuts: [0.0; 2],
            settings_id: 0,
            serial: 0,
        }
    }

    pub(crate) fn miscounted(&self, tasks: usize) -> Option<Error> {
        (tasks != self.tasks).then(|| {
            let cause = format!("the plan was made for {} tasks, but it holds {tasks}", self.tasks);
            Error::new(ErrorKind::InvalidArgument, self.rank, cause)
        })
    }

    pub(super) fn legs(&self) -> &[Leg] {
        self.detour.as_deref().unwrap_or(std::slice::from_ref(&self.direct))
    }

    /// The figures that migrating will bring, with the time and bytes that planning took.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The tasks that leave this rank, by destination and then position.
    pub fn exports(&self) -> impl Iterator<Item = Transfer> + '_ {
        self.direct.routes.exports.iter().flat_map(move |(&to, items)| {
            items.iter().map(move |item| Transfer {
                task: item.key.index as usize,
                from: self.rank,
                to,
                bytes: item.bytes,
                id: self.ids.own_ids.get(item.key.index as usize).copied().flatten(),
            })
        })
    }

    /// The tasks that come to this rank, by origin and then position: the order in which a
    /// migration appends them.
    pub fn imports(&self) -> impl Iterator<Item = Transfer> + '_ {
        let items = self.direct.routes.imports.values().flatten();
        items.enumerate().map(|(arrival, item)| Transfer {
            task: item.key.index as usize,
            from: item.key.origin as usize,
            to: self.rank,
            bytes: item.bytes,
            id: self.ids.arrival_ids.get(arrival).copied().flatten(),
        })
    }

    /// The [shared blocks](crate::SharedBlock) that this rank must fetch, by source and then id.
    pub fn block_imports(&self) -> impl Iterator<Item = BlockCopy> + '_ {
        self.blocks.imports.iter().copied()
    }

    /// Those that other ranks fetch from this one, by destination and then id.
    pub fn block_exports(&self) -> impl Iterator<Item = BlockCopy> + '_ {
        self.blocks.exports.iter().copied()
    }

    /// The ids, in order, of those that no task here needs any more. The rank may drop each once
    /// it has been fetched.
    pub fn block_drops(&self) -> impl Iterator<Item = u64> + '_ {
        self.blocks.drops.iter().copied()
    }

    /// The rank or part in which each task ends, in the order planned with.
    pub fn destinations(&self) -> Vec<usize> {
        if let Some(parts) = &self.parts {
            return parts.clone();
        }
        let mut ranks = vec![self.rank; self.tasks];
        self.exports().for_each(|export| ranks[export.task] = export.to);
        ranks
    }

    /// The rank on which the task with this [id](crate::Task::global_id) ends. It is known for
    /// every task that this rank has before or after the plan, and for every task linked to one
    /// of those, so halos can be rebuilt with no lookup. A plan for parts gives the part, of this
    /// rank's tasks and of those that they list.
    pub fn rank_of(&self, id: u64) -> Option<usize> {
        self.ids.ranks.get(id).map(|rank| rank as usize)
    }
}
