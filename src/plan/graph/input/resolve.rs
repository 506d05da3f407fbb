//! From ids or positions to a graph: finds where each neighbour is, and gives each link to both its ends.

use std::borrow::Cow;

use super::survey::Sums;
use crate::collective::directory::{Clash, Directory};
use crate::collective::exchange::exchange;
use crate::collective::id_map::{IdMap, NONE, Span};
use crate::error::{Error, ErrorKind, Result};
use crate::geometry::{self, Neighbours};
use crate::partition::Link;
use crate::plan::graph::distributed::distinct;
use crate::plan::tasks::inventory::Listed;
use crate::task::{Point, TaskKey};
use crate::transport::{Endpoint, Stage};

/// A link's cost times the horizon must stay far from overflow.
const MOST_BYTES: f64 = 1e100;

/// A rank's links. Their ends count its tasks and then other ranks', and their costs are not set.
#[derive(Default)]
pub(super) struct TaskLinks<'a> {
    pub(super) ids: Vec<Option<u64>>,
    pub(super) starts: Vec<u32>,
    pub(super) links: Vec<Link>,
    /// It runs beside `links`, or is empty if all are 1.
    pub(super) bytes: Cow<'a, [f64]>,
    /// The ids of the other ranks' tasks, until they are resolved.
    wanted: Vec<u64>,
}

impl<'a> TaskLinks<'a> {
    /// Numbers the ends, or names the first task at fault.
    pub(super) fn of(listed: Listed<'a>) -> Result<Self, (usize, String)> {
        let Listed { ids, ends, neighbours, bytes, .. } = listed;
        if neighbours.len() > i32::MAX as usize {
            return Err((ids.len() - 1, "a rank's tasks can list at most 2^31 links".to_owned()));
        }
        let mut numbers = IdMap::suited_to(Span::of(ids.iter().flatten().copied()));
        for (task, id) in ids.iter().enumerate().filter_map(|(task, id)| Some((task, (*id)?))) {
            match std::mem::replace(numbers.slot(id), task as u32) {
                NONE => {}
                first => return Err((task, format!("its id {id} is repeated from task {first}"))),
            }
        }
        if let Some(link) = bytes.iter().position(|bytes| !(0.0..=MOST_BYTES).contains(bytes)) {
            let (other, bytes) = (neighbours[link], bytes[link]);
            let cause = format!(
                "its link to the id {other} weighs {bytes}; that must be from 0 to {MOST_BYTES:e}"
            );
            return Err((ends.partition_point(|&end| end <= link), cause));
        }
        let (mut links, mut wanted) = (Vec::with_capacity(neighbours.len()), Vec::new());
        for (task, (&id, &end)) in ids.iter().zip(ends.iter()).enumerate() {
            let range = links.len()..end;
            if id.is_none() && !range.is_empty() {
                return Err((task, "it has links, and no id".to_owned()));
            }
            let link = |&other: &u64| {
                let number = numbers.slot(other);
                if *number == NONE {
                    *number = (ids.len() + wanted.len()) as u32;
                    wanted.push(other);
                }
                (*number, 0.0)
            };
            links.extend(neighbours[range].iter().map(link));
        }
        let starts = [0].into_iter().chain(ends.iter().map(|&end| end as u32)).collect();
        Ok(Self { ids, starts, links, bytes, wanted })
    }

    fn range(&self, task: usize) -> std::ops::Range<usize> {
        self.starts[task] as usize..self.starts[task + 1] as usize
    }

    fn bytes_of(&self, link: usize) -> f64 {
        self.bytes.get(link).copied().unwrap_or(1.0)
    }

    /// Collective, and spreads this rank's `fault`. Returns the ghosts, which the ends now count; or a
    /// new fault, that only this rank knows of yet.
    pub(super) async fn resolve(
        &mut self,
        endpoint: &Endpoint<'_>,
        sums: &Sums,
        fault: Option<Error>,
    ) -> Result<Result<Vec<TaskKey>>> {
        endpoint.enter(Stage::Named("the lookup of linked tasks"));
        let found = self.find(endpoint, sums.ids, fault).await?;
        if !sums.is_symmetric() {
            return self.symmetrise(endpoint, found).await.map(Ok);
        }
        Ok(found.map(|found| {
            let (ghosts, places) = distinct(found.into_iter());
            self.renumber(&places);
            ghosts
        }))
    }

    /// Collective, and spreads this rank's `fault`. For tasks that list no links, it finds some from
    /// their `positions`. Returns the ghosts.
    pub(super) async fn derive(
        &mut self,
        endpoint: &Endpoint<'_>,
        sums: &Sums,
        mut positions: Vec<Option<Point>>,
        periods: Point,
        mut fault: Option<Error>,
    ) -> Result<Vec<TaskKey>> {
        if !sums.ids.is_empty() {
            // This serves only to refuse a repeated id.
            fault = self.find(endpoint, sums.ids, fault).await?.err();
        }
        let (count, rank) = (self.ids.len(), endpoint.rank as u32);
        positions.resize(count, None);
        let Neighbours { starts, links } =
            geometry::neighbours(endpoint, positions, sums.tasks, periods, fault).await?;
        let (ghosts, places) =
            distinct(links.iter().map(|link| link.0).filter(|other| other.origin != rank));
        let mut ghost_ends = places.into_iter().map(|place| count as u32 + place);
        let end = |(other, _): &(TaskKey, f32)| {
            let ghost = (other.origin != rank).then(|| ghost_ends.next()).flatten();
            (ghost.unwrap_or(other.index), 0.0)
        };
        (self.starts, self.links) = (starts, links.iter().map(end).collect());
        if links.iter().any(|link| link.1 != 1.0) {
            self.bytes = links.iter().map(|link| f64::from(link.1)).collect();
        }
        Ok(ghosts)
    }

