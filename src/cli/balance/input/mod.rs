//! Gets each rank its tasks, and their links.

mod links;
mod origin;
mod source;
mod stream;
mod totals_row;

use std::path::Path;

use super::backend::{Backend, LocalTasks};
use super::item::{Item, Label};
use super::memory;
use crate::cli::args::{Job, Tasks};
use crate::cli::failure::{Failure, Outcome};
use crate::cli::formats::{COORDINATE_NAMES, DetailColumns, Partition, folder_of, read_partition};
use crate::cli::options::with_timeout;
use crate::cli::workload::Workload;
use links::LinkSource;
use origin::Origin;
use stream::Distributed;

pub struct Loaded<C: Backend> {
    pub ranks: usize,
    /// Of the ranks that this process runs.
    pub local_tasks: LocalTasks<C>,
    /// Where it is needed, each task's row in the input. With links, that is its id for the library.
    pub numbers: Vec<Vec<u64>>,
    /// Whether the sizes are the user's, and not the default.
    has_sizes: bool,
    pub columns: DetailColumns,
    /// On the root, for a task list.
    pub column_names: Option<String>,
    /// Likewise.
    is_assignment: bool,
}

/// Collective. Also says, on the root, where the tasks came from.
pub fn load<C: Backend>(cluster: &mut C, job: &Job) -> Outcome<(Loaded<C>, String)> {
    let (flags, ranks) = (&job.tasks, cluster.ranks());
    let (mut source, mut partition) = (None, None);
    let (origin, vertices) = cluster.broadcast(|| {
        let saved_ranks =
            flags.input.as_ref().map(dlb_mpi::checkpoint_ranks).transpose()?.flatten();
        if let Some(path) = flags.input.as_ref().filter(|_| !flags.vt_fields.is_empty())
            && (saved_ranks.is_some() || path.is_file())
        {
            return Err(Failure::input(format!(
                "--vt-fields is for a folder of vt files, and {} is not one",
                path.display()
            )));
        }
        if let Some(path) = flags
            .input
            .as_ref()
            .filter(|path| !flags.columns.is_empty() && folder_of(path).is_some())
        {
            return Err(Failure::input(format!(
                "--columns is for a task list, and {} is not one",
                path.display()
            )));
        }
        source = LinkSource::open(flags)?;
        let vertices = source.as_ref().and_then(LinkSource::vertices);
        partition = starting_partition(flags, vertices.is_some())?;
        Ok((Origin::of(flags, saved_ranks, source.as_ref(), partition.is_some(), ranks)?, vertices))
    })?;
    let (words, has_own_tasks) =
        (origin.describe(flags, source.as_ref()), matches!(origin, Origin::Links));
    if let Some(vertices) = vertices.filter(|_| has_own_tasks) {
        // A header may announce any number, and a matrix needs no line for a vertex.
        let share = vertices / cluster.processes() as u64;
        memory::check(cluster, job, cluster.ranks().unwrap_or(1), share, 0)?;
    }
    let list = if has_own_tasks { flags.links.as_ref() } else { flags.input.as_ref() };
    let mut loaded = match (list, origin) {
        (Some(path), Origin::Checkpoint { .. }) if job.output.partition.is_some() => {
            return Err(Failure::input(format!(
                "--partition is in the order of rows, and the checkpoint {} has none; use --assignment",
                path.display()
            )));
        }
        (Some(path), Origin::Checkpoint { .. }) if vertices.is_some() => {
            return Err(Failure::input(format!(
                "a graph's vertices are rows, and the checkpoint {} has none; leave out --links \
                 to use the links that it keeps, or give a table of ids",
                path.display()
            )));
        }
        (Some(path), Origin::Checkpoint { ranks: saved_ranks }) => {
            let (ranks, local_tasks) = restore(cluster, path, saved_ranks, job)?;
            let columns = columns_held(cluster, &local_tasks)?;
            Loaded { columns, ..in_order_held(cluster, job, ranks, local_tasks, true)? }
        }
        (Some(path), _) => {
            let distributed = stream::distribute(cluster, path, job, partition)?;
            let payload =
                distributed.labels.iter().fold(0, |sum, label| label.bytes.saturating_add(sum));
            memory::check(
                cluster,
                job,
                distributed.ranks,
                distributed.labels.len() as u64,
                payload,
            )?;
            let loaded = add_payloads(cluster, distributed);
            cluster.agree(loaded)?
        }
        (None, _) => {
            let ranks = cluster.ranks().ok_or_else(|| {
                Failure::input("simulate needs --ranks N, or an --input that has ranks")
            })?;
            let workload = Workload {
                ranks,
                tasks_per_rank: flags.generator.tasks_per_rank(),
                weights: flags.generator.weights(),
                mobility: flags.generator.mobility(),
                seed: job.balancing.network.seed,
            };
            let count: u64 = cluster.local_ranks(ranks).map(|rank| workload.count_on(rank)).sum();
            memory::check(cluster, job, ranks, count, count.saturating_mul(flags.payload.bytes()))?;
            let generated = generate(cluster, &workload, flags.payload.bytes());
            let local_tasks = cluster.agree(generated)?;
            in_order_held(cluster, job, ranks, local_tasks, false)?
        }
    };
    if flags.names_links() {
        loaded.has_sizes =
            cluster.broadcast(|| Ok(loaded.has_sizes || flags.payload.is_given()))?;
        links::attach(cluster, source, &mut loaded)?;
    }
    Ok((loaded, words))
}

