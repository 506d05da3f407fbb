//! Planning from arrays, and reading the plan and its report.

use std::ffi::{CString, c_char, c_int};

use super::balancer::dlb_balancer;
use super::status::{array, c_string, guarded, required, text};
use crate::plan::inventory::Inventory;
use crate::{Error, ErrorKind, Loads, Plan, Report, TaskInfo, Transfer};

/// A task that changes rank.
#[repr(C)]
pub struct dlb_transfer {
    /// Its position, from 0, in the arrays that its origin planned with.
    pub task: i64,
    /// Its size as planned.
    pub bytes: i64,
    /// Its rank now.
    pub origin: c_int,
    /// Its rank under the plan.
    pub destination: c_int,
}

/// One rank's part of a plan, and the report on it.
pub struct dlb_plan {
    pub(super) plan: Plan,
    pub(super) report: Report,
    pub(super) exports: Vec<dlb_transfer>,
    pub(super) imports: Vec<dlb_transfer>,
    /// Where each task starts among tasks laid end to end, and where the last ends. Empty if no
    /// sizes were given.
    pub(super) starts: Vec<u64>,
    stop_reason: CString,
    warnings: CString,
}

/// Collective. Decides where this rank's `count` tasks go, and moves none. `bytes` may be null,
/// for sizes of 0, and `pinned` may be null, for none. Free the plan with `dlb_plan_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dlb_plan_create(
    balancer: Option<&mut dlb_balancer>,
    count: i64,
    weights: *const f64,
    bytes: *const i64,
    pinned: *const c_int,
    mut plan: Option<&mut *mut dlb_plan>,
) -> c_int {
    guarded(|| {
        plan.iter_mut().for_each(|slot| **slot = std::ptr::null_mut());
        let balancer = &mut required("balancer", balancer)?.balancer;
        let if_given = |is_null: bool| if is_null { 0 } else { count };
        // SAFETY: the caller passes `count` elements in each array that is not null.
        let read = || unsafe {
            required("plan", plan.as_ref())?;
            let weights = array("weights", weights, count)?;
            let (bytes, pinned) = (
                array("bytes", bytes, if_given(bytes.is_null()))?,
                array("pinned", pinned, if_given(pinned.is_null()))?,
            );
            match bytes.iter().position(|&size| size < 0) {
                Some(task) => Err(format!("task {task}: its size is {}", bytes[task])),
                None => Ok((weights, bytes, pinned)),
            }
        };
        // The fault travels in planning's own first reduction.
        let (arrays, rank) = (read(), balancer.rank());
        let (weights, bytes, pinned) = arrays.clone().unwrap_or_default();
        let made = balancer.plan_with(|| {
            let mut inventory = Inventory::from_fn(weights.len(), rank, |task| TaskInfo {
                weight: weights[task],
                bytes: bytes.get(task).map_or(0, |&size| size as u64),
                pinned: pinned.get(task).is_some_and(|&flag| flag != 0),
            });
            // The callbacks know only this rank's tasks, and its final arrivals.
            inventory.forwards = false;
            inventory.fault = inventory
                .fault
                .or(arrays.err().map(|cause| Error::new(ErrorKind::InvalidArgument, rank, cause)));
            inventory
        })?;
        let describe = |transfer: Transfer| dlb_transfer {
            task: transfer.task as i64,
            bytes: transfer.bytes as i64,
            origin: transfer.from as c_int,
            destination: transfer.to as c_int,
        };
        let ends = bytes.iter().scan(0, |end, &size| {
            *end += size as u64;
            Some(*end)
        });
        *required("plan", plan)? = Box::into_raw(Box::new(dlb_plan {
            report: made.report.clone(),
            exports: made.exports().map(describe).collect(),
            imports: made.imports().map(describe).collect(),
            starts: (bytes.len() == weights.len()).then_some(0).into_iter().chain(ends).collect(),
            stop_reason: c_string(&made.report.stop_reason.to_string().replace(' ', "_")),
            warnings: c_string(&made.report.warnings.join("\n")),
            plan: made,
        }));
        Ok(())
    })
}

