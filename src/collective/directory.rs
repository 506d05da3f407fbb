//! Which rank owns which id. Each entry is kept by the one rank that the id's hash names.

use std::collections::HashMap;

use xxhash_rust::xxh3::xxh3_64;

use super::exchange::exchange;
use super::reduce::all_reduce;
use crate::error::{Error, ErrorKind, Result};
use crate::transport::{Endpoint, Stage};

/// One rank's share of the entries.
#[derive(Debug)]
pub(crate) struct Directory(HashMap<u64, u32>);

impl Directory {
    /// Collective. `ids` are those that this rank owns.
    pub(crate) async fn build(endpoint: &Endpoint<'_>, ids: &[u64]) -> Result<Self> {
        endpoint.enter(Stage::Named("the registering of ids"));
        let claims: Vec<(usize, u64)> = ids.iter().map(|&id| (keeper(id, endpoint), id)).collect();
        let claims = exchange(endpoint, &claims, None).await?;
        let mut owners = HashMap::with_capacity(claims.len());
        let mut fault = None;
        for (owner, id) in claims {
            if let Some(rival) = owners.insert(id, owner as u32) {
                fault.get_or_insert_with(|| {
                    Error::new(
                        ErrorKind::InvalidArgument,
                        owner,
                        format!("it registers the id {id}, which rank {rival} has registered too"),
                    )
                });
            }
        }
        all_reduce(endpoint, (), fault).await.map(|()| Self(owners))
    }

    /// Collective.
    pub(crate) async fn look_up(
        &self,
        endpoint: &Endpoint<'_>,
        ids: &[u64],
    ) -> Result<Vec<Option<usize>>> {
        endpoint.enter(Stage::Named("the lookup of owners"));
        let questions: Vec<(usize, (u64, usize))> = ids
            .iter()
            .enumerate()
            .map(|(position, &id)| (keeper(id, endpoint), (id, position)))
            .collect();
        let answer = |(asker, (id, position)): (usize, (u64, usize))| {
            Some((asker, (position, *self.0.get(&id)?)))
        };
        let answers: Vec<_> =
            exchange(endpoint, &questions, None).await?.into_iter().filter_map(answer).collect();
        let mut owners = vec![None; ids.len()];
        for (_, (position, owner)) in exchange(endpoint, &answers, None).await? {
            owners[position] = Some(owner as usize);
        }
        Ok(owners)
    }
}

/// A rank's ids often run on, so this many share a keeper, which saves messages.
pub(crate) const KEPT_TOGETHER: u64 = 64;

pub(crate) fn keeper(id: u64, endpoint: &Endpoint<'_>) -> usize {
    ((u128::from(xxh3_64(&(id / KEPT_TOGETHER).to_le_bytes())) * endpoint.ranks as u128) >> 64)
        as usize
}
