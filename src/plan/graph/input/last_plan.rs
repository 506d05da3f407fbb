//! Recognises a call whose input has not changed since the last.

use std::sync::Arc;

use super::survey::Survey;
use crate::collective::id_map::IdMap;
use crate::collective::reduce::Merge;
use crate::plan::graph::checksum::Checksum;
use crate::plan::graph::measure::Cut;
use crate::report::StopReason;

/// What a balancer remembers of its last plan with links. A call that finds the tasks as that plan
/// left them has nothing to add.
#[derive(Clone, Debug)]
pub(crate) struct LastPlan {
    /// It covers the links and the placement.
    pub(crate) checksum: Checksum,
    pub(crate) stop_reason: StopReason,
    pub(crate) cut: Option<Cut>,
    /// The ranks of this rank's tasks and their neighbours, if the call had need of them.
    pub(crate) ranks: Option<Arc<IdMap>>,
}

/// A call's tasks, where they are as the `last` plan left them.
pub(crate) struct Unchanged {
    pub(crate) ids: Vec<Option<u64>>,
    pub(crate) last: LastPlan,
}

impl Survey<'_> {
    pub(crate) fn matches(&self, last: &LastPlan) -> bool {
        self.sums.links.merge(self.sums.placement) == last.checksum
    }

    pub(crate) fn into_unchanged(self, last: LastPlan) -> Unchanged {
        Unchanged { ids: self.listed.ids, last }
    }
}
