//! What the tasks of a part add up to, where they are spread over the ranks.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::holdings::Holdings;
use super::inventory::{Inventory, RankTotals};
use crate::collective::exchange::exchange;
use crate::error::Result;
use crate::plan::settings::Settings;
use crate::sum::Sum;
use crate::task::TaskInfo;
use crate::transport::Endpoint;

#[derive(Clone, Default, Serialize, Deserialize)]
struct Amount {
    tasks: usize,
    bytes: u64,
    largest: u64,
    load: Sum,
    /// They are scaled, and there may be none if there are no tasks.
    further_loads: Vec<Sum>,
}

impl Amount {
    #[inline]
    fn add_task(&mut self, task: &TaskInfo, further: &[f64]) {
        (self.tasks, self.bytes) = (self.tasks + 1, self.bytes + task.bytes);
        self.largest = self.largest.max(task.bytes);
        self.load.add(task.weight);
        self.further_loads.resize(further.len(), Sum::default());
        self.further_loads.iter_mut().zip(further).for_each(|(load, &weight)| load.add(weight));
    }

    fn add(&mut self, other: &Self) {
        (self.tasks, self.bytes) = (self.tasks + other.tasks, self.bytes + other.bytes);
        (self.largest, self.load) = (self.largest.max(other.largest), self.load.plus(other.load));
        let loads = &mut self.further_loads;
        loads.resize(loads.len().max(other.further_loads.len()), Sum::default());
        loads
            .iter_mut()
            .zip(&other.further_loads)
            .for_each(|(load, more)| *load = load.plus(*more));
    }
}

/// No task may be pinned or need a shared block.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(in crate::plan) struct PartSums {
    stayers: Amount,
    leavers: Amount,
    guests: Amount,
}

impl PartSums {
    /// Collective. Returns those of the parts that this rank hosts, where its `own` tasks go from their
    /// `homes` to their `holders`.
    pub(in crate::plan) async fn gather(
        endpoint: &Endpoint<'_>,
        settings: &Settings,
        own: &Holdings<'_>,
        homes: &[u32],
        holders: &[u32],
    ) -> Result<Vec<Self>> {
        let mut sums = FxHashMap::<u32, Self>::default();
        for (index, task) in own.first_tasks().iter().enumerate() {
            let further = own.details.as_ref().map_or(&[][..], |all| all.own.weights_of(index));
            let at_home = sums.entry(homes[index]).or_default();
            if homes[index] == holders[index] {
                at_home.stayers.add_task(task, further);
            } else {
                at_home.leavers.add_task(task, further);
                sums.entry(holders[index]).or_default().guests.add_task(task, further);
            }
        }
        let hosts = settings.hosts(endpoint);
        let told: Vec<_> = sums.into_iter().map(|sums| (hosts.of(sums.0 as usize), sums)).collect();
        let hosted = hosts.parts_on(endpoint.rank);
        let mut all = vec![Self::default(); hosted.len()];
        for (_, (part, more)) in exchange(endpoint, &told, None).await? {
            let sums = &mut all[part as usize - hosted.start];
            sums.stayers.add(&more.stayers);
            sums.leavers.add(&more.leavers);
            sums.guests.add(&more.guests);
        }
        Ok(all)
    }

    /// Returns the figures that `part` would have as a rank, with no task listed.
    pub(in crate::plan) fn holdings<'a>(
        &self,
        part: usize,
        settings: &'a Settings,
        own: &Holdings<'_>,
    ) -> Holdings<'a> {
        let with = |more: &Amount| {
            let mut all = self.stayers.clone();
            all.add(more);
            let Amount { tasks, bytes: mobile_bytes, load: mobile_load, further_loads, .. } = all;
            let totals = RankTotals { tasks, mobile_load, mobile_bytes, ..RankTotals::default() };
            let mut holdings =
                Holdings::new(Inventory::of::<f64>(&[], 0).source, &totals, part, settings);
            if let Some(details) = &own.details {
                holdings.set_details(details.of_part(part, settings, &further_loads));
            }
            holdings
        };
        let (mut holdings, guests) = (with(&self.guests), &self.guests);
        holdings.first_side = with(&self.leavers).side;
        (holdings.side.guests, holdings.is_traded) = (guests.tasks as u64, guests.tasks == 0);
        (holdings.guest_load, holdings.guest_bytes) = (guests.load, guests.bytes);
        holdings.side.memory.peak = holdings.first_side.memory.held + guests.bytes;
        holdings.side.memory.largest_received = guests.largest;
        holdings
    }
}
