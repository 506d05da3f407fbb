//! Planning for parts that are not the ranks.
//!
//! The description of each task goes to the rank that hosts its present part. The parts then plan as
//! ranks would, and each task's rank hears of the outcome. A [`fresh`] partition seldom needs that.

mod description;
mod fresh;
mod wire;

use std::collections::BTreeMap;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::{Call, Plan};
use crate::collective::Compiled;
use crate::collective::directory::Directory;
use crate::collective::exchange::exchange;
use crate::collective::id_map::{IdMap, NONE, Span};
use crate::collective::reduce::{all_reduce, broadcast};
use crate::error::{Error, ErrorKind, Result};
use crate::plan::settings::Settings;
use crate::plan::tasks::inventory::Inventory;
use crate::transport::hosted::{self, Hosts};
use crate::transport::{Endpoint, Stage};
use description::Description;
use wire::WireReport;

/// Every part takes about 20 KB and a turn in each reduction, with tasks or without.
const MOST_EMPTY_PARTS: u64 = 8192;

/// What one rank tells a part.
#[derive(Serialize, Deserialize)]
struct Request {
    part: usize,
    tasks: Description,
    sender: Sender,
}

/// What a part needs to answer a rank.
#[derive(Serialize, Deserialize)]
struct Sender {
    rank: usize,
    /// Of the tasks, in that rank's list.
    #[serde(with = "crate::codec::packed")]
    positions: Vec<u32>,
}

#[derive(Serialize, Deserialize)]
struct Answer {
    /// Final parts, by position.
    #[serde(with = "crate::codec::packed")]
    tasks: Vec<(u32, u32)>,
}

impl Call<'_> {
    /// Plans for the ranks, or for parts if the options or any rank's tasks call for that.
    pub(crate) fn assign<'f, 't: 'f>(
        &'f mut self,
        inventory: &'f dyn Fn() -> Inventory<'t>,
        serial: u64,
    ) -> Compiled<'f, Result<Plan>> {
        Box::pin(async move {
            // Trying spares the usual call a reduction that asks whether any task has a part.
            let last_plans = self.last_plans.clone();
            match self.plan(inventory(), serial).await {
                Err(error) if error.is_about_parts() => {
                    self.last_plans = last_plans;
                    self.plan_for_parts(inventory).await
                }
                outcome => outcome,
            }
        })
    }

    async fn plan_for_parts<'t>(&mut self, read: &dyn Fn() -> Inventory<'t>) -> Result<Plan> {
        let (endpoint, rank, mut inventory) = (self.endpoint, self.endpoint.rank, read());
        let hosts = self.settings.hosts(endpoint);
        endpoint.enter(Stage::Named("the gathering of parts"));
        let fault = inventory.fault.take().or_else(|| unknown_part(&inventory, hosts, rank));
        let has_parts = inventory.first_with_part().map(|_| ());
        let own = (has_parts, inventory.totals.tasks as u64);
        let (has_parts, tasks) = all_reduce(endpoint, own, fault).await?;
        check_part_count(hosts, tasks)?;
        let (start, homes) = (Instant::now(), homes(&inventory, hosts, rank));
        if has_parts.is_some() {
            return self.plan_on_hosts(self.settings, inventory, &homes, start).await;
        }
        let settings = &fresh::settings(self.settings, hosts);
        match self.label(settings, inventory, homes, start).await? {
            Some(plan) => Ok(plan),
            None => {
                let inventory = read();
                let homes = self::homes(&inventory, hosts, rank);
                self.plan_on_hosts(settings, inventory, &homes, start).await
            }
        }
    }

    /// Each task begins in a part of `homes`.
    async fn plan_on_hosts(
        &mut self,
        settings: &Settings,
        inventory: Inventory<'_>,
        homes: &[u32],
        start: Instant,
    ) -> Result<Plan> {
        let (endpoint, rank, forwards) = (self.endpoint, self.endpoint.rank, inventory.forwards);
        let (hosts, own) = (settings.hosts(endpoint), Description::of(inventory));
        let requests = requests(&own, homes, hosts, rank);
        let (own_ids, neighbours) = own.into_ids();
        let heard = exchange(endpoint, &requests, None).await?;
        drop(requests);

        let hosted = hosts.parts_on(rank);
        let mut parts: Vec<(Description, Vec<Sender>)> =
            hosted.clone().map(|_| Default::default()).collect();
        for (_, Request { part, tasks, sender }) in heard {
            let (all, senders) = &mut parts[part - hosted.start];
            all.append(tasks);
            senders.push(sender);
        }
        let mut last_plans = std::mem::take(&mut self.last_plans).into_iter();
        let inputs = parts.into_iter().map(|part| (part, last_plans.next())).collect();
        endpoint.enter(Stage::Named("planning for parts"));
        let outcomes = hosted::run(endpoint, hosts, inputs, async |part, input| {
            let ((tasks, senders), last_plan): ((Description, Vec<Sender>), _) = input;
            let mut call = Call::new(&part, settings, start);
            call.last_plans.extend(last_plan);
            let plan = call.plan(Inventory { forwards, ..tasks.inventory(part.rank) }, 0).await;
            let reply = match plan {
                Ok(plan) => Ok((answers(&plan, &senders), (part.rank == 0).then_some(plan.report))),
                Err(error) => Err((error.rank() == part.rank).then(|| traced(&error, &senders))),
            };
            (reply, call.last_plans)
        })
        .await;

        let (mut outgoing, mut report, mut fault) = (Vec::new(), None, None);
        for (reply, last_plan) in outcomes {
            self.last_plans.extend(last_plan);
            match reply {
                Ok((answers, own)) => {
                    outgoing.extend(answers);
                    report = report.or(own);
                }
                Err(error) => fault = fault.or(error),
            }
        }
        let mut destinations = vec![0; homes.len()];
        for (_, Answer { tasks }) in exchange(endpoint, &outgoing, fault).await? {
            tasks.into_iter().for_each(|(task, part)| destinations[task as usize] = part as usize);
        }
        let ids = parts_by_id(endpoint, &own_ids, &destinations, &neighbours).await?;
        report.iter_mut().for_each(|report| report.seconds.plan = start.elapsed().as_secs_f64());
        let WireReport(report) = broadcast(endpoint, Ok(report.map(WireReport))).await?;
        Ok(Plan::for_parts(rank, destinations, ids, report))
    }
}

