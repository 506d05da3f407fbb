//! Meetings, partners, auctions and the budget's shares, each against a plain recomputation.

use std::collections::BTreeMap;
use std::rc::Rc;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::auction::{self, Obstacle};
use super::budget;
use super::controller::{Controller, Mode};
use super::meeting::Context;
use super::partners::{self, Partners};
use super::rounds::typical;
use crate::nodes::Nodes;
use crate::plan::planner::Planner;
use crate::plan::settings::Settings;
use crate::plan::tasks::holdings::Holdings;
use crate::plan::tasks::inventory::Inventory;
use crate::plan::totals::RoundTotals;
use crate::schedule::{Meeting, Schedule, Scope};
use crate::strategy::{self, Needs};
use crate::testing::Reordering;
use crate::transport::in_process;
use crate::{Algorithm, Options, SharedBlock, Task};

/// Its weights are whole numbers, so that their sums are exact in any order.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Item {
    weight: f64,
    second: Option<f64>,
    bytes: u64,
    block: Option<SharedBlock>,
}

impl Task for Item {
    fn weight(&self) -> f64 {
        self.weight
    }

    fn bytes(&self) -> u64 {
        self.bytes
    }

    fn further_weights(&self) -> impl Iterator<Item = f64> {
        self.second.into_iter()
    }

    fn shared_block(&self) -> Option<SharedBlock> {
        self.block
    }
}

fn items(random: &mut ChaCha8Rng, ranks: usize, most: usize) -> Vec<Vec<Item>> {
    let on_rank = |_| {
        let count = random.random_range(1..=most);
        let item = |_| {
            let (weight, bytes) = (random.random_range(1..60).into(), random.random_range(0..40));
            Item { weight, bytes, ..Item::default() }
        };
        (0..count).map(item).collect()
    };
    (0..ranks).map(on_rank).collect()
}

fn load(items: &[Item]) -> f64 {
    items.iter().map(Task::weight).sum()
}

/// Runs `program` on each rank, as the first round in this `mode` would begin.
fn in_a_round<O>(
    ranks: &[Vec<Item>],
    options: Options,
    mode: Mode,
    program: impl AsyncFn(&Context<'_>, &mut Holdings<'_>, &RoundTotals) -> O,
) -> Vec<O> {
    let nodes = Rc::new(Nodes::blocks(ranks.len(), 3));
    let settings = Settings::new(options, nodes, Schedule::Auto { seed: 0 });
    in_process::run(ranks.iter().collect(), &mut Reordering::new(1), async |endpoint, tasks| {
        let inventory = Inventory::of(tasks, endpoint.rank);
        let mut planner =
            Planner::open(&endpoint, &settings, inventory, false, None, || ()).await.unwrap();
        let (settings, has_details) = (planner.settings, planner.tasks.has.details);
        let strategy = strategy::choose(&settings.options, typical(&planner), has_details);
        planner.holdings.reorder(strategy.order());
        let mut controller = Controller::new(settings, &planner.tasks, &planner.latest);
        controller.mode = mode;
        let (_, goal) = controller.next(&planner.target, &planner.latest, true);
        let context =
            Context { endpoint: &endpoint, settings, strategy: &*strategy, goal: &goal, round: 0 };
        program(&context, &mut planner.holdings, &planner.latest).await
    })
}

#[test]
fn meetings_lose_no_task_and_keep_the_totals_that_a_recount_gives() {
    for seed in 0..20 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut ranks = items(&mut random, 7, 40);
        for item in ranks.iter_mut().flatten() {
            let id = random.random_range(0..30);
            item.block = (seed % 4 == 2).then(|| SharedBlock::new(id, id));
            item.second = (seed % 4 == 3).then(|| random.random_range(0..9).into());
        }
        let algorithm = if seed % 4 == 0 { Algorithm::Sorted } else { Algorithm::Refine };
        let options = Options::new().algorithm(algorithm);
        let options = if seed % 3 == 0 { options.max_tasks_per_rank(25) } else { options };
        let held = in_a_round(&ranks, options, Mode::Bulk, async |context, holdings, _| {
            let (Settings { schedule, nodes, .. }, rank) =
                (context.settings, context.endpoint.rank);
            for round in 0..3 {
                for meeting in schedule.meetings(nodes, rank, round, Scope::Everywhere) {
                    context.meet(holdings, meeting).await;
                }
            }
            holdings.list_for(Needs::All, 0.0);
            let keys: Vec<_> = holdings.list().iter().map(|task| task.key).collect();
            let within = |distance: i8| -> Vec<Item> {
                let near =
                    keys.iter().filter(|key| nodes.distance(key.origin as usize, rank) <= distance);
                near.map(|key| ranks[key.origin as usize][key.index as usize]).collect()
            };
            let ([own, node, all], side) = ([0, 1, 2].map(within), holdings.side);
            let bytes = |items: &[Item]| items.iter().map(Task::bytes).sum::<u64>();
            let loads = [side.own_load, side.node_load, side.load].map(|sum| sum.value());
            assert_eq!(loads, [load(&own), load(&node), load(&all)]);
            assert_eq!(
                [side.mobile, side.guests],
                [all.len(), all.len() - own.len()].map(|count| count as u64)
            );
            assert_eq!(side.memory.held, bytes(&all));
            assert_eq!(holdings.guest_bytes, bytes(&all) - bytes(&own));
            assert_eq!(holdings.foreign_bytes, bytes(&all) - bytes(&node));
            let blocks =
                all.iter().filter_map(|item| item.block).map(|block| (block.id, block.bytes));
            assert_eq!(side.memory.blocks, BTreeMap::from_iter(blocks).values().sum::<u64>());
            let second: f64 = all.iter().filter_map(|item| item.second).sum();
            let kept: f64 = holdings.details.iter().flat_map(|details| details.loads()).sum();
            assert!((kept - second).abs() <= 1e-9 * second, "{kept} for {second}");
            keys
        });
        assert!((0..).zip(&held).any(|(rank, keys)| keys.iter().any(|key| key.origin != rank)));
        let mut keys = held.concat();
        keys.sort_unstable();
        keys.dedup();
        assert_eq!([keys.len(), held.concat().len()], [ranks.concat().len(); 2]);
    }
}

