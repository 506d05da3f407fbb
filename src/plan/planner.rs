//! What all stages share: the tasks, the target, and the placement so far.

use super::accept::Offer;
use super::aim::Target;
use super::aim::floor::{self, COUNTED_WHOLE, WeightClasses};
use super::given_up::GivenUp;
use super::graph::{Cut, LastPlan, Linked, Placement, Survey, Unchanged};
use super::settings::Settings;
use super::snapshot::Snapshot;
use super::tasks::details::HeldDetails;
use super::tasks::holdings::Holdings;
use super::tasks::inventory::Inventory;
use super::totals::{RoundTotals, TaskTotals};
use crate::collective::reduce::all_reduce_into;
use crate::error::{Error, ErrorKind, Result};
use crate::report::Round;
use crate::transport::{Endpoint, Stage};

/// One rank's part in deciding. All but the holdings and the graph are the same on every rank.
pub(crate) struct Planner<'a> {
    pub(super) endpoint: &'a Endpoint<'a>,
    /// With only the limits that can bind.
    pub(crate) settings: &'a Settings,
    /// Before anything moves.
    pub(super) first: Snapshot<'a>,
    /// Whether objects may travel trade by trade, to get round a tight cap.
    pub(super) can_go_stepwise: bool,
    pub(crate) target: Target,
    pub(crate) holdings: Holdings<'a>,
    pub(crate) tasks: TaskTotals,
    pub(crate) latest: RoundTotals,
    pub(crate) history: Vec<Round>,
    /// One of these two where the tasks are a graph. The placement is empty without the graph.
    pub(crate) unchanged: Option<Unchanged>,
    pub(crate) linked: Option<Linked<'a>>,
    pub(crate) placement: Placement,
    pub(super) given_up: GivenUp,
}

impl<'a> Planner<'a> {
    /// Collective: one reduction, which also spreads any rank's fault. With `keeps_legs`, objects
    /// can follow their descriptors. Tasks that are a graph take more.
    /// `on_arrival` is called once all ranks are known to be here.
    pub(crate) async fn open(
        endpoint: &'a Endpoint<'a>,
        settings: &'a Settings,
        inventory: Inventory<'a>,
        keeps_legs: bool,
        last: Option<LastPlan>,
        on_arrival: impl FnOnce(),
    ) -> Result<Self> {
        endpoint.enter(Stage::Named("the opening reduction"));
        let hosts = settings.hosts(endpoint);
        // Tasks that are in no part yet count as in one that works.
        let holder = match hosts.are_parts() {
            true => endpoint.rank,
            false => (0..hosts.parts).find(|&part| settings.speed(part) > 0.0).unwrap_or(0),
        };
        let tasks = TaskTotals::of(&inventory.totals, endpoint.rank, settings.speed(holder));
        let Inventory { source, totals, fault, forwards, links, details, positions, .. } =
            inventory;
        let mut holdings = Holdings::new(source, &totals, holder, settings);
        let is_short = tasks.longest_list <= COUNTED_WHOLE && fault.is_none();
        let classes = if is_short {
            WeightClasses::of(&holdings.weights())
        } else {
            WeightClasses::default()
        };
        let own = ((tasks, RoundTotals::of(&holdings, settings, None)), classes);
        let speeds = settings.speeds_of(0);
        let with_floor =
            |((tasks, opening), classes): ((TaskTotals, RoundTotals), WeightClasses)| {
                (tasks, opening, classes.floor(speeds, hosts.parts, tasks.first.floor(speeds)))
            };
        let ((tasks, opening, floor), bytes_sent) =
            all_reduce_into(endpoint, own, fault, with_floor).await?;
        let mut opening = RoundTotals { bytes_sent, ..opening };
        on_arrival();
        tasks.check(&opening.times, settings)?;

        let mut target = Target::new(tasks.first.mean(speeds), floor, settings.options.tolerance);
        let least = floor::negligible(&target, settings, tasks.longest_list);
        let is_uneven = tasks.has.details || !hosts.are_parts() || !opening.is_even(settings);
        if tasks.longest_list > COUNTED_WHOLE && tasks.first.heaviest > least && is_uneven {
            let (targets, own) = (std::slice::from_mut(&mut target), |_| holdings.weights());
            opening.bytes_sent =
                floor::raise(endpoint, settings, 0, targets, &[least], &own).await?;
        }
        if tasks.has.details {
            if settings.options.literal {
                let cause =
                    "literal follows the paper, whose tasks have one weight and no shared blocks";
                return Err(Error::new(ErrorKind::InvalidOption, 0, cause));
            }
            let details = HeldDetails::new(
                endpoint,
                settings,
                details(),
                &holdings.side,
                &holdings.pins(),
                target,
                tasks.longest_list,
            )
            .await?;
            target = details.summary.target;
            holdings.set_details(details);
            let own = RoundTotals::of(&holdings, settings, None);
            let (totals, bytes_sent) = all_reduce_into(endpoint, own, None, |all| all).await?;
            opening = RoundTotals { bytes_sent, ..totals };
        }
        let worst = tasks.worst_case(holdings.blocks(), hosts.parts);
        let settings = settings.binding(&worst, &mut opening.breaches);
        let (mut linked, mut unchanged) = (None, None);
        if tasks.has.graph() {
            let positions = tasks.has.derived_links().then_some(positions);
            let survey = Survey::new(endpoint, &holdings, links.read(), positions).await?;
            match last.filter(|last| survey.matches(last)) {
                Some(last) => unchanged = Some(survey.into_unchanged(last)),
                None => {
                    linked =
                        Some(Linked::new(endpoint, settings, &holdings, survey, &target).await?)
                }
            }
        }
        let has_blocks = holdings.blocks().count > 0;
        // A rank would have to keep room for a whole bundle, whose members' blocks could differ.
        if !(settings.limits.restrict_ranks() || tasks.has.graph() || has_blocks) {
            let load = if tasks.has.details {
                target.mean * settings.limits.speeds.total
            } else {
                tasks.mobile_load
            };
            holdings.bundles.enable(load / endpoint.ranks as f64);
        }
        // A rank on a task's way would lack its block.
        holdings.keeps_legs = keeps_legs && !has_blocks;
        Ok(Self {
            endpoint,
            settings,
            first: Snapshot::of(&holdings, &opening),
            can_go_stepwise: forwards && !has_blocks,
            target,
            holdings,
            tasks,
            latest: opening,
            history: Vec::new(),
            placement: linked.as_ref().map(Linked::first_placement).unwrap_or_default(),
            linked,
            unchanged,
            given_up: GivenUp::default(),
        })
    }

