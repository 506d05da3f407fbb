//! What a rank has measured in one step.

use crate::collective::id_map::IdMap;
use crate::error::{Error, ErrorKind};
use crate::plan::tasks::inventory::Inventory;
use crate::task::{MOST_WEIGHTS, Task};

type Reader<'a, Argument, Output> = Box<dyn Fn(Argument) -> Output + 'a>;

/// It has at hand only what every step needs.
pub(crate) struct Step<'a> {
    /// Those of the tasks up to the first that has none.
    pub(crate) ids: Vec<u64>,
    pub(crate) first_seconds: Vec<f64>,
    /// A row of `further_width` for each task, where a step has several phases.
    pub(crate) further_seconds: Vec<f64>,
    pub(crate) further_width: usize,
    pub(crate) parent: Reader<'a, usize, Option<u64>>,
    /// Sums the bytes of the links to other ids than the rank's own.
    pub(crate) leaving_bytes: Box<dyn Fn(&IdMap) -> f64 + 'a>,
    /// Takes the rank. Its weights are the seconds.
    pub(crate) inventory: Reader<'a, usize, Inventory<'a>>,
    /// The caller's reason to refuse the call.
    pub(crate) fault: Option<Error>,
}

impl<'a> Step<'a> {
    pub(crate) fn of<T: Task>(tasks: &'a [T]) -> Self {
        // One too many, to be refused.
        let further = |task: &'a T| task.further_weights().take(MOST_WEIGHTS);
        let further_width = tasks.iter().map(|task| further(task).count()).max().unwrap_or(0);
        let row = |task| further(task).chain(std::iter::repeat(0.0)).take(further_width);
        let leaving_bytes = |own: &IdMap| {
            let links = tasks.iter().flat_map(T::task_links);
            links.filter(|link| own.get(link.0).is_none()).map(|link| link.1).sum()
        };
        let mut ids = Vec::with_capacity(tasks.len());
        ids.extend(tasks.iter().map_while(T::global_id));
        Self {
            ids,
            first_seconds: tasks.iter().map(T::weight).collect(),
            further_seconds: tasks.iter().flat_map(row).collect(),
            further_width,
            parent: Box::new(|task| tasks[task].task_parent()),
            leaving_bytes: Box::new(leaving_bytes),
            inventory: Box::new(|rank| Inventory::of(tasks, rank)),
            fault: None,
        }
    }

    /// Phases count from 0.
    #[inline]
    pub(super) fn seconds(&self, task: usize, phase: usize) -> f64 {
        match phase.checked_sub(1) {
            None => self.first_seconds[task],
            Some(further) => self.further_seconds[task * self.further_width + further],
        }
    }

    pub(super) fn check(&self, rank: usize) -> Result<(), Error> {
        let invalid = |task, cause: String| {
            Err(Error::new(ErrorKind::InvalidTask, rank, cause).about_task(task))
        };
        if let Some(fault) = &self.fault {
            return Err(fault.clone());
        }
        if self.ids.len() < self.first_seconds.len() {
            return invalid(
                self.ids.len(),
                "it has no id, by which its history is kept".to_owned(),
            );
        }
        if self.further_width >= MOST_WEIGHTS {
            return invalid(0, format!("tasks have more than the limit of {MOST_WEIGHTS} times"));
        }
        for (all, width) in [(&self.first_seconds, 1), (&self.further_seconds, self.further_width)]
        {
            if let Some(at) = all.iter().position(|seconds| !(0.0..=f64::MAX).contains(seconds)) {
                let (id, seconds) = (self.ids[at / width], all[at]);
                let cause = format!(
                    "with the id {id}, it took {seconds} seconds; times must be finite and not negative"
                );
                return invalid(at / width, cause);
            }
        }
        Ok(())
    }
}
