//! Links from positions: each task is linked to its nearest neighbour up and down each axis.
//!
//! That is a Yao graph. Unlike a graph of the k nearest, it is a lattice's own however unequal the
//! spacings are, and it joins dense clusters to each other.
//!
//! [`cells`] share out the points, each [`cell`] is searched on one rank, and [`notices`] take the
//! links to their tasks.

mod cell;
mod cells;
mod notices;
mod sites;
mod space;
#[cfg(test)]
mod tests;
mod tree;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::collective::Compiled;
use crate::collective::exchange::exchange;
use crate::error::{Error, Result};
use crate::task::Point;
use crate::transport::{Endpoint, Stage};
use cell::Cell;
use cells::Cells;
pub(crate) use notices::Neighbours;
use notices::Notices;
use sites::Site;

/// Collective, given the number of `tasks` on all ranks. It spreads this rank's `fault`. A task with
/// no position gets no links.
pub(crate) fn neighbours<'f>(
    endpoint: &'f Endpoint<'_>,
    positions: Vec<Option<Point>>,
    tasks: u64,
    periods: Point,
    fault: Option<Error>,
) -> Compiled<'f, Result<Neighbours>> {
    Box::pin(async move {
        endpoint.enter(Stage::Named("the search for neighbours"));
        let points = positions.into_iter().map(|point| Some(space::wrapped(point?, &periods)));
        let (own, next) = sites::of_rank(endpoint.rank, points);
        let points = own.iter().map(|site| site.point);
        let cells = Cells::new(endpoint, points, tasks, periods, fault).await?;
        let located = own.into_iter().map(|site| (cells.locate(&site.point), site));
        let sites = send(endpoint, &cells, located).await?;

        let mut notices = Notices::new(if sites.is_empty() { 0 } else { endpoint.ranks });
        let mut cell = Cell::new(&cells, sites, &mut notices);
        let halo = send(endpoint, &cells, cell.halos().into_iter()).await?;
        cell.finish(halo, &mut notices);
        let heard = exchange(endpoint, &notices.outgoing, None).await?;
        drop(notices);
        Ok(Neighbours::of(endpoint.rank, heard, &next))
    })
}

#[derive(Default, Serialize, Deserialize)]
struct Sites(#[serde(with = "crate::codec::packed")] Vec<Site>);

/// Collective. Takes each site to the rank of a cell, and returns those that come here.
async fn send(
    endpoint: &Endpoint<'_>,
    cells: &Cells,
    sites: impl Iterator<Item = (usize, Site)>,
) -> Result<Vec<Site>> {
    let mut lists = BTreeMap::<usize, Sites>::new();
    sites.for_each(|(cell, site)| lists.entry(cell).or_default().0.push(site));
    let addressed = |(cell, list)| (cell * endpoint.ranks / cells.count(), list);
    let outgoing: Vec<_> = lists.into_iter().map(addressed).collect();
    let heard = exchange(endpoint, &outgoing, None).await?;
    Ok(heard.into_iter().flat_map(|(_, list)| list.0).collect())
}
