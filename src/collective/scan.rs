//! Numbers the ranks, class by class, over the tree of the reductions.

use super::reduce::tree;
use crate::transport::{Endpoint, Tag};

/// Collective. Returns how many ranks each of the `classes` has, and this rank's number within
/// its own, if it is in one.
pub(crate) async fn number(
    endpoint: &Endpoint<'_>,
    classes: usize,
    own: Option<usize>,
) -> (Vec<u32>, Option<u32>) {
    let add = |counts: &mut [u32], more: &[u32]| {
        counts.iter_mut().zip(more).for_each(|(count, more)| *count += more);
    };
    let (parent, children) = tree(endpoint);
    let alone: Vec<u32> = (0..classes).map(|class| u32::from(Some(class) == own)).collect();
    let (mut subtree, mut below) = (alone.clone(), Vec::new());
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
        None => (subtree, vec![0; classes]),
    };
    let number = own.map(|class| before[class]);
    add(&mut before, &alone);
    for (child, counts) in children.zip(below) {
        endpoint.send(child, Tag::Broadcast, &(&totals, &before));
        add(&mut before, &counts);
    }
    (totals, number)
}
