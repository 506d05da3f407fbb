//! The shared blocks that a plan has a rank fetch, send and drop.

use std::ffi::c_int;

use crate::{BlockCopy, Plan};

/// A shared block that one rank must get from another. The application copies it.
#[repr(C)]
pub struct dlb_block_copy {
    /// The block's id.
    pub id: i64,
    /// Its size.
    pub bytes: i64,
    /// A rank that had it when the plan was made.
    pub origin: c_int,
    /// The rank that needs it.
    pub destination: c_int,
}

pub(super) struct BlockLists {
    pub(super) imports: Vec<dlb_block_copy>,
    pub(super) exports: Vec<dlb_block_copy>,
    pub(super) drops: Vec<i64>,
}

impl BlockLists {
    pub(super) fn of(plan: &Plan) -> Self {
        let describe = |copy: BlockCopy| dlb_block_copy {
            id: copy.id as i64,
            bytes: copy.bytes as i64,
            origin: copy.from as c_int,
            destination: copy.to as c_int,
        };
        Self {
            imports: plan.block_imports().map(describe).collect(),
            exports: plan.block_exports().map(describe).collect(),
            drops: plan.block_drops().map(|id| id as i64).collect(),
        }
    }
}