    pub(crate) fn opening(&self) -> &RoundTotals {
        &self.first.totals
    }

    /// Before and after, where tasks have links.
    pub(crate) fn cuts(&self) -> Option<[Cut; 2]> {
        let linked = self.linked.as_ref().filter(|linked| linked.has_links());
        linked
            .map(|linked| [linked.first_cut, self.placement.cut])
            .or_else(|| Some([self.unchanged.as_ref()?.last.cut?; 2]))
    }

    /// The warning, if a much cheaper plan was given up.
    pub(crate) fn cheaper_plan(&self) -> Option<String> {
        self.given_up.warning(
            &self.offer(&self.latest, &self.placement),
            self.target.ceiling,
            self.settings,
        )
    }

    pub(super) fn can_move(&self) -> bool {
        self.tasks.mobile > 0 && self.settings.nodes.ranks() > 1
    }

    /// Collective. The reduction that ends a round.
    pub(super) async fn reduce(&self, holdings: &Holdings<'_>) -> Result<RoundTotals> {
        self.reduce_totals(self.totals_of(holdings)).await
    }

    pub(super) fn totals_of(&self, holdings: &Holdings<'_>) -> RoundTotals {
        RoundTotals::of(holdings, self.settings, Some((self.target.mean, self.target.ceiling)))
    }

    /// Collective.
    pub(super) async fn reduce_totals(&self, own: RoundTotals) -> Result<RoundTotals> {
        self.endpoint.enter(Stage::RoundEnd { round: self.history.len() });
        let (totals, bytes_sent) = all_reduce_into(self.endpoint, own, None, |all| all).await?;
        Ok(RoundTotals { bytes_sent, ..totals })
    }

    /// Records and logs a round that led to `totals`.
    pub(super) fn end_round(&mut self, totals: RoundTotals) {
        let (loads, task_hops) = (totals.loads(self.settings), totals.hops - self.latest.hops);
        self.history.push(Round {
            discrepancy: loads.discrepancy,
            imbalance: loads.imbalance,
            task_hops,
            payload_bytes: 0,
            control_bytes: totals.bytes_sent - self.latest.bytes_sent,
        });
        self.latest = totals;
        let (rank, round, side) = (self.endpoint.rank, self.history.len(), &self.holdings.side);
        tracing::debug!(rank, "round {round}: load {}, {} guests", side.load.value(), side.guests);
        if rank == 0 {
            let imbalance = loads.imbalance;
            tracing::info!(rank, "round {round}: max/mean {imbalance:.4}, {task_hops} task hops");
        }
    }

    /// Counts all rounds beyond the first `count` as part of the last of those.
    pub(super) fn join_rounds_beyond(&mut self, count: usize) {
        for later in self.history.split_off(count.min(self.history.len())) {
            let last = self.history.last_mut().expect("there is a round");
            *last = Round {
                task_hops: last.task_hops + later.task_hops,
                control_bytes: last.control_bytes + later.control_bytes,
                ..later
            };
        }
    }

    /// Collective. The tasks must be a graph.
    pub(super) async fn measure(&self, holders: Vec<u32>) -> Result<Placement> {
        self.linked.as_ref().expect("the tasks are a graph").measure(holders).await
    }

    pub(super) fn offer<'t>(&self, totals: &'t RoundTotals, placement: &Placement) -> Offer<'t> {
        let by_load = Offer::by_load(totals);
        match self.linked.as_ref().filter(|linked| linked.has_links()) {
            Some(linked) => {
                let is_starved = totals.each_weight()[0].min < linked.starving_time(&self.target);
                let starved_ranks = totals.empty_ranks + u64::from(is_starved);
                let minor_components = if self.settings.options.connected {
                    placement.cut.minor_components
                } else {
                    0
                };
                let cost = linked.cost(&placement.cut, totals.bytes_by_distance());
                Offer { cost, starved_ranks, minor_components, ..by_load }
            }
            None => by_load,
        }
    }

    /// Ends planning with the plan of `snapshot`.
    pub(super) fn return_to(&mut self, snapshot: &Snapshot<'a>) {
        snapshot.restore(&mut self.holdings, &mut self.latest, &mut self.history);
    }

    /// Ends planning, with every task back where it began.
    pub(crate) fn abandon(&mut self) {
        self.first.restore(&mut self.holdings, &mut self.latest, &mut self.history);
        self.placement = self.linked.as_ref().map(Linked::first_placement).unwrap_or_default();
        self.given_up = GivenUp::default();
    }
}
