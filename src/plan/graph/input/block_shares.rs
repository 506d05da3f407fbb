//! Divides each shared block's bytes among the tasks that need it, on whichever ranks.

use rustc_hash::FxHashMap;

use crate::collective::directory::keeper;
use crate::collective::exchange::exchange;
use crate::collective::reduce::all_reduce;
use crate::error::Result;
use crate::plan::tasks::details::HeldDetails;
use crate::strategy::details::HeldBlock;
use crate::transport::Endpoint;

#[derive(Default)]
pub(super) struct BlockShares {
    /// Each own task's bytes. It is empty where no task has a block.
    pub(super) of_tasks: Vec<f32>,
    /// The bytes of all blocks, each counted once.
    pub(super) total: u64,
    /// Whether any block has several tasks. If not, the shares are exact.
    pub(super) is_any_shared: bool,
}

impl BlockShares {
    /// Collective, before anything has moved.
    pub(super) async fn new(endpoint: &Endpoint<'_>, details: &HeldDetails) -> Result<Self> {
        let claim =
            |(&id, held): (&u64, &HeldBlock)| (keeper(id, endpoint), (id, held.tasks, held.bytes));
        let claims: Vec<_> = details.blocks.iter().map(claim).collect();
        let heard = exchange(endpoint, &claims, None).await?;
        let mut kept = FxHashMap::<u64, (u64, u64)>::default();
        for &(_, (id, tasks, bytes)) in &heard {
            kept.entry(id).or_insert((0, bytes)).0 += u64::from(tasks);
        }
        let share = |&(rank, (id, ..)): &(usize, (u64, u32, u64))| {
            let (tasks, bytes) = kept[&id];
            (rank, (id, bytes as f32 / tasks as f32))
        };
        let answers =
            exchange(endpoint, &heard.iter().map(share).collect::<Vec<_>>(), None).await?;
        let shares: FxHashMap<u64, f32> = answers.into_iter().map(|answer| answer.1).collect();
        let of_tasks = details.own.blocks.iter().map(|block| block.map_or(0.0, |b| shares[&b.id]));
        let bytes: u64 = kept.values().map(|block| block.1).sum();
        let shared = kept.values().filter(|block| block.0 > 1).count() as u64;
        let (total, shared) = all_reduce(endpoint, (bytes, shared), None).await?;
        Ok(Self { of_tasks: of_tasks.collect(), total, is_any_shared: shared > 0 })
    }
}
