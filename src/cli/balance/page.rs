//! The page of one balancing run.

use dlb_mpi::{Loads, Report, Task};

use super::backend::{Backend, LocalTasks};
use super::summary::{imbalance_by_weight, is_planned_in_pairs};
use super::talk::Talk;
use super::view::View;
use crate::cli::failure::Outcome;
use crate::cli::formats::WEIGHT_NAMES;
use crate::cli::html::Page;
use crate::cli::html::chart::{Chart, Scale, Series};
use crate::cli::html::flows::Flows;
use crate::cli::html::loads::loads_figure;
use crate::cli::text::{algorithm_name, figure};

/// What the root needs beyond the report.
pub struct Placement {
    /// For each weight, every rank's load.
    pub before: Vec<Vec<f64>>,
    pub after: Vec<Vec<f64>>,
    pub flows: Flows,
    pub talk: Option<Talk>,
}

/// Collective: for each of so many `weights`, every rank's load, on the root.
pub fn gather_loads<C: Backend>(
    cluster: &mut C,
    local_tasks: &LocalTasks<C>,
    weights: usize,
) -> Outcome<Vec<Vec<f64>>> {
    let mut loads = vec![vec![0.0; local_tasks.len()]; weights];
    for (rank, items) in local_tasks.iter().enumerate() {
        for item in items {
            let own = std::iter::once(item.weight()).chain(item.further_weights());
            loads.iter_mut().zip(own).for_each(|(loads, weight)| loads[rank] += weight);
        }
    }
    loads.into_iter().map(|loads| Ok(cluster.gather(Some(loads))?.concat())).collect()
}

impl Placement {
    /// Collective, and empty except on the root.
    pub fn gather<C: Backend>(
        cluster: &mut C,
        ranks: usize,
        local_tasks: &LocalTasks<C>,
        before: Vec<Vec<f64>>,
        has_links: bool,
    ) -> Outcome<Self> {
        let mut flows = Flows::new(ranks);
        for (rank, items) in cluster.local_ranks(ranks).zip(local_tasks) {
            let arrivals =
                items.iter().map(|item| &item.label).filter(|label| label.from as usize != rank);
            arrivals.for_each(|label| flows.add(label.from as usize, rank, label.bytes));
        }
        let flows = cluster.gather(Some(flows))?.into_iter().fold(Flows::new(ranks), Flows::merge);
        let talk = has_links.then(|| Talk::gather(cluster, ranks, local_tasks)).transpose()?;
        Ok(Self { after: gather_loads(cluster, local_tasks, before.len())?, before, flows, talk })
    }
}

fn cut_table(report: &Report) -> [Vec<String>; 3] {
    let row = |name: &str, loads: Loads| {
        let figures =
            [loads.cut, loads.max_rank_cut, loads.max_neighbours.map(|count| count as f64)];
        [name.to_owned()].into_iter().chain(figures.into_iter().flatten().map(figure)).collect()
    };
    let links = if report.links_derived { "derived links" } else { "links" };
    let header = [links, "cut", "most cut on one rank", "most neighbours of one rank"];
    [
        header.map(String::from).to_vec(),
        row("before", report.initial),
        row("after", report.balanced),
    ]
}

fn weights_table(report: &Report) -> Vec<Vec<String>> {
    let rows = imbalance_by_weight(report).map(|(name, before, after)| {
        vec![name.to_owned(), format!("{before:.4}"), format!("{after:.4}")]
    });
    [["max/mean", "before", "after"].map(String::from).to_vec()].into_iter().chain(rows).collect()
}