/// Local. Null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dlb_plan_free(plan: *mut dlb_plan) {
    // SAFETY: it came from `dlb_plan_create`, and is freed once.
    drop((!plan.is_null()).then(|| unsafe { Box::from_raw(plan) }));
}

/// Local. The tasks that leave this rank, by destination and position. The plan owns the list.
#[unsafe(no_mangle)]
pub extern "C" fn dlb_plan_exports(
    plan: Option<&dlb_plan>,
    count: Option<&mut i64>,
    exports: Option<&mut *const dlb_transfer>,
) -> c_int {
    lend(plan.map(|plan| &plan.exports[..]), count, exports)
}

/// Local. The tasks that come to this rank, by origin and position. The plan owns the list.
#[unsafe(no_mangle)]
pub extern "C" fn dlb_plan_imports(
    plan: Option<&dlb_plan>,
    count: Option<&mut i64>,
    imports: Option<&mut *const dlb_transfer>,
) -> c_int {
    lend(plan.map(|plan| &plan.imports[..]), count, imports)
}

fn lend(
    list: Option<&[dlb_transfer]>,
    count: Option<&mut i64>,
    start: Option<&mut *const dlb_transfer>,
) -> c_int {
    guarded(|| {
        let (list, count, start) =
            (required("plan", list)?, required("count", count)?, required("the list", start)?);
        (*count, *start) = (list.len() as i64, list.as_ptr());
        Ok(())
    })
}

/// Local. A figure of the report, named as in its JSON: `tasks_moved`, `final.imbalance`,
/// `seconds.plan` and so on. After a migration, the report covers that too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dlb_report(
    plan: Option<&dlb_plan>,
    name: *const c_char,
    value: Option<&mut f64>,
) -> c_int {
    guarded(|| {
        // SAFETY: the caller passes a string, or null.
        let name = unsafe { text("name", name) }?;
        let figure = figure(&required("plan", plan)?.report, name);
        *required("value", value)? =
            figure.ok_or_else(|| format!("the report has no figure named {name:?}"))?;
        Ok(())
    })
}

/// Local. The report's `stop_reason`, or its `warnings`, one on a line. The plan owns the text.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dlb_report_text(
    plan: Option<&dlb_plan>,
    name: *const c_char,
    value: Option<&mut *const c_char>,
) -> c_int {
    guarded(|| {
        let plan = required("plan", plan)?;
        // SAFETY: the caller passes a string, or null.
        *required("value", value)? = match unsafe { text("name", name) }? {
            "stop_reason" => plan.stop_reason.as_ptr(),
            "warnings" => plan.warnings.as_ptr(),
            other => return Err(format!("the report has no text named {other:?}").into()),
        };
        Ok(())
    })
}

fn figure(report: &Report, name: &str) -> Option<f64> {
    let of_loads = |Loads { max, min, mean, discrepancy, imbalance, .. }, name| {
        let figures = [
            ("max", max),
            ("min", min),
            ("mean", mean),
            ("discrepancy", discrepancy),
            ("imbalance", imbalance),
        ];
        figures.into_iter().find_map(|(known, figure)| (known == name).then_some(figure))
    };
    Some(match name.split_once('.').unwrap_or(("", name)) {
        ("initial", name) => of_loads(report.initial, name)?,
        ("final", name) => of_loads(report.balanced, name)?,
        ("seconds", "plan") => report.seconds.plan,
        ("seconds", "migrate") => report.seconds.migrate,
        ("", "ranks") => report.ranks as f64,
        ("", "nodes") => report.nodes as f64,
        ("", "tasks") => report.tasks as f64,
        ("", "colours") => report.colours as f64,
        ("", "rounds") => report.rounds as f64,
        ("", "imbalance_floor") => report.imbalance_floor,
        ("", "tasks_moved") => report.tasks_moved as f64,
        ("", "weight_moved") => report.weight_moved,
        ("", "bytes_moved") => report.bytes_moved as f64,
        ("", "bytes_within_nodes") => report.bytes_within_nodes as f64,
        ("", "bytes_across_nodes") => report.bytes_across_nodes as f64,
        ("", "task_hops") => report.task_hops as f64,
        ("", "payload_bytes") => report.payload_bytes as f64,
        ("", "control_bytes") => report.control_bytes as f64,
        _ => return None,
    })
}
