//! Planning from its first reduction to the plan that it settles on.

use super::best::Best;
use super::course::{Course, Phase};
use super::details::HeldDetails;
use super::floor::WeightClasses;
use super::holdings::Holdings;
use super::inventory::Inventory;
use super::links::Linked;
use super::settings::Settings;
use super::target::Target;
use super::totals::{RoundTotals, TaskTotals};
use crate::collective::reduce::all_reduce_into;
use crate::error::{Error, ErrorKind, Result};
use crate::report::{Round, StopReason};
use crate::strategy::{self, Scale, Strategy};
use crate::transport::{Endpoint, Stage};

/// A longer list is counted for the floor only once rounds stall, as that takes a sort.
const COUNTED_AT_ONCE: u64 = 256;

/// One rank's part in deciding. All but the holdings are the same on every rank.
pub(crate) struct Planner<'a> {
    pub(super) endpoint: &'a Endpoint<'a>,
    pub(super) settings: &'a Settings,
    pub(super) strategy: Box<dyn Strategy>,
    pub(super) course: Course<'a>,
    first: Option<Best<'a>>,
    /// Kept from the first round that may have to be undone.
    pub(super) best: Option<Best<'a>>,
    pub(super) is_counted: bool,
    /// Whether a tight cap may yet be worked round, by moving objects trade by trade.
    pub(super) can_go_stepwise: bool,
    /// Whether the budget has fallen short of the ceiling.
    pub(super) is_rationed: bool,
    /// Of moving a task, with its block.
    pub(super) typical_cost: f64,
    pub(crate) target: Target,
    pub(crate) holdings: Holdings<'a>,
    pub(crate) tasks: TaskTotals,
    pub(crate) opening: RoundTotals,
    pub(crate) latest: RoundTotals,
    pub(crate) history: Vec<Round>,
    /// The most steps in a round by links.
    pub(crate) colours: usize,
    /// Whether a plan may be worth having for more than its balance.
    pub(super) keeps_small_gains: bool,
}

impl<'a> Planner<'a> {
    /// Collective: one reduction, which also spreads any rank's fault. With `keeps_legs`, objects
    /// can follow their descriptors. Tasks that have ids take more, and come back as a graph.
    /// `on_arrival` is called once all ranks are known to be here.
    pub(crate) async fn open(
        endpoint: &'a Endpoint<'a>,
        settings: &'a Settings,
        inventory: Inventory<'a>,
        keeps_legs: bool,
        on_arrival: impl FnOnce(),
    ) -> Result<(Self, Option<Linked<'a>>)> {
        endpoint.enter(Stage::Named("the opening reduction"));
        let tasks = TaskTotals::of(&inventory.totals, endpoint.rank, settings);
        let Inventory { rows, totals, fault, forwards, links, details } = inventory;
        let mut holdings = Holdings::new(rows, &totals, endpoint.rank, settings);
        let is_short = tasks.longest_list <= COUNTED_AT_ONCE && fault.is_none();
        let classes = if is_short {
            WeightClasses::of(&holdings.weights())
        } else {
            WeightClasses::default()
        };
        let own = ((tasks, RoundTotals::of(&holdings, settings, None)), classes);
        let with_floor =
            |((tasks, opening), classes): ((TaskTotals, RoundTotals), WeightClasses)| {
                (
                    tasks,
                    opening,
                    classes.floor(&settings.limits, endpoint.ranks, tasks.floor(settings)),
                )
            };
        let ((tasks, opening, floor), bytes_sent) =
            all_reduce_into(endpoint, own, fault, with_floor).await?;
        let mut opening = RoundTotals { bytes_sent, ..opening };
        on_arrival();
        tasks.check(&opening.levels, settings)?;

        let mut target = Target::new(tasks.mean(settings), floor, settings.options.tolerance);
        if tasks.has_details {
            if settings.options.literal {
                let cause =
                    "literal follows the paper, whose tasks have one weight and no shared blocks";
                return Err(Error::new(ErrorKind::InvalidOption, 0, cause));
            }
            let details = HeldDetails::new(
                endpoint,
                settings,
                details(),
                totals.tasks,
                &holdings.pins(),
                target,
            )
            .await?;
            target = details.summary.target;
            holdings.set_details(details);
            let own = RoundTotals::of(&holdings, settings, None);
            let (totals, bytes_sent) = all_reduce_into(endpoint, own, None, |all| all).await?;
            opening = RoundTotals { bytes_sent, ..totals };
        }
        let linked = match tasks.has_ids {
            true => Some(Linked::new(endpoint, settings, &holdings, links(), target.mean).await?),
            false => None,
        };
        let has_blocks = holdings.blocks().count > 0;
        // A rank would have to keep room for a whole bundle, whose members' blocks could differ.
        if !(settings.limits.bounds_ranks || tasks.has_ids || has_blocks) {
            let load = if tasks.has_details {
                target.mean * settings.limits.speeds.total
            } else {
                tasks.mobile_load
            };
            holdings.bundles.enable(load / endpoint.ranks as f64);
        }
        // A rank on a task's way would lack its block.
        holdings.keeps_legs = keeps_legs && !has_blocks;
        let scale = scale(settings, &tasks, &holdings, &opening, &target);
        let strategy = strategy::choose(&settings.options, scale, tasks.has_details);
        holdings.reorder(strategy.order());
        let planner = Self {
            endpoint,
            settings,
            strategy,
            course: Course::new(settings, &tasks, &opening, has_blocks),
            first: Some(Best::of(&holdings, &opening)),
            best: None,
            // Further weights are scaled to the ceiling, which must then stay.
            is_counted: tasks.longest_list <= COUNTED_AT_ONCE || opening.has_several_weights(),
            can_go_stepwise: forwards && !has_blocks,
            typical_cost: scale.cost,
            is_rationed: false,
            target,
            holdings,
            tasks,
            latest: opening.clone(),
            opening,
            history: Vec::new(),
            colours: 0,
            keeps_small_gains: false,
        };
        Ok((planner, linked))
    }