#[test]
fn partners_by_load_agree_and_pair_each_heavy_rank_with_light_ones() {
    // A reduction names the heavy ones among few ranks, and a scan numbers them among many.
    for (seed, count) in (0..8).zip([5, 20, 100, 150].into_iter().cycle()) {
        let ranks = items(&mut ChaCha8Rng::seed_from_u64(seed), count, 30);
        let found =
            in_a_round(&ranks, Options::new(), Mode::Bulk, async |context, holdings, totals| {
                let found =
                    partners::find(context, holdings, Partners::ByLoad, totals, seed >= 4).await;
                (load(&ranks[context.endpoint.rank]) > context.goal.ceiling, found.unwrap().0)
            });
        for (rank, (is_heavy, meetings)) in found.iter().enumerate() {
            assert!(meetings.is_sorted_by(|one, next| one.step < next.step), "{meetings:?}");
            assert!(!(*is_heavy && meetings.is_empty()), "rank {rank} of {count} meets none");
            for &Meeting { step, peer } in meetings {
                assert!(found[peer].1.contains(&Meeting { step, peer: rank }));
                assert_ne!(found[peer].0, *is_heavy);
            }
        }
    }
}

#[test]
fn an_auction_finds_no_trade_only_where_trying_every_move_and_swap_finds_none() {
    let mut verdicts = [0; 2];
    for seed in 0..200 {
        let ranks = items(&mut ChaCha8Rng::seed_from_u64(seed), 2 + seed as usize % 3, 3);
        let loads: Vec<f64> = ranks.iter().map(|items| load(items)).collect();
        let max = loads.iter().copied().fold(0.0, f64::max);
        let helps = |heavy: usize, other: usize| {
            let taken = || ranks[other].iter().map(Task::weight).chain([0.0]);
            let mut shifts =
                ranks[heavy].iter().flat_map(|given| taken().map(|back| given.weight - back));
            shifts.any(|shift| shift > 0.0 && loads[other] + shift < max)
        };
        let mut heaviest = (0..ranks.len()).filter(|&rank| loads[rank] == max);
        let has_trade = heaviest.any(|heavy| (0..ranks.len()).any(|other| helps(heavy, other)));
        let options = Options::new().tolerance(0.0);
        let found = in_a_round(&ranks, options, Mode::Finish, async |context, holdings, _| {
            auction::hold(context, holdings).await.unwrap()
        });
        for (rank, (meeting, findings)) in found.iter().enumerate() {
            assert_eq!(findings.obstacle != Obstacle::NoTrade, has_trade, "seed {seed}");
            let back = meeting.map(|meeting| found[meeting.peer].0.map(|back| back.peer));
            assert!(back.is_none_or(|back| back == Some(rank)));
        }
        let is_met = |rank: usize| loads[rank] == max && found[rank].0.is_some();
        assert!(!has_trade || (0..ranks.len()).any(is_met), "seed {seed}");
        verdicts[usize::from(has_trade)] += 1;
    }
    assert!(verdicts.iter().all(|&count| count >= 20), "{verdicts:?}");
}

#[test]
fn a_budget_is_shared_so_that_all_ranks_reach_the_lowest_load_that_it_buys() {
    let (counts, bytes) = ([400_u64, 330, 250, 120, 60, 40], 10);
    let ranks =
        counts.map(|count| vec![Item { weight: 1.0, bytes, ..Item::default() }; count as usize]);
    let cost = |count: u64, level: u64| count.saturating_sub(level) * bytes;
    for budget in [0, 95, 700, 1234, 3000, 3740, 5000] {
        let options = Options::new().max_moved_bytes(budget);
        let shares = in_a_round(&ranks, options, Mode::Bulk, async |context, holdings, totals| {
            let Context { endpoint, settings, goal, .. } = *context;
            let max = totals.times.max;
            let short_at = budget::share(endpoint, &settings.limits, holdings, goal, max, budget);
            (short_at.await.unwrap(), holdings.side.allowance.total)
        });
        // The mean is 200, so a rank of 201 tasks is below the ceiling.
        let buys =
            |level: &u64| counts.iter().map(|&count| cost(count, *level)).sum::<u64>() <= budget;
        let level = (201..).find(buys).unwrap();
        assert!(shares.iter().map(|share| share.1).sum::<u64>() <= budget);
        for (count, (short_at, allowance)) in counts.into_iter().zip(shares) {
            assert_eq!(short_at.map_or(201, |time| time as u64), level, "a budget of {budget}");
            assert!(allowance >= cost(count, level), "{allowance} of {budget} for {count} tasks");
        }
    }
}
