//! A partition of tasks that are in no part yet. They stay on their ranks, and parts are only labels.

use std::rc::Rc;
use std::time::Instant;

use crate::call::{Call, Plan, report};
use crate::collective::reduce::broadcast;
use crate::error::Result;
use crate::options::Options;
use crate::plan::Planner;
use crate::plan::graph::LastPlan;
use crate::plan::settings::Settings;
use crate::plan::tasks::inventory::Inventory;
use crate::transport::hosted::Hosts;

/// There is nothing to stay close to.
pub(super) fn settings(given: &Settings, hosts: Hosts) -> Settings {
    let options =
        Options { horizon: f64::INFINITY, max_moved_bytes: None, ..given.options.clone() };
    let mut fresh = Settings::new(options, Rc::clone(&given.nodes), given.schedule.clone());
    fresh.fresh_on = Some(hosts.ranks);
    fresh
}

impl Call<'_> {
    /// Collective. Returns no plan if the parts must plan as ranks.
    pub(super) async fn label(
        &mut self,
        settings: &Settings,
        inventory: Inventory<'_>,
        homes: Vec<u32>,
        start: Instant,
    ) -> Result<Option<Plan>> {
        let endpoint = self.endpoint;
        let mut planner = Planner::open(endpoint, settings, inventory, false, None, || ()).await?;
        let Some(stop_reason) = planner.label(homes).await? else { return Ok(None) };
        // A call with these parts as the present ones finds them unchanged.
        let last = planner.last_plan(stop_reason);
        let last = last.map(|last| LastPlan { ranks: Some(Default::default()), ..last });
        let hosted = settings.hosts(endpoint).parts_on(endpoint.rank);
        self.last_plans = hosted.filter_map(|_| last.clone()).collect();

        let mut report = report::draft(&mut planner, stop_reason);
        let Planner { linked, placement, .. } = planner;
        let parts = placement.holders.iter().map(|&part| part as usize).collect();
        let ids = linked.expect("there are links").holders_by_id(placement.holders).await;
        let seconds = (endpoint.rank == 0).then(|| start.elapsed().as_secs_f64());
        report.seconds.plan = broadcast(endpoint, Ok(seconds)).await?;
        Ok(Some(Plan::for_parts(endpoint.rank, parts, ids, report)))
    }
}
