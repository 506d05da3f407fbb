//! Making a plan, from arrays or from a description of the tasks.

use std::ffi::c_int;

use super::balancer::dlb_balancer;
use super::columns::Columns;
use super::plan::dlb_plan;
use super::status::{array, guarded, required};
use super::tasks::dlb_tasks;
use crate::{Balancer, Error, Plan};

/// Collective. Decides where this rank's `count` tasks go, and moves none. `bytes` may be null,
/// for sizes of 0, and `pinned` may be null, for none. Free the plan with `dlb_plan_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dlb_plan_create(
    balancer: Option<&mut dlb_balancer>,
    count: i64,
    weights: *const f64,
    bytes: *const i64,
    pinned: *const c_int,
    plan: Option<&mut *mut dlb_plan>,
) -> c_int {
    let if_given = |is_null: bool| if is_null { 0 } else { count };
    // SAFETY: the caller passes `count` elements in each array that is not null.
    let read = || unsafe {
        Ok(Columns {
            weights: array("weights", weights, count)?,
            bytes: array("bytes", bytes, if_given(bytes.is_null()))?,
            pinned: array("pinned", pinned, if_given(pinned.is_null()))?,
            count: count as usize,
            ..Columns::default()
        })
    };
    make_plan(balancer, read, plan)
}

/// Collective. As `dlb_plan_create`, from a description, which can also have ids, links, positions,
/// several weights and shared blocks. With links, `refine` minimises `horizon` times the cut, plus the
/// bytes moved, within the tolerance.
#[unsafe(no_mangle)]
pub extern "C" fn dlb_plan_from_tasks(
    balancer: Option<&mut dlb_balancer>,
    tasks: Option<&dlb_tasks>,
    plan: Option<&mut *mut dlb_plan>,
) -> c_int {
    make_plan(balancer, || columns(tasks), plan)
}

/// Collective. Call it after every step, with each task's weight the seconds that it took in that step.
/// It gives a plan only when rebalancing pays, and otherwise null. Every task needs an id, by which its
/// history is kept; a task that is not listed is gone. See also `dlb_tasks_set_parents`, and the options
/// `seconds_per_byte` and `seconds_per_plan`.
#[unsafe(no_mangle)]
pub extern "C" fn dlb_end_step(
    balancer: Option<&mut dlb_balancer>,
    tasks: Option<&dlb_tasks>,
    plan: Option<&mut *mut dlb_plan>,
) -> c_int {
    let end_step = |balancer: &mut Balancer, columns: Columns<'_>, fault| {
        balancer.end_step_with(columns.step(false, fault))
    };
    give_plan(balancer, || columns(tasks), plan, end_step)
}

fn columns(tasks: Option<&dlb_tasks>) -> Result<Columns<'_>, String> {
    let tasks = required("tasks", tasks)?;
    let (count, weights) = (tasks.count.clone()?, tasks.weights.as_ref()?);
    Ok(Columns {
        count,
        weights: &weights.first,
        width: weights.width,
        further_weights: &weights.further,
        blocks: tasks.blocks.as_ref()?,
        bytes: tasks.bytes.as_ref()?,
        pinned: tasks.pinned.as_ref()?,
        parts: tasks.parts.as_ref()?,
        positions: tasks.positions.as_ref()?,
        ids: tasks.ids.as_ref()?,
        parents: tasks.parents.as_ref()?,
        links: Some(tasks.links.as_ref()?).filter(|links| !links.is_empty()),
    })
}

fn make_plan<'a>(
    balancer: Option<&mut dlb_balancer>,
    read: impl FnOnce() -> Result<Columns<'a>, String>,
    plan: Option<&mut *mut dlb_plan>,
) -> c_int {
    give_plan(balancer, read, plan, |balancer, columns, fault| {
        let rank = balancer.rank();
        let inventory = || {
            let mut inventory = columns.inventory(rank);
            // The callbacks know only this rank's tasks, and its final arrivals.
            inventory.forwards = false;
            inventory.fault = fault.clone().or(inventory.fault);
            inventory
        };
        balancer.plan_with(inventory).map(Some)
    })
}

/// Any fault of this rank's travels in the first reduction of `decide`.
fn give_plan<'a>(
    balancer: Option<&mut dlb_balancer>,
    read: impl FnOnce() -> Result<Columns<'a>, String>,
    mut plan: Option<&mut *mut dlb_plan>,
    decide: impl FnOnce(&mut Balancer, Columns<'a>, Option<Error>) -> crate::Result<Option<Plan>>,
) -> c_int {
    guarded(|| {
        plan.iter_mut().for_each(|slot| **slot = std::ptr::null_mut());
        let balancer = required("balancer", balancer)?;
        let given = required("plan", plan.as_ref()).and_then(|_| read()?.checked());
        let columns = given.clone().unwrap_or_default();
        let fault = balancer.fault(given.as_ref().err());
        if let Some(made) = decide(&mut balancer.balancer, columns, fault)? {
            *required("plan", plan)? = Box::into_raw(Box::new(dlb_plan::new(made, columns.bytes)));
        }
        Ok(())
    })
}
