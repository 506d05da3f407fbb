//! For tasks that are scattered, so that a rank's own hardly touch: clusters are grown across
//! ranks until there is about one for each, and those are dealt out as a fresh start.

use super::ghosts;
use super::relocation::Relocation;
use crate::collective::reduce::all_reduce;
use crate::collective::scan;
use crate::error::Result;
use crate::plan::settings::Settings;
use crate::seed::{self, Purpose};
use crate::strategy::links::graph::Graph;
use crate::transport::{Endpoint, Stage};

/// Classes of size by which clusters are dealt.
const CLASSES: usize = 64;
/// In mean loads. Above 1, so that few clusters are left over to become islands.
const LARGEST_CLUSTER: f64 = 1.6;
const MOST_STALLS: usize = 6;

/// Collective. A holder for each vertex, of `tasks` in all.
pub(super) async fn fresh_start(
    endpoint: &Endpoint<'_>,
    settings: &Settings,
    graph: &Graph,
    tasks: u64,
) -> Result<Vec<u32>> {
    endpoint.enter(Stage::Named("the regrouping of scattered tasks"));
    let working: Option<Vec<u32>> = settings.limits.speeds.listed().map(|speeds| {
        let mut ranks: Vec<u32> =
            (0..).zip(speeds).filter(|(_, speed)| **speed > 0.0).map(|(rank, _)| rank).collect();
        ranks.sort_by(|&one, &other| speeds[other as usize].total_cmp(&speeds[one as usize]));
        ranks
    });
    let ranks = working.as_ref().map_or(endpoint.ranks, Vec::len);
    let (mut coarse, mut trail, mut count, mut stalls) = (None::<Graph>, Vec::new(), tasks, 0);
    while count > ranks as u64 && stalls < MOST_STALLS {
        let finer = coarse.as_ref().unwrap_or(graph);
        // Clusters that grow in step stay compact.
        let largest =
            (3.0 * (1 + stalls) as f64 * endpoint.ranks as f64 / count as f64).min(LARGEST_CLUSTER);
        let holders = join_neighbours(endpoint, settings, finer, largest, trail.len()).await;
        let (gathered, relocation) = Relocation::to(endpoint, finer, &holders).await?;
        let (merged, clusters) = ghosts::coarsen(endpoint, &gathered, 2, largest).await;
        let mobile = merged.rows.vertices.iter().filter(|vertex| !vertex.pinned).count();
        let left = all_reduce(endpoint, mobile as u64, None).await?;
        stalls = if (left as f64) < 0.97 * count as f64 { 0 } else { stalls + 1 };
        (coarse, count) = (Some(merged), left);
        trail.push((relocation, clusters));
    }

    // The largest clusters get a rank each, and the rest go back and forth over the ranks.
    let rows = &coarse.as_ref().unwrap_or(graph).rows;
    let class = |row: usize| {
        (CLASSES - 1).saturating_sub((rows.sizes_of(row)[0] * CLASSES as f64 / 2.0) as usize)
    };
    let mut own = [0; CLASSES];
    (0..rows.len()).filter(|&row| !rows.vertices[row].pinned).for_each(|row| own[class(row)] += 1);
    let (counts, mut next) = scan::number(endpoint, &own).await;
    let deal = |row: usize| {
        if rows.vertices[row].pinned {
            return rows.vertices[row].home;
        }
        let class = class(row);
        next[class] += 1;
        let turn = (counts[..class].iter().sum::<u32>() + next[class] - 1) as usize % (2 * ranks);
        let place = turn.min(2 * ranks - 1 - turn);
        working.as_ref().map_or(place as u32, |working| working[place])
    };
    let mut holders: Vec<u32> = (0..rows.len()).map(deal).collect();
    for (relocation, clusters) in trail.into_iter().rev() {
        let projected: Vec<u32> =
            clusters.iter().map(|&cluster| holders[cluster as usize]).collect();
        holders = relocation.back(endpoint, &projected).await;
    }
    Ok(holders)
}

/// Half of the vertices, by lot, go to the rank of their best neighbour among the other half.
async fn join_neighbours(
    endpoint: &Endpoint<'_>,
    settings: &Settings,
    graph: &Graph,
    largest: f64,
    turn: usize,
) -> Vec<u32> {
    let (rows, rank) = (&graph.rows, endpoint.rank as u32);
    let stays = |row: usize| {
        seed::word(settings.options.seed, Purpose::Merging, [turn, endpoint.rank, row])
            .is_multiple_of(2)
    };
    let describe = |row: usize| {
        (stays(row) && !rows.vertices[row].pinned)
            .then(|| (rows.sizes_of(row)[0], rows.vertices[row].tasks))
    };
    let mut hosts: Vec<Option<(f64, u32)>> = (0..rows.len()).map(describe).collect();
    hosts.extend(ghosts::share(endpoint, graph, describe).await);
    let holder = |row: usize| {
        if stays(row) || rows.vertices[row].pinned {
            return rank;
        }
        let rated = rows.links_of(row).iter().filter_map(|&(end, cost)| {
            let (size, tasks) = hosts[end as usize]?;
            (size + rows.sizes_of(row)[0] <= largest).then_some((cost / tasks as f32, end))
        });
        rated
            .max_by(|one, other| one.0.total_cmp(&other.0))
            .map_or(rank, |(_, end)| graph.name(end, rank).rank)
    };
    (0..rows.len()).map(holder).collect()
}
