//! The description of a rank's tasks. Whatever else a task can have is one more setter here.

use std::ffi::c_int;

use super::details::{Weights, shared_blocks};
use super::links::Links;
use super::positions;
use super::status::{array, guarded};
use crate::SharedBlock;
use crate::task::Point;

/// One rank's tasks, described for `dlb_plan_from_tasks`.
///
/// Each setter copies its arrays, in place of what it set before, and takes the `count` that the
/// description was made with. Setters return nothing: `dlb_plan_from_tasks` reports their bad
/// arguments, so that every rank gets the error and none is left waiting.
pub struct dlb_tasks {
    pub(super) count: Result<usize, String>,
    /// Each list is empty until it is set.
    pub(super) weights: Result<Weights, String>,
    pub(super) bytes: Result<Vec<i64>, String>,
    pub(super) pinned: Result<Vec<c_int>, String>,
    pub(super) parts: Result<Vec<c_int>, String>,
    pub(super) ids: Result<Vec<i64>, String>,
    pub(super) parents: Result<Vec<i64>, String>,
    pub(super) links: Result<Links, String>,
    pub(super) positions: Result<Vec<Point>, String>,
    pub(super) blocks: Result<Vec<Option<SharedBlock>>, String>,
}

impl dlb_tasks {
    fn matching(&self, name: &str, count: i64) -> Result<usize, String> {
        let tasks = self.count.clone()?;
        if count == tasks as i64 {
            Ok(tasks)
        } else {
            Err(format!("the count given with {name} is {count}, but there are {tasks} tasks"))
        }
    }

    unsafe fn copy<T: Clone>(
        &self,
        name: &str,
        start: *const T,
        count: i64,
    ) -> Result<Vec<T>, String> {
        self.matching(name, count)?;
        // SAFETY: the caller passes `count` elements.
        unsafe { array(name, start, count) }.map(<[T]>::to_vec)
    }
}

/// A null description is reported when it is planned from.
fn change(tasks: Option<&mut dlb_tasks>, set: impl FnOnce(&mut dlb_tasks)) {
    let Some(tasks) = tasks else { return };
    let status = guarded(|| {
        set(tasks);
        Ok(())
    });
    if status != 0 {
        tasks.count = Err("an internal error left the tasks incomplete".to_owned());
    }
}

/// Local. Describes `count` tasks, each of weight 1 and size 0, mobile, and with no id, links,
/// position or shared block. Never returns null. Free it with `dlb_tasks_free`; no plan depends on it.
#[unsafe(no_mangle)]
pub extern "C" fn dlb_tasks_create(count: i64) -> *mut dlb_tasks {
    Box::into_raw(Box::new(dlb_tasks {
        count: usize::try_from(count).map_err(|_| format!("the count of tasks is {count}")),
        weights: Ok(Weights::default()),
        bytes: Ok(Vec::new()),
        pinned: Ok(Vec::new()),
        parts: Ok(Vec::new()),
        ids: Ok(Vec::new()),
        parents: Ok(Vec::new()),
        links: Ok(Links::default()),
        positions: Ok(Vec::new()),
        blocks: Ok(Vec::new()),
    }))
}

/// Local. Null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dlb_tasks_free(tasks: *mut dlb_tasks) {
    // SAFETY: it came from `dlb_tasks_create`, and is freed once.
    drop((!tasks.is_null()).then(|| unsafe { Box::from_raw(tasks) }));
}

/// Local. Gives each task's weight.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dlb_tasks_set_weights(
    tasks: Option<&mut dlb_tasks>,
    count: i64,
    weights: *const f64,
) {
    // SAFETY: the caller passes `count` elements.
    unsafe { dlb_tasks_set_several_weights(tasks, count, 1, weights) }
}

/// Local. In place of `dlb_tasks_set_weights`, gives each task from 1 to `DLB_MAX_WEIGHTS` weights,
/// each to be even on its own. Weight `k` of task `i` is `weights[i * weights_per_task + k]`, as in
/// Zoltan and ParMETIS. Where a rank gives fewer weights than another, the rest are 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dlb_tasks_set_several_weights(
    tasks: Option<&mut dlb_tasks>,
    count: i64,
    weights_per_task: c_int,
    weights: *const f64,
) {
    // SAFETY: the caller passes rows for `count` tasks.
    let read = |count| unsafe { Weights::from_rows(count, weights_per_task, weights) };
    change(tasks, |tasks| tasks.weights = tasks.matching("weights", count).and_then(read));
}

/// Local. Gives the id and size of the block of memory that each task needs on its rank. An id is
/// the same on every rank, and all tasks that name it must agree on its size. For a task that needs
/// none, the id is `DLB_NO_BLOCK` and the size is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dlb_tasks_set_shared_blocks(
    tasks: Option<&mut dlb_tasks>,
    count: i64,
    ids: *const i64,
    bytes: *const i64,
) {
    // SAFETY: the caller passes `count` elements in each.
    unsafe { dlb_tasks_set_shared_blocks_fortran(tasks, count, ids, count, bytes) }
}