pub fn page(
    origin: &str,
    summary: &str,
    report: &Report,
    placement: Placement,
    view: Option<View>,
    speeds: Option<&[f64]>,
) -> Page {
    let mut page = Page::new(&format!("dlb-mpi: {origin}"));
    page.preformatted(summary);
    report.warnings.iter().for_each(|warning| page.paragraph(&format!("Warning: {warning}.")));
    let names = ["before".to_owned(), format!("after {}", algorithm_name(report.algorithm))];

    page.heading("Balance");
    page.paragraph("A rank's load is the sum of its tasks' weights, and a step takes as long as the highest. So max/mean is the step's time over that of a perfect balance. The discrepancy is max − min, and the floor is a max/mean that no balancer can beat.");
    let has_several = placement.before.len() > 1;
    if has_several {
        page.table(&weights_table(report));
    }
    for (name, (before, after)) in
        WEIGHT_NAMES.iter().zip(placement.before.into_iter().zip(placement.after))
    {
        let subject = if has_several { format!(": {name}") } else { String::new() };
        let series = names.clone().into_iter().zip([before, after]).collect();
        page.figure(&loads_figure(&subject, series, speeds));
    }
    page.figure(&placement.flows.draw(""));
    if let Some(view) = view {
        page.heading("Owners");
        page.paragraph(&view.legend());
        view.figures().iter().for_each(|figure| page.figure(figure));
    }
    if report.initial.cut.is_some() {
        page.heading("Links");
        let link = match report.links_derived {
            true => "Tasks with near positions are joined by derived links.",
            false => "A link's weight is what its two tasks exchange in every step.",
        };
        page.paragraph(&format!("{link} A link is cut if its tasks are on different ranks, which must then talk, and are neighbours. The cut is the weight of all such links, and less is better. A piece is a set of linked tasks on one rank."));
        page.table(&cut_table(report));
    }
    if let Some(talk) = placement.talk {
        talk.figures(names).iter().for_each(|figure| page.figure(figure));
    }
    add_rounds(&mut page, report);
    page
}

fn add_rounds(page: &mut Page, report: &Report) {
    page.heading("Planning");
    page.paragraph(match is_planned_in_pairs(report) {
        true => "Ranks plan in pairs. The pairs that meet at once form one edge colour, and in a round each edge colour has its turn. Control bytes are the messages of planning, and payload is the tasks themselves.",
        false => "In a round, all ranks together look for a better placement. Control bytes are the messages of planning, and payload is the tasks themselves.",
    });
    let rounds = || (1..).map(f64::from).zip(&report.history);
    let from_start = |first: f64, figure: &dyn Fn(&dlb_mpi::Round) -> f64| -> Vec<(f64, f64)> {
        [(0.0, first)]
            .into_iter()
            .chain(rounds().map(|(number, round)| (number, figure(round))))
            .collect()
    };
    let mean = report.balanced.mean.max(f64::MIN_POSITIVE);
    let series = vec![
        Series::new(
            "discrepancy / mean",
            from_start(report.initial.discrepancy / mean, &|round| round.discrepancy / mean),
        ),
        Series::new(
            "max/mean − 1",
            from_start(report.initial.imbalance - 1.0, &|round| round.imbalance - 1.0),
        ),
    ];
    page.figure(
        &Chart {
            caption: "Convergence".into(),
            x: ("round", Scale::Count),
            y: ("share of the mean load", Scale::Log),
            series,
        }
        .draw(),
    );

    if report.history.is_empty() {
        return;
    }
    let stepwise: u64 = report.history.iter().map(|round| round.payload_bytes).sum();
    let mut series = vec![Series::new(
        "control",
        rounds().map(|(number, round)| (number, round.control_bytes as f64)),
    )];
    let caption = if stepwise > 0 {
        series.push(Series::new(
            "payload",
            rounds().map(|(number, round)| (number, round.payload_bytes as f64)),
        ));
        "Bytes per round".to_owned()
    } else {
        format!(
            "Bytes per round; then {} of payload, once",
            indicatif::BinaryBytes(report.payload_bytes)
        )
    };
    page.figure(
        &Chart { caption, x: ("round", Scale::Count), y: ("bytes", Scale::Linear), series }.draw(),
    );
}
