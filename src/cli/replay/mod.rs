//! `dlb-mpi replay`: would balancing have helped a recorded application?

mod page;
mod recorded;
mod score;
mod timeline;

use std::collections::BTreeSet;
use std::io::Write;

use dlb_mpi::{Options, Simulator};
use indicatif::BinaryBytes;
use serde::Serialize;

use super::args::{Algo, Replay, VtField};
use super::failure::{Failure, Outcome};
use super::formats::{KnownBlocks, RankFile, SubphaseTotals, Subphases, TaskRow, VtRecording};
use super::horizon::Given;
use super::logging;
use super::options::{GraphAndSpeeds, options, rank_count};
use super::output::{self, Destination};
use super::text::{algorithm_name, aligned, counted, figure};
use score::BySubphase;
use timeline::Timeline;

const MOST_PHASES: usize = 1_000_000;

#[derive(Serialize)]
struct Results {
    format_version: u32,
    ranks: usize,
    phases: Vec<u64>,
    /// The sum of each phase's floor.
    floor: f64,
    /// With no balancing first.
    runs: Vec<Timeline>,
    /// What was assumed where sizes are missing.
    #[serde(skip)]
    notes: Vec<String>,
    #[serde(skip)]
    speeds: Option<Vec<f64>>,
    /// What a time is the sum over.
    #[serde(skip)]
    unit: &'static str,
}

pub fn run(flags: &Replay) -> Outcome {
    let outputs = [("--report", &flags.report), ("--html", &flags.html)];
    output::check_paths(&outputs, &flags.balancing, Some(&flags.input), None)?;
    let (report, html) = (Destination::open_if(&flags.report)?, Destination::open_if(&flags.html)?);
    let results = replay(flags)?;
    logging::end_progress();

    let title = format!(
        "{} over {}",
        counted(results.phases.len() as u64, "phase"),
        counted(results.ranks as u64, "rank")
    );
    report.map_or(Ok(()), |file| output::write_json(file, &results))?;
    html.map_or(Ok(()), |file| {
        results.page(&format!("dlb-mpi replay of {}: {title}", flags.input.display())).write(file)
    })?;
    if !flags.verbosity.quiet {
        let text = format!(
            "{title}; time is the sum of each {}'s heaviest rank\n{}{}",
            results.unit,
            aligned(&results.table()),
            results.notes.iter().map(|note| format!("note: {note}\n")).collect::<String>()
        );
        let _ = output::terminal(&[&flags.report, &flags.html]).write_all(text.as_bytes());
    }
    Ok(())
}

fn replay(flags: &Replay) -> Outcome<Results> {
    let uses = |field| flags.vt_fields.contains(&field);
    let recording = VtRecording::open(&flags.input)?
        .with_links(uses(VtField::Links))
        .with_blocks(uses(VtField::Blocks))
        .with_subphases(uses(VtField::Subphases));
    let name = flags.input.display().to_string();
    let ranks = rank_count(flags.layout.ranks(), Some(recording.ranks()), flags.fold, &name)?;
    let layout = flags.layout.with_recorded_nodes(uses(VtField::Nodes).then_some(&flags.input))?;
    let read = |rank| {
        tracing::info!("reading rank {rank} of {}", recording.ranks());
        recording.read(rank)
    };
    let files: Vec<RankFile> = (0..recording.ranks()).map(read).collect::<Result<_, _>>()?;
    let phases = phases_in(&files, &name)?;

    let inputs = GraphAndSpeeds::read(&flags.balancing, ranks)?;
    let bare = Options::new().algorithm(Algo::Sorted.into()).rounds(0);
    let subphase_scorer =
        layout.simulator(inputs.speeds.clone().into_iter().fold(bare, Options::speeds));
    let speeds = inputs.speeds.clone();
    let base = options(&flags.balancing, inputs);
    let scorer = base.clone().algorithm(Algo::Sorted.into()).rounds(0);
    let algorithms = flags
        .balancing
        .algo
        .map_or(vec![Algo::Greedy, Algo::Sorted, Algo::Refine], |algo| vec![algo]);
    let mut runs = vec![Timeline::new("none".into(), None, ranks)];
    for algo in algorithms {
        let literal =
            flags.balancing.literal && (algo != Algo::Refine || flags.balancing.algo.is_some());
        runs.push(Timeline::new(
            algorithm_name(algo.into()),
            Some(base.clone().algorithm(algo.into()).literal(literal)),
            ranks,
        ));
    }
    if flags.balancing.algo.is_none_or(|algo| algo == Algo::Refine) {
        let options = base.clone().algorithm(Algo::Refine.into()).literal(false);
        let options = options
            .seconds_per_byte(flags.seconds_per_byte)
            .seconds_per_plan(flags.seconds_per_plan);
        runs.push(Timeline::of_end_step(layout.simulator(options), speeds.clone(), ranks));
    }
    let (mut note, mut caveat, mut assumed) = (None, None, None);
    for (position, &phase) in phases.iter().enumerate() {
        tracing::info!("phase {phase}, {} of {}", position + 1, phases.len());
        let (subphases, by_subphase) = uses(VtField::Subphases)
            .then(|| subphases_in(&files, phase, &subphase_scorer))
            .transpose()?
            .unzip();
        caveat = caveat.or_else(|| subphases.as_ref()?.caveat(phase));
        let tasks = tasks_in(&files, &recording, phase, subphases.as_ref())?;
        if !flags.payload.is_given()
            && tasks.iter().any(|task| task.bytes.is_none() && !task.pinned)
        {
            assumed = Some(format!(
                "bytes moved assume {} for each task with no recorded size; --payload-bytes gives another",
                BinaryBytes(flags.payload.bytes())
            ));
        }
        // After the last phase, there is nothing to balance for.
        let is_last = position + 1 == phases.len();
        let (recorded, links) = recorded::recorded(flags, &files, phase, &tasks)?;
        for run in &mut runs {
            let options = run.options.as_ref().filter(|_| !is_last).unwrap_or(&scorer);
            let planner =
                layout.simulator(links.unwrap_or(Given::NOTHING).applied_to(options.clone()));
            if is_last {
                run.time_loop = None;
            }
            run.run_phase(&tasks, &recorded, &planner, links.is_some(), by_subphase.as_ref())?;
        }
        note = note.or(links.and_then(|given| given.note(flags.balancing.horizon())));
    }
    caveat.inspect(|caveat| tracing::warn!("{caveat}"));
    if uses(VtField::Blocks) && runs[0].blocks_copied.is_none() {
        tracing::warn!("{name}: no task has a shared_id");
    }
    if phases.len() == 1 {
        tracing::warn!(
            "{name} has one phase, so no balancing can be scored; try dlb-mpi simulate --input"
        );
    }
    Ok(Results {
        format_version: output::REPORT_FORMAT_VERSION,
        ranks,
        phases,
        floor: runs[0].floor,
        runs,
        notes: assumed.into_iter().chain(note).collect(),
        speeds,
        unit: if uses(VtField::Subphases) { "subphase" } else { "phase" },
    })
}

