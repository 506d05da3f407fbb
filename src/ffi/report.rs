//! Reading the report on a plan.

use std::ffi::{c_char, c_int};

use super::plan::{dlb_plan, lend};
use super::status::{guarded, required, text};
use crate::{Loads, RebalancingCause, Report};

/// Local. A figure of the report, named as in its JSON: `tasks_moved`, `final.imbalance`,
/// `seconds.plan` and so on. After a migration, the report covers that too. With links, `initial`
/// and `final` also have `cut`, `cut_across_nodes`, `max_rank_cut` and `max_neighbours`, and
/// `pieces` where those are counted. With shared blocks, there are `blocks_copied` and
/// `block_bytes_copied`. `links_derived` is 1 if the cut is of links derived from positions. A plan of
/// `dlb_end_step` has `rebalancing.seconds_saved_a_step`, `rebalancing.steps` and `rebalancing.seconds_spent`.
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

/// Local. The report's `stop_reason`, or its `warnings`, one on a line. A plan of `dlb_end_step` has a
/// `rebalancing.cause` too, and its warnings name any tasks to split. The plan owns the text.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dlb_report_text(
    plan: Option<&dlb_plan>,
    name: *const c_char,
    value: Option<&mut *const c_char>,
) -> c_int {
    guarded(|| {
        let plan = required("plan", plan)?;
        // SAFETY: the caller passes a string, or null.
        *required("value", value)? =
            match (unsafe { text("name", name) }?, &plan.report.rebalancing) {
                ("stop_reason", _) => plan.stop_reason.as_ptr(),
                ("warnings", _) => plan.warnings.as_ptr(),
                ("rebalancing.cause", Some(rebalancing)) => match rebalancing.cause {
                    RebalancingCause::Imbalance => c"imbalance".as_ptr(),
                    RebalancingCause::Cut => c"cut".as_ptr(),
                    RebalancingCause::Limit => c"limit".as_ptr(),
                },
                (other, _) => return Err(format!("the report has no text named {other:?}").into()),
            };
        Ok(())
    })
}

/// Local. The report's `initial.imbalances` or `final.imbalances`: one figure for each weight of a
/// task, even if there is only one. The plan owns the list.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dlb_report_list(
    plan: Option<&dlb_plan>,
    name: *const c_char,
    count: Option<&mut i64>,
    values: Option<&mut *const f64>,
) -> c_int {
    // SAFETY: the caller passes a string, or null.
    let name = unsafe { text("name", name) };
    // Not `plan.report`, which a migration replaces while the list is lent.
    lend(plan, |plan| list(&plan.plan.report, name?), count, values)
}

fn list<'a>(report: &'a Report, name: &str) -> Result<&'a [f64], String> {
    let loads = match name {
        "initial.imbalances" => &report.initial,
        "final.imbalances" => &report.balanced,
        _ => return Err(format!("the report has no list named {name:?}")),
    };
    Ok(match &*loads.imbalances {
        [] => std::slice::from_ref(&loads.imbalance),
        several => several,
    })
}

fn of_loads(loads: Loads, name: &str) -> Option<f64> {
    match name {
        "max" => Some(loads.max),
        "min" => Some(loads.min),
        "mean" => Some(loads.mean),
        "discrepancy" => Some(loads.discrepancy),
        "imbalance" => Some(loads.imbalance),
        "cut" => loads.cut,
        "cut_across_nodes" => loads.cut_across_nodes,
        "pieces" => loads.pieces.map(|pieces| pieces as f64),
        "max_rank_cut" => loads.max_rank_cut,
        "max_neighbours" => loads.max_neighbours.map(|ranks| ranks as f64),
        _ => None,
    }
}

fn figure(report: &Report, name: &str) -> Option<f64> {
    Some(match name.split_once('.').unwrap_or(("", name)) {
        ("initial", name) => of_loads(report.initial, name)?,
        ("final", name) => of_loads(report.balanced, name)?,
        ("seconds", "plan") => report.seconds.plan,
        ("seconds", "migrate") => report.seconds.migrate,
        ("rebalancing", "seconds_saved_a_step") => {
            report.rebalancing.as_ref()?.seconds_saved_a_step
        }
        ("rebalancing", "steps") => report.rebalancing.as_ref()?.steps,
        ("rebalancing", "seconds_spent") => report.rebalancing.as_ref()?.seconds_spent,
        ("", "ranks") => report.ranks as f64,
        ("", "nodes") => report.nodes as f64,
        ("", "tasks") => report.tasks as f64,
        ("", "colours") => report.colours as f64,
        ("", "rounds") => report.rounds as f64,
        ("", "imbalance_floor") => report.imbalance_floor,
        ("", "links_derived") => f64::from(report.links_derived),
        ("", "tasks_moved") => report.tasks_moved as f64,
        ("", "weight_moved") => report.weight_moved,
        ("", "bytes_moved") => report.bytes_moved as f64,
        ("", "bytes_within_nodes") => report.bytes_within_nodes as f64,
        ("", "bytes_across_nodes") => report.bytes_across_nodes as f64,
        ("", "blocks_copied") => report.blocks_copied? as f64,
        ("", "block_bytes_copied") => report.block_bytes_copied? as f64,
        ("", "task_hops") => report.task_hops as f64,
        ("", "payload_bytes") => report.payload_bytes as f64,
        ("", "control_bytes") => report.control_bytes as f64,
        _ => return None,
    })
}