    async fn find(
        &self,
        endpoint: &Endpoint<'_>,
        ids: Span,
        fault: Option<Error>,
    ) -> Result<Result<Vec<TaskKey>>> {
        let owned = &mut self.ids.iter().zip(0..).filter_map(|(id, task)| Some(((*id)?, task)));
        let (_, found, clash) =
            Directory::build_and_find(endpoint, ids, owned, &self.wanted, fault).await?;
        let invalid =
            |rank, task, cause| Error::new(ErrorKind::InvalidTask, rank, cause).about_task(task);
        if let Some(Clash { id, first_rank, second }) = clash {
            let cause = format!("its id {id} is repeated from rank {first_rank}");
            return Ok(Err(invalid(second.origin as usize, second.index as usize, cause)));
        }
        let Some(unknown) = found.iter().position(Option::is_none) else {
            return Ok(Ok(found.into_iter().flatten().collect()));
        };
        let end = (self.ids.len() + unknown) as u32;
        let link = self.links.iter().take_while(|link| link.0 != end).count() as u32;
        let cause = format!("it is linked to the id {}, which no task has", self.wanted[unknown]);
        Ok(Err(invalid(
            endpoint.rank,
            self.starts.partition_point(|&start| start <= link) - 1,
            cause,
        )))
    }

    fn renumber(&mut self, places: &[u32]) {
        let count = self.ids.len() as u32;
        for (end, _) in self.links.iter_mut().filter(|link| link.0 >= count) {
            *end = count + places[(*end - count) as usize];
        }
    }

    /// Collective. Repeats at one end add up, the larger figure of the two ends counts, and a link
    /// from a task to itself is dropped.
    async fn symmetrise(
        &mut self,
        endpoint: &Endpoint<'_>,
        found: Result<Vec<TaskKey>>,
    ) -> Result<Vec<TaskKey>> {
        let count = self.ids.len();
        let (found, fault) =
            found.map_or_else(|fault| (Vec::new(), Some(fault)), |found| (found, None));
        // Each entry has the other end's position, this end's, and the bytes.
        let mut told: Vec<(usize, (u32, u32, f64))> = Vec::new();
        for task in 0..count {
            for link in self.range(task) {
                let other = (self.links[link].0 as usize)
                    .checked_sub(count)
                    .and_then(|other| found.get(other));
                told.extend(other.map(|key| {
                    (key.origin as usize, (key.index, task as u32, self.bytes_of(link)))
                }));
            }
        }
        let heard = exchange(endpoint, &told, fault).await?;
        drop(told);
        let tellers =
            heard.iter().map(|&(rank, (_, index, _))| TaskKey { origin: rank as u32, index });
        let (ghosts, places) = distinct(found.iter().copied().chain(tellers));
        self.renumber(&places);

        let heard = heard.iter().zip(&places[found.len()..]);
        let heard =
            heard.map(|(&(_, (task, _, bytes)), place)| (task, count as u32 + place, bytes));
        let own = (0..count).flat_map(|task| self.range(task).map(move |link| (task, link)));
        let mirrored = own.filter(|&(_, link)| (self.links[link].0 as usize) < count);
        let mirrored =
            mirrored.map(|(task, link)| (self.links[link].0, task as u32, self.bytes_of(link)));
        let incoming = Incoming::of(count, mirrored.chain(heard));

        let most = self.links.len() + incoming.ends.len();
        let (mut starts, mut links, mut bytes) =
            (vec![0], Vec::with_capacity(most), Vec::with_capacity(most));
        // These hold each end's place among the task's links, and the bytes that the two ends list.
        let (mut places, mut merged) =
            (vec![NONE; count + ghosts.len()], Vec::<(u32, [f64; 2])>::new());
        for task in 0..count {
            let mut add = |by: usize, end: u32, bytes: f64| {
                if places[end as usize] == NONE {
                    places[end as usize] = merged.len() as u32;
                    merged.push((end, [0.0; 2]));
                }
                merged[places[end as usize] as usize].1[by] += bytes;
            };
            self.range(task).for_each(|link| add(0, self.links[link].0, self.bytes_of(link)));
            (incoming.starts[task]..incoming.starts[task + 1])
                .for_each(|at| add(1, incoming.ends[at], incoming.bytes[at]));
            for (end, [here, there]) in merged.drain(..) {
                places[end as usize] = NONE;
                if end as usize != task {
                    links.push((end, 0.0));
                    bytes.push(here.max(there));
                }
            }
            starts.push(links.len() as u32);
        }
        (self.starts, self.links, self.bytes) = (starts, links, bytes.into());
        Ok(ghosts)
    }
}

/// The links that other tasks list to each of the rank's, in CSR form.
struct Incoming {
    starts: Vec<usize>,
    ends: Vec<u32>,
    bytes: Vec<f64>,
}

impl Incoming {
    /// Each link is `(task, other end, bytes)`.
    fn of(count: usize, links: impl Iterator<Item = (u32, u32, f64)> + Clone) -> Self {
        let mut starts = vec![0; count + 2];
        links.clone().for_each(|(task, ..)| starts[task as usize + 2] += 1);
        (2..starts.len()).for_each(|task| starts[task] += starts[task - 1]);
        let (mut ends, mut bytes) = (vec![0; starts[count + 1]], vec![0.0; starts[count + 1]]);
        links.for_each(|(task, end, figure)| {
            let next = &mut starts[task as usize + 1];
            (ends[*next], bytes[*next]) = (end, figure);
            *next += 1;
        });
        Self { starts, ends, bytes }
    }
}