    /// Why no further round should run, if none should.
    pub(crate) fn verdict(&self) -> Option<StopReason> {
        let is_over = self.tasks.mobile == 0 || self.endpoint.ranks == 1 || self.course.is_over();
        self.target.reached(&self.latest, self.settings).or(if self.latest.interrupted {
            Some(StopReason::Interrupted)
        } else if is_over {
            Some(StopReason::NoFurtherGain)
        } else {
            (self.history.len() >= self.settings.options.rounds).then_some(StopReason::RoundLimit)
        })
    }

    /// Ends planning, with every task back where it began.
    pub(crate) fn abandon(&mut self) {
        if let Some(first) = self.first.take() {
            first.restore(&mut self.holdings, &mut self.latest, &mut self.history);
        }
    }

    /// Settles on the best plan, and names the stop by it.
    pub(super) fn conclude(&mut self, mut reason: StopReason) -> StopReason {
        use StopReason::{
            BudgetSpent, FloorReached, GainTooSmall, NoFurtherGain, NotWorthwhile, ToleranceMet,
        };
        // Cut short while the bulk still spreads, a later call can go on from where this one is.
        let is_finishing = matches!(self.course.phase(), Phase::Finishing { .. });
        let returns = reason == NoFurtherGain
            || (is_finishing && !matches!(reason, ToleranceMet | FloorReached));
        if let Some(best) = self.best.take().filter(|_| returns) {
            // A promise holds only for the plan that it was checked on.
            let obstacle =
                best.obstacle.or(self.course.obstacle.filter(|&last| last != NoFurtherGain));
            if reason == NoFurtherGain {
                reason =
                    if self.is_rationed { BudgetSpent } else { obstacle.unwrap_or(GainTooSmall) };
            }
            best.restore(&mut self.holdings, &mut self.latest, &mut self.history);
        }
        let is_cut_short =
            matches!(reason, BudgetSpent | StopReason::RoundLimit | StopReason::Interrupted);
        if reason == ToleranceMet || is_cut_short {
            return reason;
        }
        let gain = self.opening.levels.max - self.latest.levels.max;
        let is_free =
            self.opening.forced() == 0 && !self.settings.options.literal && !self.keeps_small_gains;
        let is_slight = gain < self.target.margin
            && self.latest.best_gain_since(&self.opening, self.settings)
                < self.settings.options.tolerance;
        if is_free && self.latest.tasks_moved > 0 && is_slight {
            self.abandon();
            reason = NotWorthwhile;
        }
        if self.latest.forced() == 0 && self.target.is_near_floor(&self.latest) {
            FloorReached
        } else {
            reason
        }
    }
}

fn scale(
    settings: &Settings,
    tasks: &TaskTotals,
    holdings: &Holdings<'_>,
    opening: &RoundTotals,
    target: &Target,
) -> Scale {
    let (mobile, ranks) = (tasks.mobile.max(1) as f64, settings.nodes.ranks() as f64);
    let (speed, blocks) = (settings.limits.speeds.total / ranks, holdings.blocks());
    let (load, heaviest_sum) = match &holdings.details {
        Some(details) => {
            (target.mean * speed * ranks, tasks.heaviest_sum.max(details.summary.heaviest_sum))
        }
        None => (tasks.mobile_load, tasks.heaviest_sum),
    };
    // Where ranks hold few blocks, most trades copy one, and one copy lets many tasks follow.
    let block = blocks.bytes as f64 / blocks.count.max(1) as f64;
    Scale {
        weight: load / mobile,
        large_weight: heaviest_sum / ranks,
        cost: tasks.mobile_bytes as f64 / mobile + block + 1.0,
        overload: (opening.levels.max.max(target.mean) - target.mean) * speed,
        tolerated: target.margin * speed,
        has_blocks: blocks.count > 0,
    }
}