/// Local. As `dlb_tasks_set_shared_blocks`, for the Fortran module: each array comes with its
/// length.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dlb_tasks_set_shared_blocks_fortran(
    tasks: Option<&mut dlb_tasks>,
    ids_length: i64,
    ids: *const i64,
    bytes_length: i64,
    bytes: *const i64,
) {
    // SAFETY: the caller passes arrays of these lengths.
    let read = |tasks: &dlb_tasks| unsafe {
        shared_blocks(
            &tasks.copy("block ids", ids, ids_length)?,
            &tasks.copy("block bytes", bytes, bytes_length)?,
        )
    };
    change(tasks, |tasks| tasks.blocks = read(tasks));
}

/// Local. Gives each task's size, which is what moving it costs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dlb_tasks_set_bytes(
    tasks: Option<&mut dlb_tasks>,
    count: i64,
    bytes: *const i64,
) {
    // SAFETY: the caller passes `count` elements.
    change(tasks, |tasks| tasks.bytes = unsafe { tasks.copy("bytes", bytes, count) });
}

/// Local. A task whose flag is not 0 stays on this rank.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dlb_tasks_set_pinned(
    tasks: Option<&mut dlb_tasks>,
    count: i64,
    pinned: *const c_int,
) {
    // SAFETY: the caller passes `count` elements.
    change(tasks, |tasks| tasks.pinned = unsafe { tasks.copy("pinned", pinned, count) });
}

/// Local. Gives each task's present part, from 0, or a negative number if it has none. If any task
/// has one, or the option `parts` is not the number of ranks, the plan is for parts: read it with
/// `dlb_plan_destinations` and `dlb_plan_ranks_of`. Its other lists are empty, and it cannot be
/// migrated. If no task has one, moves cost nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dlb_tasks_set_parts(
    tasks: Option<&mut dlb_tasks>,
    count: i64,
    parts: *const c_int,
) {
    // SAFETY: the caller passes `count` elements.
    change(tasks, |tasks| tasks.parts = unsafe { tasks.copy("parts", parts, count) });
}

/// Local. Gives each task an id that no other task has, on any rank. Any 64 bits will do, and
/// messages print them unsigned.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dlb_tasks_set_ids(
    tasks: Option<&mut dlb_tasks>,
    count: i64,
    ids: *const i64,
) {
    // SAFETY: the caller passes `count` elements.
    change(tasks, |tasks| tasks.ids = unsafe { tasks.copy("ids", ids, count) });
}

/// Local. For `dlb_end_step`, gives the id whose history each task takes if it is new. That id was on the
/// same rank. An id that the rank did not have, such as the task's own, stands for no parent.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dlb_tasks_set_parents(
    tasks: Option<&mut dlb_tasks>,
    count: i64,
    parents: *const i64,
) {
    // SAFETY: the caller passes `count` elements.
    change(tasks, |tasks| tasks.parents = unsafe { tasks.copy("parents", parents, count) });
}

/// Local. Gives each task a position in 1, 2 or 3 dimensions. Coordinate `k` of task `i` is
/// `coordinates[i * dimensions + k]`, as in Zoltan and ParMETIS. If no rank gives links, each task
/// is linked to its nearest neighbour up and down each axis, and needs no id. See also the option
/// `periods`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dlb_tasks_set_positions(
    tasks: Option<&mut dlb_tasks>,
    count: i64,
    dimensions: c_int,
    coordinates: *const f64,
) {
    // SAFETY: the caller passes rows for `count` tasks.
    let read = |count| unsafe { positions::from_c(count, dimensions, coordinates) };
    change(tasks, |tasks| tasks.positions = tasks.matching("positions", count).and_then(read));
}

/// Local. Gives links in compressed rows: task `i` is linked to the ids in `neighbours` from
/// `offsets[i]` up to `offsets[i + 1]`. There are `count + 1` offsets, from 0. `bytes` has the
/// bytes a step on each link, or is null for 1 each. A link may be listed at one end or both, and
/// then the larger figure counts. A rank with no tasks may pass null for all three.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dlb_tasks_set_links(
    tasks: Option<&mut dlb_tasks>,
    count: i64,
    offsets: *const i64,
    neighbours: *const i64,
    bytes: *const f64,
) {
    // SAFETY: the caller passes rows for `count` tasks.
    let read = |count| unsafe { Links::from_c(count, offsets, neighbours, bytes) };
    change(tasks, |tasks| tasks.links = tasks.matching("links", count).and_then(read));
}

/// Local. As `dlb_tasks_set_links`, for the Fortran module: offsets count from 1, each array comes
/// with its length, and a `bytes_length` of -1 means 1 byte each.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dlb_tasks_set_links_fortran(
    tasks: Option<&mut dlb_tasks>,
    offsets_length: i64,
    offsets: *const i64,
    neighbours_length: i64,
    neighbours: *const i64,
    bytes_length: i64,
    bytes: *const f64,
) {
    // SAFETY: the caller passes arrays of these lengths.
    let read = |count| unsafe {
        Links::from_slices(
            count,
            1,
            array("offsets", offsets, offsets_length)?,
            array("neighbours", neighbours, neighbours_length)?,
            (bytes_length != -1).then(|| array("link bytes", bytes, bytes_length)).transpose()?,
        )
    };
    change(tasks, |tasks| tasks.links = tasks.count.clone().and_then(read));
}
