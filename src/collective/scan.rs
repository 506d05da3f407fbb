//! Numbers items on all ranks, class by class, over the tree of the reductions.

use crate::transport::{Endpoint, Tag, tree};

/// Collective. Given how many items of each class this rank has, returns how many all have, and
/// how many come before this rank's.
pub(crate) async fn number(endpoint: &Endpoint<'_>, own: &[u32]) -> (Vec<u32>, Vec<u32>) {
    let add = |counts: &mut [u32], more: &[u32]| {
        counts.iter_mut().zip(more).for_each(|(count, more)| *count += more);
    };
    let (parent, children) = tree(endpoint.rank, endpoint.ranks);
    let (mut subtree, mut below) = (own.to_vec(), Vec::new());
    for child in children.clone() {
        let counts: Vec<u32> = endpoint.receive(child, Tag::Reduce).await;
        add(&mut subtree, &counts);
        below.push(counts);
    }
    let (totals, mut before): (Vec<u32>, Vec<u32>) = match parent {
        Some(parent) => {
            endpoint.send(parent, Tag::Reduce, &subtree);
            endpoint.receive(parent, Tag::Broadcast).await
        }
        None => (subtree, vec![0; own.len()]),
    };
    let first = before.clone();
    add(&mut before, own);
    for (child, counts) in children.zip(below) {
        endpoint.send(child, Tag::Broadcast, &(&totals, &before));
        add(&mut before, &counts);
    }
    (totals, first)
}