fn check_part_count(Hosts { ranks, parts }: Hosts, tasks: u64) -> Result<()> {
    if parts as u64 <= tasks.max(ranks as u64) + MOST_EMPTY_PARTS {
        return Ok(());
    }
    let cause = format!(
        "parts is {parts}, for only {tasks} tasks; at most {MOST_EMPTY_PARTS} parts may be left empty"
    );
    Err(Error::new(ErrorKind::InvalidOption, 0, cause))
}

fn unknown_part(inventory: &Inventory<'_>, hosts: Hosts, rank: usize) -> Option<Error> {
    let mut parts = inventory.parts.iter().enumerate();
    let (task, part) =
        parts.find_map(|(task, part)| Some((task, part.filter(|&part| part >= hosts.parts)?)))?;
    let cause = format!("its present part is {part}, but the parts are 0 to {}", hosts.parts - 1);
    Some(Error::new(ErrorKind::InvalidTask, rank, cause).about_task(task))
}

/// The part in which each task begins. Those that have none are spread in order over this rank's share
/// of the parts.
fn homes(inventory: &Inventory<'_>, hosts: Hosts, rank: usize) -> Vec<u32> {
    let count = inventory.totals.tasks;
    let home = |task: usize| {
        let spread = || (rank * hosts.parts + task * hosts.parts / count) / hosts.ranks;
        inventory.parts.get(task).copied().flatten().unwrap_or_else(spread) as u32
    };
    (0..count).map(home).collect()
}

/// Each with its host.
fn requests(own: &Description, homes: &[u32], hosts: Hosts, rank: usize) -> Vec<(usize, Request)> {
    let mut members = BTreeMap::<_, Vec<_>>::new();
    (0..).zip(homes).for_each(|(task, &part)| members.entry(part as usize).or_default().push(task));
    let request = |(part, positions): (usize, Vec<u32>)| {
        let tasks = own.select(&positions);
        (hosts.of(part), Request { part, tasks, sender: Sender { rank, positions } })
    };
    members.into_iter().map(request).collect()
}

fn answers(plan: &Plan, senders: &[Sender]) -> Vec<(usize, Answer)> {
    let mut parts = plan.destinations().into_iter().map(|part| part as u32);
    let answer = |sender: &Sender| {
        (sender.rank, Answer { tasks: sender.positions.iter().copied().zip(&mut parts).collect() })
    };
    senders.iter().map(answer).collect()
}

/// Collective. Returns the `parts` of this rank's tasks by their `ids`, and those of their `neighbours`
/// on other ranks.
async fn parts_by_id(
    endpoint: &Endpoint<'_>,
    ids: &[Option<u64>],
    parts: &[usize],
    neighbours: &[u64],
) -> Result<IdMap> {
    let own = || ids.iter().zip(parts).filter_map(|(id, &part)| Some(((*id)?, part as u32)));
    let span = Span::of(own().map(|task| task.0));
    let mut by_id = IdMap::suited_to(span);
    own().for_each(|(id, part)| *by_id.slot(id) = part);
    // The directory keeps each task's part in place of its position.
    let span = all_reduce(endpoint, span, None).await?;
    let found = Directory::build_and_find(endpoint, span, &mut own(), neighbours, None).await?.1;
    for (&id, key) in neighbours.iter().zip(found) {
        *by_id.slot(id) = key.map_or(NONE, |key| key.index);
    }
    Ok(by_id)
}

/// A part's error, as one of the rank that has the task at fault.
fn traced(error: &Error, senders: &[Sender]) -> Error {
    let mut origins = senders
        .iter()
        .flat_map(|sender| sender.positions.iter().map(|&position| (sender.rank, position)));
    match error.task().and_then(|task| origins.nth(task)) {
        Some((rank, position)) => {
            let cause = format!("in part {}, {}", error.rank(), error.cause());
            Error::new(error.kind(), rank, cause).about_task(position as usize)
        }
        None => Error::new(error.kind(), 0, error.cause()),
    }
}
