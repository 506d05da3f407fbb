//! The descriptors that a rank holds as planning goes on, and running totals over them.

use std::rc::Rc;

use super::bundles::Bundles;
use super::details::{BlockTotals, HeldDetails};
use super::inventory::{Inventory, RankTotals, TaskSource};
use super::list::List;
use super::unlisted::Unlisted;
use crate::limits::{Allowance, Memory, Side};
use crate::migrate::routes::Leg;
use crate::nodes::Nodes;
use crate::plan::settings::Settings;
use crate::strategy::details::{Columns, Details};
use crate::strategy::{Needs, Order};
use crate::sum::Sum;
use crate::task::{Descriptor, TaskInfo};

pub(crate) struct Holdings<'a> {
    nodes: &'a Nodes,
    list: List,
    unlisted: Unlisted<'a>,
    /// By position, own tasks that left without being listed. Empty if none did.
    departed: Vec<bool>,
    pub(crate) bundles: Bundles,
    /// Only where tasks have further weights or shared blocks.
    pub(crate) details: Option<Box<HeldDetails>>,
    pub(crate) side: Side,
    /// As the call began.
    pub(crate) first_side: Side,
    /// Whether permitted trades led here, and not a placement that was taken on whole.
    pub(crate) is_traded: bool,
    pub(crate) guest_load: Sum,
    pub(crate) guest_bytes: u64,
    /// The part of `guest_bytes` that began on another node.
    pub(crate) foreign_bytes: u64,
    pub(crate) hops: u64,
    /// Whether objects are to follow their descriptors, and the routes for that so far.
    pub(crate) keeps_legs: bool,
    pub(crate) legs: Vec<Leg>,
    /// The fewest edges to room that this round's partners have led to.
    pub(crate) nearest_room: u32,
}

impl<'a> Holdings<'a> {
    pub(crate) fn new(
        source: Box<dyn TaskSource + 'a>,
        totals: &RankTotals,
        rank: usize,
        settings: &'a Settings,
    ) -> Self {
        let load = totals.mobile_load.plus(totals.pinned_load);
        let bytes = totals.mobile_bytes + totals.pinned_bytes;
        let speed = settings.speed(rank);
        let side = Side {
            rank: rank as u32,
            speed,
            load,
            pinned_load: totals.pinned_load.value(),
            pinned: totals.pinned as u64,
            own_load: load,
            node_load: load,
            mobile: totals.mobile(),
            memory: Memory {
                held: bytes,
                pinned: totals.pinned_bytes,
                peak: bytes,
                ..Memory::default()
            },
            allowance: Allowance::UNLIMITED,
            edges_to_work: if speed > 0.0 { 0 } else { u32::MAX },
            edges_to_room: u32::MAX,
            ..Side::default()
        };
        Self {
            nodes: &settings.nodes,
            list: List::new(Order::Arrival, Vec::new()),
            unlisted: Unlisted::new(source, totals.tasks),
            departed: Vec::new(),
            bundles: Bundles::default(),
            details: None,
            side,
            first_side: side,
            is_traded: true,
            guest_load: Sum::default(),
            guest_bytes: 0,
            foreign_bytes: 0,
            hops: 0,
            keeps_legs: false,
            legs: Vec::new(),
            nearest_room: u32::MAX,
        }
    }

    /// After a trade, only once tasks have been listed again.
    pub(crate) fn list(&self) -> &[Descriptor] {
        self.list.tasks()
    }

    /// In no order.
    pub(crate) fn guests(&self) -> impl Iterator<Item = &Descriptor> {
        self.list.iter().filter(|task| task.key.origin != self.side.rank)
    }

    /// The first weights of the rank's tasks, but for those that stay where no work is done.
    pub(crate) fn weights(&self) -> Vec<f64> {
        let counted =
            self.first_tasks().into_iter().filter(|task| self.side.speed > 0.0 || !task.pinned);
        counted.map(|task| task.weight).collect()
    }

    pub(crate) fn set_details(&mut self, details: HeldDetails) {
        details.update(&mut self.side);
        self.first_side = self.side;
        self.details = Some(Box::new(details));
    }

