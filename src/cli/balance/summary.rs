//! The few lines that a person reads after a run.

use std::fmt::Write;

use dlb_mpi::{Algorithm, Loads, Report};
use indicatif::BinaryBytes;

use super::spectrum::Spectrum;
use crate::cli::formats::WEIGHT_NAMES;
use crate::cli::text::{algorithm_name, counted, figure};

/// `origin` says where the tasks came from, and `links_note` how links were weighed against moves.
pub fn summary(
    report: &Report,
    verified: bool,
    origin: &str,
    column_names: Option<String>,
    links_note: Option<String>,
    spectrum: Option<Spectrum>,
) -> String {
    let mut text = String::new();
    let mut line =
        |line: std::fmt::Arguments<'_>| writeln!(text, "{line}").expect("a string takes any text");
    let nodes = if report.nodes > 1 {
        format!(" on {}", counted(report.nodes as u64, "node"))
    } else {
        String::new()
    };
    line(format_args!(
        "{}: {} over {}{nodes}",
        algorithm_name(report.algorithm),
        counted(report.tasks, "task"),
        counted(report.ranks as u64, "rank")
    ));
    line(format_args!("tasks    {origin}"));
    column_names.inspect(|names| line(format_args!("columns  {names}")));
    let cut_column =
        |cell: Option<String>| cell.map(|cell| format!(" {cell:>12}")).unwrap_or_default();
    line(format_args!(
        "{:8} {:>9} {:>12} {:>12} {:>12}{}",
        "",
        "max/mean",
        "max",
        "min",
        "discrepancy",
        cut_column(report.initial.cut.map(|_| "cut".to_owned()))
    ));
    for (name, Loads { imbalance, max, min, discrepancy, cut, .. }) in
        [("before", report.initial), ("after", report.balanced)]
    {
        line(format_args!(
            "{name:8} {imbalance:9.4} {:>12} {:>12} {:>12}{}",
            figure(max),
            figure(min),
            figure(discrepancy),
            cut_column(cut.map(figure))
        ));
    }
    line(format_args!("{:8} {:9.4}", "floor", report.imbalance_floor));
    for (name, before, after) in imbalance_by_weight(report) {
        line(format_args!("{name:8} max/mean {before:.4} before, {after:.4} after"));
    }
    if !report.balanced.imbalances.is_empty() {
        line(format_args!("note     the rows before and after are each of the worst weight"));
    }
    if let Some((cut, neighbours)) =
        report.balanced.max_rank_cut.zip(report.balanced.max_neighbours)
    {
        line(format_args!(
            "cut      at most {} on one rank, and at most {}",
            figure(cut),
            counted(neighbours as u64, "neighbour")
        ));
    }
    if let Some(cut) = report.balanced.cut_across_nodes.filter(|_| report.nodes > 1) {
        line(format_args!("cut      {} across nodes", figure(cut)));
    }
    if let Some((before, after)) = report.initial.pieces.zip(report.balanced.pieces) {
        line(format_args!("pieces   {before} before, {after} after"));
    }
    if report.links_derived {
        line(format_args!(
            "note     the cut is of derived links, which join tasks with near positions"
        ));
    }
    if let Some(note) = links_note.filter(|_| report.algorithm == Algorithm::Refine) {
        line(format_args!("note     {note}"));
    }
    let share = 100.0 * report.tasks_moved as f64 / report.tasks.max(1) as f64;
    let across = if report.nodes > 1 {
        format!(", {} of it across nodes", BinaryBytes(report.bytes_across_nodes))
    } else {
        String::new()
    };
    line(format_args!(
        "moved    {} ({share:.1}%), {}{across}",
        counted(report.tasks_moved, "task"),
        BinaryBytes(report.bytes_moved)
    ));
    if let Some((copies, bytes)) = report.blocks_copied.zip(report.block_bytes_copied) {
        line(format_args!(
            "copied   {}, {}; planned only, as blocks are not allocated",
            counted(copies, "shared block"),
            BinaryBytes(bytes)
        ));
    }
    line(format_args!(
        "sent     {} of payload, {} of control",
        BinaryBytes(report.payload_bytes),
        BinaryBytes(report.control_bytes)
    ));
    line(format_args!(
        "time     {} to plan, {} to migrate",
        duration(report.seconds.plan),
        duration(report.seconds.migrate)
    ));
    let colours = if is_planned_in_pairs(report) {
        format!(" of {}", counted(report.colours as u64, "edge colour"))
    } else {
        String::new()
    };
    line(format_args!(
        "stopped  {}, after {}{colours}",
        report.stop_reason,
        counted(report.rounds as u64, "round")
    ));
    line(format_args!(
        "verified {}",
        if verified { "each task is held once, and every checksum matches" } else { "NO" }
    ));
    if let Some(Spectrum { lambda, converged, rounds_bound, discrepancy }) = spectrum {
        let bound = rounds_bound.map_or("never".to_owned(), |rounds| {
            format!("within {}", counted(rounds as u64, "round"))
        });
        line(format_args!(
            "theory   λ {} {lambda:.6}; divisible loads reach a discrepancy of {} {bound}",
            if converged { "=" } else { "≥" },
            figure(discrepancy)
        ));
    }
    text
}

/// By links, all ranks plan together.
pub fn is_planned_in_pairs(report: &Report) -> bool {
    report.algorithm != Algorithm::Refine || report.initial.cut.is_none()
}

/// Each weight's name, and its imbalance before and after. Nothing where there is one weight.
pub fn imbalance_by_weight(report: &Report) -> impl Iterator<Item = (&str, f64, f64)> {
    let figures = report.initial.imbalances.iter().zip(&*report.balanced.imbalances);
    WEIGHT_NAMES.into_iter().zip(figures).map(|(name, (&before, &after))| (name, before, after))
}

fn duration(seconds: f64) -> String {
    if seconds < 1.0 { format!("{:.1} ms", seconds * 1e3) } else { format!("{seconds:.2} s") }
}
