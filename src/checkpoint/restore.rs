//! Reads a checkpoint on any number of ranks: shard s goes to rank s mod n, as far as it fits.

use std::path::Path;

use super::fetch::{Part, fetch};
use super::manifest::{FILE_NAME, Manifest};
use super::{failure, overflow};
use crate::collective::exchange::exchange;
use crate::error::{ErrorKind, Result};
use crate::task::Task;
use crate::transport::{Endpoint, Stage};

/// Collective. All ranks must pass the same `cap`.
pub(crate) async fn restore<T: Task>(
    endpoint: &Endpoint<'_>,
    folder: &Path,
    cap: Option<u64>,
) -> Result<Vec<T>> {
    endpoint.enter(Stage::Named("the reading of a checkpoint"));
    let rank = endpoint.rank;
    let dealt = if rank == 0 { deal(folder, endpoint.ranks) } else { Ok(Vec::new()) };
    let own =
        exchange(endpoint, dealt.as_deref().unwrap_or_default(), dealt.as_ref().err().cloned())
            .await?;
    let mut parts: Vec<Part> = own.into_iter().map(|(_, part)| part).collect();
    if let Some(cap) = cap {
        parts = overflow::redeal::<T>(endpoint, folder, parts, cap).await?;
    }

    let (mut tasks, mut pinned) = (Vec::new(), vec![0_usize; parts.len()]);
    fetch(endpoint, folder, &parts, |part, _, task: T| {
        pinned[part] += usize::from(task.pinned());
        tasks.push(task);
    })
    .await?;
    for (&Part { number, .. }, displaced) in parts.iter().zip(pinned) {
        if number != rank && displaced > 0 {
            tracing::warn!(
                rank,
                "{displaced} tasks pinned to rank {number}, which is gone, are now pinned to rank {rank}"
            );
        }
    }
    Ok(tasks)
}

fn deal(folder: &Path, ranks: usize) -> Result<Vec<(usize, Part)>> {
    let missing = || {
        failure(
            ErrorKind::InvalidCheckpoint,
            0,
            &folder.join(FILE_NAME),
            "it is missing, so there is no checkpoint",
        )
    };
    let Manifest { generation, shards } = Manifest::read(folder)?.ok_or_else(missing)?;
    Ok(shards
        .into_iter()
        .enumerate()
        .map(|(number, shard)| (number % ranks, Part { generation, number, shard, offsets: None }))
        .collect())
}