    /// Beside `tasks`, which must be held here.
    pub(crate) fn details_of(&self, tasks: &[Descriptor]) -> Option<Details> {
        self.details.as_ref().map(|details| details.of(tasks))
    }

    /// Notes the details of tasks that are about to arrive.
    pub(crate) fn learn(&mut self, tasks: &[Descriptor], columns: &Columns) {
        self.details.iter_mut().for_each(|details| details.learn(tasks, columns));
    }

    /// Of all ranks, as the call began.
    pub(crate) fn blocks(&self) -> BlockTotals {
        self.details.as_ref().map(|details| details.summary.blocks).unwrap_or_default()
    }

    /// The first weight's load.
    pub(crate) fn load(&self) -> f64 {
        self.side.load.value().max(self.side.pinned_load)
    }

    /// What migration starts from: the rank's tasks, and the blocks that it ends with.
    pub(crate) fn bytes_to_start(&self) -> u64 {
        self.first_side.memory.held + self.side.memory.blocks
    }

    /// By position. Empty if no task is pinned.
    pub(crate) fn pins(&self) -> Vec<bool> {
        let tasks = if self.side.pinned > 0 { self.first_tasks() } else { Vec::new() };
        tasks.iter().map(|task| task.pinned).collect()
    }

    pub(crate) fn first_tasks(&self) -> Vec<TaskInfo> {
        self.unlisted.source.all()
    }

    /// Takes on a placement that was decided before any task was listed.
    pub(crate) fn resettle(&mut self, leaving: &[Descriptor], arriving: Vec<Descriptor>) {
        self.departed = vec![false; self.first_side.tasks() as usize];
        leaving.iter().for_each(|task| self.departed[task.key.index as usize] = true);
        self.account(leaving.iter(), -1);
        self.account(arriving.iter(), 1);
        self.side.memory.largest_received =
            arriving.iter().map(|task| task.bytes).max().unwrap_or(0);
        self.list.sort_in(arriving);
        self.is_traded = false;
    }

    /// Goes on from `placed`, a snapshot that has [resettled](Self::resettle).
    pub(crate) fn adopt(&mut self, placed: Self) {
        let old = std::mem::replace(self, Self { is_traded: true, ..placed });
        self.unlisted = old.unlisted;
    }

    /// Goes on from `first`, a snapshot in which nothing has moved. The hops so far still count.
    pub(crate) fn start_again(&mut self, first: Self) {
        let old = std::mem::replace(self, Self { hops: self.hops, ..first });
        self.unlisted = Unlisted::new(old.unlisted.source, self.first_side.tasks() as usize);
    }

    /// Where things stand, enough to route by or to return to.
    pub(crate) fn snapshot(&self) -> Self {
        Self {
            list: List::new(Order::Arrival, self.guests().copied().collect()),
            unlisted: Unlisted::new(Inventory::of::<f64>(&[], 0).source, 0),
            departed: Vec::new(),
            bundles: Bundles::default(),
            details: self.details.clone(),
            legs: Vec::new(),
            ..*self
        }
    }

    /// Ends the rounds at `snapshot`, which was taken after so many `legs`.
    pub(crate) fn return_to(&mut self, snapshot: Self, legs: usize) {
        self.legs.truncate(legs);
        let (bundles, legs) = (std::mem::take(&mut self.bundles), std::mem::take(&mut self.legs));
        let old = std::mem::replace(self, Self { bundles, legs, ..snapshot });
        self.unlisted = old.unlisted;
    }

    /// Ends planning. Returns the guests, and perhaps others.
    pub(crate) fn take_guests(&mut self) -> Vec<Descriptor> {
        self.list.take_guests(self.side.rank, self.side.guests)
    }

    pub(crate) fn reorder(&mut self, order: Order) {
        self.list.reorder(order);
    }

