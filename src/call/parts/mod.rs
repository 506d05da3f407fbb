//! Planning for parts that are not the ranks.
//!
//! The description of each task goes to the rank that hosts its present part. The parts then plan as
//! ranks would, and each task's rank hears of the outcome.

mod description;
mod wire;

use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::{Call, Plan};
use crate::collective::Compiled;
use crate::collective::exchange::exchange;
use crate::collective::id_map::{IdMap, NONE, Span};
use crate::collective::reduce::{all_reduce, broadcast};
use crate::error::{Error, ErrorKind, Result};
use crate::options::Options;
use crate::plan::settings::Settings;
use crate::plan::tasks::inventory::Inventory;
use crate::transport::Stage;
use crate::transport::hosted::{self, Hosts};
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
    /// Other ranks' tasks that they list, and whose parts the rank wants to know.
    #[serde(with = "crate::codec::packed")]
    neighbours: Vec<u64>,
}

#[derive(Serialize, Deserialize)]
struct Answer {
    /// Final parts, by position and by id.
    #[serde(with = "crate::codec::packed")]
    tasks: Vec<(u32, u32)>,
    #[serde(with = "crate::codec::packed")]
    neighbours: Vec<(u64, u32)>,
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
                    self.plan_for_parts(inventory()).await
                }
                outcome => outcome,
            }
        })
    }

    async fn plan_for_parts(&mut self, mut inventory: Inventory<'_>) -> Result<Plan> {
        let (endpoint, rank) = (self.endpoint, self.endpoint.rank);
        let hosts = Hosts { ranks: endpoint.ranks, parts: self.settings.nodes.ranks() };
        endpoint.enter(Stage::Named("the gathering of parts"));
        let fault = inventory.fault.take().or_else(|| unknown_part(&inventory, hosts, rank));
        let has_parts = inventory.first_with_part().map(|_| ());
        let own = (has_parts, inventory.totals.tasks as u64);
        let (has_parts, tasks) = all_reduce(endpoint, own, fault).await?;
        check_part_count(hosts, tasks)?;
        let is_fresh = has_parts.is_none();
        let (start, forwards) = (Instant::now(), inventory.forwards);
        let members = members(&inventory, hosts, rank);
        let own = Description::of(inventory);
        let (requests, mut ids) = requests(&own, members, hosts, rank);
        let (count, own_ids) = (own.len(), own.into_ids());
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
        let fresh = is_fresh.then(|| for_fresh_partition(self.settings, hosts));
        let settings = fresh.as_ref().unwrap_or(self.settings);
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
        let mut destinations = vec![0; count];
        for (_, Answer { tasks, neighbours }) in exchange(endpoint, &outgoing, fault).await? {
            tasks.into_iter().for_each(|(task, part)| destinations[task as usize] = part as usize);
            neighbours.into_iter().for_each(|(id, part)| *ids.slot(id) = part);
        }
        for (id, &part) in own_ids.iter().zip(&destinations) {
            id.iter().for_each(|&id| *ids.slot(id) = part as u32);
        }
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

/// The positions of the tasks that begin in each part. Those that have none are spread in order
/// over this rank's share of the parts.
fn members(inventory: &Inventory<'_>, hosts: Hosts, rank: usize) -> BTreeMap<usize, Vec<u32>> {
    let count = inventory.totals.tasks;
    let mut members = BTreeMap::<_, Vec<_>>::new();
    for task in 0..count {
        let spread = || (rank * hosts.parts + task * hosts.parts / count) / hosts.ranks;
        let part = inventory.parts.get(task).copied().flatten().unwrap_or_else(spread);
        members.entry(part).or_default().push(task as u32);
    }
    members
}

/// Each with its host. Also returns a map that has a slot for every id that will be answered.
fn requests(
    own: &Description,
    members: BTreeMap<usize, Vec<u32>>,
    hosts: Hosts,
    rank: usize,
) -> (Vec<(usize, Request)>, IdMap) {
    let mut known = IdMap::suited_to(Span::of(own.ids()));
    own.ids().for_each(|id| *known.slot(id) = 0);
    let request = |(part, positions): (usize, Vec<u32>)| {
        let tasks = own.select(&positions);
        let is_new = |&id: &u64| std::mem::replace(known.slot(id), 0) == NONE;
        let neighbours = tasks.neighbours().filter(is_new).collect();
        (hosts.of(part), Request { part, tasks, sender: Sender { rank, positions, neighbours } })
    };
    (members.into_iter().map(request).collect(), known)
}

/// Where no task has a present part, there is nothing to stay close to.
fn for_fresh_partition(settings: &Settings, hosts: Hosts) -> Settings {
    let options =
        Options { horizon: f64::INFINITY, max_moved_bytes: None, ..settings.options.clone() };
    let mut fresh = Settings::new(options, Rc::clone(&settings.nodes), settings.schedule.clone());
    fresh.fresh_on = Some(hosts.ranks);
    fresh
}

fn answers(plan: &Plan, senders: &[Sender]) -> Vec<(usize, Answer)> {
    let mut parts = plan.destinations().into_iter().map(|part| part as u32);
    let part_of = |&id: &u64| (id, plan.rank_of(id).map_or(NONE, |part| part as u32));
    let answer = |sender: &Sender| {
        let tasks = sender.positions.iter().copied().zip(&mut parts).collect();
        (sender.rank, Answer { tasks, neighbours: sender.neighbours.iter().map(part_of).collect() })
    };
    senders.iter().map(answer).collect()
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