fn phases_in(files: &[RankFile], name: &str) -> Outcome<Vec<u64>> {
    let ranges: BTreeSet<(u64, u64)> = files.iter().flat_map(RankFile::phases).collect();
    let mut phases = BTreeSet::new();
    for phase in ranges.into_iter().flat_map(|(first, last)| first..=last) {
        if phases.insert(phase) && phases.len() > MOST_PHASES {
            return Err(Failure::input(format!(
                "{name} has more phases than the limit of {MOST_PHASES}"
            )));
        }
    }
    let (skipped, phases): (Vec<u64>, Vec<u64>) =
        phases.iter().partition(|&&phase| files.iter().any(|file| file.skips(phase)));
    if let Some(first) = skipped.first() {
        let others = if skipped.len() > 1 {
            format!(" and {} more", skipped.len() - 1)
        } else {
            String::new()
        };
        tracing::warn!("{name}: passing over phase {first}{others}, which a rank has skipped");
    }
    if phases.is_empty() {
        Err(Failure::input(format!("{name} has no phases that all ranks recorded")))
    } else {
        Ok(phases)
    }
}

fn subphases_in<'a>(
    files: &[RankFile],
    phase: u64,
    scorer: &'a Simulator,
) -> Outcome<(Subphases, BySubphase<'a>)> {
    let times = files
        .iter()
        .map(|file| file.subphase_times(phase))
        .collect::<Result<Vec<_>, _>>()?
        .concat();
    let mut totals = SubphaseTotals::default();
    totals.add(&times);
    let subphases = totals.into_weights();
    let ids = subphases.ids.clone();
    Ok((subphases, BySubphase { scorer, ids, times }))
}

fn tasks_in(
    files: &[RankFile],
    recording: &VtRecording,
    phase: u64,
    subphases: Option<&Subphases>,
) -> Outcome<Vec<TaskRow>> {
    let tasks = files
        .iter()
        .map(|file| file.rows(phase, subphases))
        .collect::<Result<Vec<_>, _>>()?
        .concat();
    let mut blocks = KnownBlocks::default();
    let mut seen = std::collections::HashMap::new();
    for task in &tasks {
        let file = recording.file(task.rank.unwrap_or(0) as usize).display();
        if task.weight < 0.0 {
            return Err(Failure::input(format!(
                "{file}: phase {phase}: task {}: its time of {} is negative",
                task.id, task.weight
            )));
        }
        if let Some(block) = &task.details.block {
            let describe = |rank| recording.file(rank as usize).display().to_string();
            blocks
                .admit(block, task.rank.unwrap_or(0).into(), describe)
                .map_err(|cause| Failure::input(format!("phase {phase}: {cause}")))?;
        }
        if let Some(first) = seen.insert(&task.id, task.rank.unwrap_or(0)) {
            return Err(Failure::input(format!(
                "{file}: phase {phase}: the id {} is repeated from rank {first}",
                task.id
            )));
        }
    }
    Ok(tasks)
}

impl Results {
    fn table(&self) -> Vec<Vec<String>> {
        let speed_up = |time: f64| {
            format!("{:.3}", if time > 0.0 { self.runs[0].total_time / time } else { 1.0 })
        };
        let header = ["balancing", "total time", "speed-up", "tasks moved", "bytes moved"]
            .into_iter()
            .chain(self.runs[0].blocks_copied.map(|_| "blocks copied"))
            .chain(self.runs[0].cut.map(|_| "total cut"))
            .map(String::from)
            .collect();
        let runs = self.runs.iter().map(|run| {
            [
                run.algo.clone(),
                figure(run.total_time),
                speed_up(run.total_time),
                run.tasks_moved.to_string(),
                BinaryBytes(run.bytes_moved).to_string(),
            ]
            .into_iter()
            .chain(run.blocks_copied.map(|copies| copies.to_string()))
            .chain(run.cut.map(figure))
            .collect()
        });
        [header]
            .into_iter()
            .chain(runs)
            .chain([vec!["floor".into(), figure(self.floor), speed_up(self.floor)]])
            .collect()
    }
}