/// The input, if it is a partition as METIS or Scotch writes them.
fn starting_partition(flags: &Tasks, has_graph: bool) -> Outcome<Option<Partition>> {
    let is_list = !flags.columns.is_empty() || flags.positions.is_some();
    let Some(path) = flags.input.as_deref().filter(|_| !is_list) else { return Ok(None) };
    let (name, remedy) = (path.display(), "if they are weights, put the header weight above them");
    if !has_graph {
        let needs = "a METIS, Scotch or Matrix Market graph, or a mesh, as --links";
        let is_named =
            path.file_stem().is_some_and(|stem| stem.to_string_lossy().ends_with("part"));
        let may_be_one = is_named || path.extension().is_some_and(|ending| ending == "map");
        match may_be_one.then(|| read_partition(path).ok()?).flatten() {
            Some(Partition { is_mapping: true, .. }) => {
                return Err(Failure::input(format!(
                    "{name} is a mapping of Scotch's, and needs {needs}"
                )));
            }
            Some(Partition { is_guess: false, .. }) if is_named => {
                tracing::warn!("{name} is read as weights; as a partition it needs {needs}");
            }
            _ => {}
        }
        return Ok(None);
    }
    let partition = read_partition(path)?;
    if partition.as_ref().is_some_and(|partition| partition.is_guess) {
        tracing::warn!("{name}: its numbers are read as the vertices' ranks; {remedy}");
    } else if !path.is_file() && !path.is_dir() {
        tracing::warn!("{name} is read as a task list; a partition must be in a file");
    }
    Ok(partition)
}

/// The names of the `held` coordinates. A checkpoint keeps none, so `--positions` may give them.
pub fn coordinate_names(job: &Job, held: usize) -> Outcome<Vec<String>> {
    let (named, periods) = (job.tasks.coordinates(), &job.balancing.periods);
    if !named.is_empty() && named.len() != held {
        let cause = format!(
            "--positions names {} columns, but the checkpoint keeps {held} coordinates",
            named.len()
        );
        return Err(Failure::input(cause));
    }
    if periods.iter().skip(held).any(|&period| period != 0.0) {
        let cause = format!(
            "--periods has {} values, but the tasks have {held} coordinates; --positions names their columns",
            periods.len()
        );
        return Err(Failure::input(cause));
    }
    let usual = || COORDINATE_NAMES[..held].iter().map(|&name| name.to_owned()).collect();
    Ok(if named.is_empty() { usual() } else { named.to_vec() })
}

/// Collective.
fn columns_held<C: Backend>(
    cluster: &mut C,
    local_tasks: &LocalTasks<C>,
) -> Outcome<DetailColumns> {
    let own = local_tasks.iter().flatten().filter_map(Item::details).map(DetailColumns::of);
    let all = cluster.gather(own.reduce(DetailColumns::union))?;
    cluster.broadcast(|| Ok(all.into_iter().fold(DetailColumns::default(), DetailColumns::union)))
}

