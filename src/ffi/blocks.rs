//! The shared blocks that a plan has a rank fetch, send and drop.

use std::ffi::c_int;

use super::plan::{dlb_plan, lend};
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
    imports: Vec<dlb_block_copy>,
    exports: Vec<dlb_block_copy>,
    drops: Vec<i64>,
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

/// Local. The shared blocks that this rank must fetch, by origin and then unsigned id. The plan
/// owns the list.
#[unsafe(no_mangle)]
pub extern "C" fn dlb_plan_block_imports(
    plan: Option<&dlb_plan>,
    count: Option<&mut i64>,
    imports: Option<&mut *const dlb_block_copy>,
) -> c_int {
    lend(plan, |plan| Ok(&plan.blocks.imports), count, imports)
}

/// Local. The shared blocks that other ranks fetch from this one, by destination and then unsigned
/// id, so that both ends list their copies in the same order. The plan owns the list.
#[unsafe(no_mangle)]
pub extern "C" fn dlb_plan_block_exports(
    plan: Option<&dlb_plan>,
    count: Option<&mut i64>,
    exports: Option<&mut *const dlb_block_copy>,
) -> c_int {
    lend(plan, |plan| Ok(&plan.blocks.exports), count, exports)
}

/// Local. The ids of the shared blocks that no task here needs under the plan. Send a block's
/// exports before dropping it. The plan owns the list.
#[unsafe(no_mangle)]
pub extern "C" fn dlb_plan_block_drops(
    plan: Option<&dlb_plan>,
    count: Option<&mut i64>,
    ids: Option<&mut *const i64>,
) -> c_int {
    lend(plan, |plan| Ok(&plan.blocks.drops), count, ids)
}
