//! What each file says of its rank's node, which shows whether files are missing.

use std::collections::BTreeMap;

use serde::Deserialize;

#[derive(Clone, Copy, Deserialize)]
pub(super) struct SharedNode {
    pub(super) id: Option<u64>,
    /// Its ranks.
    size: Option<usize>,
    num_nodes: Option<usize>,
}

/// Why `nodes`, one for each file, cannot be all. Nothing is known unless every file says.
pub(super) fn gap(nodes: &[Option<SharedNode>]) -> Option<String> {
    let (mut files, mut expected) = (BTreeMap::new(), 0);
    for node in nodes {
        let node = (*node)?;
        files.entry(node.id?).or_insert((0, node.size?)).0 += 1;
        expected = expected.max(node.num_nodes?);
    }
    let short = files.iter().find(|(_, (found, size))| found < size);
    let short = short.map(|(id, (found, size))| {
        format!("node {id} has {size} ranks, but there are files for {found}")
    });
    short.or_else(|| {
        (files.len() < expected)
            .then(|| format!("there are {expected} nodes, but files for {}", files.len()))
    })
}
