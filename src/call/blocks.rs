//! The shared blocks that a plan makes the application copy and drop.

use std::collections::BTreeMap;

use crate::collective::exchange::exchange;
use crate::error::Result;
use crate::plan::Holdings;
use crate::plan::settings::Settings;
use crate::transport::{Endpoint, Stage};

/// A [shared block](crate::SharedBlock) that one rank must get from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BlockCopy {
    /// The block's id.
    pub id: u64,
    /// Its size.
    pub bytes: u64,
    /// A rank that had it when the plan was made.
    pub from: usize,
    /// The rank that needs it.
    pub to: usize,
}

#[derive(Clone, Debug, Default)]
pub(super) struct BlockRoutes {
    pub(super) imports: Vec<BlockCopy>,
    pub(super) exports: Vec<BlockCopy>,
    pub(super) drops: Vec<u64>,
}

impl BlockRoutes {
    /// Collective where tasks have blocks. A block comes from the nearest origin of a guest that
    /// needs it.
    pub(super) async fn of(
        endpoint: &Endpoint<'_>,
        settings: &Settings,
        holdings: &Holdings<'_>,
    ) -> Result<Self> {
        let Some(details) = holdings.details.as_ref().filter(|_| holdings.blocks().count > 0)
        else {
            return Ok(Self::default());
        };
        endpoint.enter(Stage::Named("the announcing of blocks"));
        let (rank, mut sources) = (endpoint.rank, BTreeMap::new());
        for task in holdings.guests() {
            if let Some(block) =
                details.block_of(task.key).filter(|block| !details.blocks[&block.id].is_original)
            {
                let source = (settings.nodes.distance(task.origin(), rank), task.origin());
                let nearest = sources.entry((block.id, block.bytes)).or_insert(source);
                *nearest = source.min(*nearest);
            }
        }
        let mut wanted: Vec<(usize, (u64, u64))> =
            sources.into_iter().map(|(block, (_, from))| (from, block)).collect();
        wanted.sort_unstable();
        let asked = exchange(endpoint, &wanted, None).await?;
        Ok(Self {
            imports: wanted
                .into_iter()
                .map(|(from, (id, bytes))| BlockCopy { id, bytes, from, to: rank })
                .collect(),
            exports: asked
                .into_iter()
                .map(|(to, (id, bytes))| BlockCopy { id, bytes, from: rank, to })
                .collect(),
            drops: details
                .blocks
                .iter()
                .filter(|(_, block)| block.tasks == 0)
                .map(|(&id, _)| id)
                .collect(),
        })
    }
}