/// Collective. Numbers tasks that come from no list of rows. Links that they have say better than
/// `has_sizes` where their sizes came from.
fn in_order_held<C: Backend>(
    cluster: &mut C,
    job: &Job,
    ranks: usize,
    local_tasks: LocalTasks<C>,
    has_sizes: bool,
) -> Outcome<Loaded<C>> {
    let columns = DetailColumns::default();
    if !job.needs_rows() {
        return Ok(Loaded {
            ranks,
            local_tasks,
            numbers: Vec::new(),
            has_sizes,
            columns,
            column_names: None,
            is_assignment: false,
        });
    }
    let saved = local_tasks.iter().flatten().next().and_then(Item::links);
    let saved = cluster.gather(saved.map(|links| links.sizes.of_tasks))?;
    let has_sizes = cluster.broadcast(|| Ok(saved.first().copied().unwrap_or(has_sizes)))?;
    let (first, _) =
        cluster.place_among(local_tasks.iter().map(|items| items.len() as u64).sum())?;
    let mut next = first..;
    let numbers =
        local_tasks.iter().map(|items| next.by_ref().take(items.len()).collect()).collect();
    Ok(Loaded {
        ranks,
        local_tasks,
        numbers,
        has_sizes,
        columns,
        column_names: None,
        is_assignment: false,
    })
}

fn restore<C: Backend>(
    cluster: &mut C,
    folder: &Path,
    saved_ranks: usize,
    job: &Job,
) -> Outcome<(usize, LocalTasks<C>)> {
    if cluster.broadcast(|| Ok(job.tasks.phase.is_some()))? {
        return Err(Failure::input(format!(
            "--phase is for a folder of vt files, and {} is a checkpoint",
            folder.display()
        )));
    }
    tracing::info!("reading the checkpoint");
    let ranks = cluster.ranks().unwrap_or(saved_ranks);
    // The other options have no bearing on a restore, and some wait for files to be read.
    let mut options = with_timeout(job.balancing.network.timeout);
    if let Some(cap) = job.balancing.max_bytes_per_rank {
        options = options.max_bytes_per_rank(cap);
    }
    let mut local_tasks = cluster.restore(options, folder, ranks)?;
    for (rank, items) in cluster.local_ranks(ranks).zip(&mut local_tasks) {
        items.iter_mut().for_each(|item| item.label.from = rank as u32);
    }
    Ok((ranks, local_tasks))
}

fn generate<C: Backend>(cluster: &C, workload: &Workload, bytes: u64) -> Outcome<LocalTasks<C>> {
    tracing::info!("generating tasks");
    let on_rank = |rank: usize| {
        let mut items = Vec::new();
        let count = workload.count_on(rank);
        items
            .try_reserve_exact(count as usize)
            .map_err(|_| Failure::other(format!("rank {rank} has no memory for {count} tasks")))?;
        for task in workload.tasks_on(rank) {
            let id = task.number.to_string().into();
            items.push(Item::new(Label {
                id,
                weight: task.weight,
                pinned: task.pinned,
                bytes,
                from: rank as u32,
            })?);
        }
        Ok(items)
    };
    cluster.local_ranks(workload.ranks).map(on_rank).collect()
}

fn add_payloads<C: Backend>(
    cluster: &C,
    Distributed {
        ranks,
        labels,
        numbers: rows,
        details,
        columns,
        has_sizes,
        column_names,
        is_assignment,
    }: Distributed,
) -> Outcome<Loaded<C>> {
    let local = cluster.local_ranks(ranks);
    let mut local_tasks: LocalTasks<C> = local.clone().map(|_| Vec::new()).collect();
    let mut numbers = vec![Vec::new(); if rows.is_empty() { 0 } else { local.len() }];
    for (label, row) in labels.iter().zip(rows) {
        numbers[label.from as usize - local.start].push(row);
    }
    let mut details_by_rank = vec![Vec::new(); if details.is_empty() { 0 } else { local.len() }];
    for (label, details) in labels.iter().zip(details) {
        details_by_rank[label.from as usize - local.start].push(details);
    }
    for label in labels {
        local_tasks[label.from as usize - local.start].push(Item::new(label)?);
    }
    // Set last and in order, so that they lie together in memory and not between payloads.
    for (item, details) in
        local_tasks.iter_mut().flatten().zip(details_by_rank.into_iter().flatten())
    {
        item.set_details(details);
    }
    Ok(Loaded { ranks, local_tasks, numbers, has_sizes, columns, column_names, is_assignment })
}