    /// Lists the tasks that a strategy `needs`, the surplus being the load above `mean`. Returns
    /// the vector that sorting has done with: fresh memory takes longer to touch than a list takes
    /// to arrive in it.
    pub(crate) fn list_for(&mut self, needs: Needs, mean: f64) -> Vec<Descriptor> {
        match needs {
            Needs::Guests => self.list.settle(),
            Needs::Surplus if self.departed.is_empty() && self.details.is_none() => {
                let surplus = (self.first_side.load.value() - mean * self.side.speed).max(0.0);
                self.list.sort_in(self.unlisted.draw(surplus, &mut self.bundles));
            }
            Needs::Surplus | Needs::All => return self.list_all(),
        }
        Vec::new()
    }

    fn list_all(&mut self) -> Vec<Descriptor> {
        if let Some(details) = self
            .details
            .as_mut()
            .filter(|details| self.bundles.is_enabled() && details.own.width > 0)
            && let Some(source) = self.unlisted.take_long_list()
        {
            let (list, sums) = self.bundles.list_by_kind(source, &details.own);
            details.bundled = Rc::new(sums);
            return self.list.sort_in(list);
        }
        let mut drawn = self.unlisted.draw_all();
        if !self.departed.is_empty() {
            drawn.retain(|task| !self.departed[task.key.index as usize]);
        }
        self.list.sort_in(drawn)
    }

    /// The listed tasks at `positions`.
    pub(crate) fn at(&self, positions: &[u32]) -> impl ExactSizeIterator<Item = Descriptor> {
        let list = self.list();
        positions.iter().map(|&position| list[position as usize])
    }

    /// `given` are rising positions in the list, and `taken` come in its order.
    pub(crate) fn trade(&mut self, given: Vec<u32>, taken: Vec<Descriptor>) {
        let mut list = std::mem::replace(&mut self.list, List::new(Order::Arrival, Vec::new()));
        let tasks = list.tasks();
        self.account(given.iter().map(|&position| &tasks[position as usize]), -1);
        let (mut hops, mut largest) = (self.hops, self.side.memory.largest_received);
        let note = |task: &&Descriptor| {
            hops += u64::from(task.key.tasks());
            largest = largest.max(task.bytes);
        };
        self.account(taken.iter().inspect(note), 1);
        (self.hops, self.side.memory.largest_received) = (hops, largest);
        list.trade(given, taken);
        self.list = list;
    }

    fn account<'t>(&mut self, tasks: impl Iterator<Item = &'t Descriptor>, sign: i64) {
        // Own tasks, guests from this node, and guests from others.
        let mut kinds = [(0_i64, Sum::default(), 0_i64); 3];
        let rank = self.side.rank as usize;
        for task in tasks {
            let kind = usize::from(task.origin() != rank)
                + usize::from(!self.nodes.together(task.origin(), rank));
            let (count, load, bytes) = &mut kinds[kind];
            *count += sign * i64::from(task.key.tasks());
            load.add(task.weight * sign as f64);
            *bytes += task.bytes as i64 * sign;
            if let Some(details) = &mut self.details {
                details.account(task.key, sign);
            }
        }
        let [own, near, far] = kinds;
        let side = &mut self.side;
        side.mobile = side.mobile.wrapping_add_signed(own.0 + near.0 + far.0);
        side.guests = side.guests.wrapping_add_signed(near.0 + far.0);
        side.own_load = side.own_load.plus(own.1);
        side.node_load = side.node_load.plus(own.1).plus(near.1);
        self.guest_load = if side.guests == 0 {
            Sum::default()
        } else {
            self.guest_load.plus(near.1).plus(far.1)
        };
        side.load = side.own_load.plus(self.guest_load);
        self.details.iter().for_each(|details| details.update(side));
        self.guest_bytes = self.guest_bytes.wrapping_add_signed(near.2 + far.2);
        self.foreign_bytes = self.foreign_bytes.wrapping_add_signed(far.2);
        side.memory.held = side.memory.held.wrapping_add_signed(own.2 + near.2 + far.2);
        side.memory.peak = if side.memory.is_stepwise {
            side.memory.held
        } else {
            self.first_side.memory.held + self.guest_bytes
        };
    }
}
