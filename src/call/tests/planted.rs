//! Random inputs whose good answer is planted: a grid of square tiles, one for each rank. Each hardship
//! is derived from the tiles, so they are balanced and meet every limit.

use std::collections::BTreeSet;

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::links::{cut_of, graph};
use super::*;
use crate::Simulator;

/// How many times the planted answer's cost a plan may have.
const BOUND: f64 = 1.3;
const HORIZON: f64 = 1000.0;

#[derive(Clone, Copy, Debug)]
enum Start {
    OneRank,
    Shuffled,
    Dealt,
}

struct Planted {
    ranks: Vec<Vec<Object>>,
    /// The same tasks in their tiles, by rank and position in `ranks`.
    tiles: Vec<Vec<(usize, usize)>>,
    options: Options,
    random: ChaCha8Rng,
}

impl Planted {
    /// There are about `across`² tiles, of about `side`² tasks.
    fn draw(seed: u64, across: usize, side: usize, starts: &[Start]) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let [across, down, side] = [across, across, side].map(|n| n + random.random_range(0..2));
        let (count, width) = (across * down, across * side);
        let cells = 0..count * side * side;
        let tile = |cell: usize| cell / width / side * across + cell % width / side;
        let mut homes: Vec<usize> = cells.clone().map(|cell| cell % count).collect();
        match starts[seed as usize % starts.len()] {
            Start::OneRank => homes.fill(0),
            Start::Shuffled => homes.shuffle(&mut random),
            Start::Dealt => {}
        }
        let (mut tiles, mut listed) = (vec![Vec::new(); count], vec![0; count]);
        for (cell, &home) in homes.iter().enumerate() {
            tiles[tile(cell)].push((home, listed[home]));
            listed[home] += 1;
        }
        let below = cells.clone().skip(width).map(|cell| (cell - width, cell, 1.0));
        let beside = cells.filter(|cell| cell % width > 0).map(|cell| (cell - 1, cell, 1.0));
        let ranks = graph(count, homes, below.chain(beside));
        Self { ranks, tiles, options: Options::new().horizon(HORIZON).seed(seed), random }
    }

    fn tile_size(&self) -> u64 {
        self.tiles[0].len() as u64
    }

    fn answer(&self) -> Vec<Vec<Object>> {
        let task = |&(rank, index): &(usize, usize)| self.ranks[rank][index].clone();
        self.tiles.iter().map(|tile| tile.iter().map(task).collect()).collect()
    }

    fn with(self, change: impl FnOnce(Options) -> Options) -> Self {
        Self { options: change(self.options.clone()), ..self }
    }

    fn each_task(mut self, mut change: impl FnMut(&mut Object)) -> Self {
        self.ranks.iter_mut().flatten().for_each(&mut change);
        self
    }

    /// Draws the weights, and scales them so that every tile weighs the same.
    fn with_uneven_weights(mut self) -> Self {
        for tile in &self.tiles {
            let drawn: Vec<f64> = tile.iter().map(|_| self.random.random_range(0.2..5.0)).collect();
            let load: f64 = drawn.iter().sum();
            for (&(rank, index), weight) in tile.iter().zip(drawn) {
                self.ranks[rank][index].weight = weight / load;
            }
        }
        self
    }

    fn bytes_moved(&self, ranks: &[Vec<Object>]) -> u64 {
        let blocks = |ranks: &[Vec<Object>]| -> BTreeSet<_> {
            let tasks = ranks.iter().enumerate().flat_map(|(rank, tasks)| {
                tasks.iter().filter_map(move |task| Some((rank, task.block?)))
            });
            tasks.map(|(rank, block)| (rank, block.id, block.bytes)).collect()
        };
        let copies: u64 = blocks(ranks).difference(&blocks(&self.ranks)).map(|copy| copy.2).sum();
        moved(ranks).map(Task::bytes).sum::<u64>() + copies
    }

    /// Requires the limits, the planted balance within the tolerance, no rank far from a tile's count,
    /// and about the planted cost.
    #[track_caller]
    fn assert_matched(self) {
        let (options, answer, mut ranks) = (&self.options, self.answer(), self.ranks.clone());
        let report = Simulator::new(options.clone()).balance(&mut ranks).unwrap();
        let about = format!("seed {}: {report:?}", options.seed);
        let case = Case { ranks: self.ranks.clone(), options: options.clone(), ranks_per_node: 1 };
        case.assert_conserved(&ranks);
        let highest = case.extremes(&answer).0 * (1.0 + options.tolerance.max(1e-3));
        assert!(case.extremes(&ranks).0 <= highest, "{about}");
        let least = options.min_tasks_per_rank.unwrap_or(0).max(self.tile_size() / 2);
        let most = options.max_tasks_per_rank.unwrap_or(self.tile_size() * 2);
        assert!(ranks.iter().all(|own| (least..=most).contains(&(own.len() as u64))), "{about}");
        assert!(self.bytes_moved(&ranks) <= options.max_moved_bytes.unwrap_or(u64::MAX), "{about}");
        let cost = |ranks| HORIZON * cut_of(ranks).0 + self.bytes_moved(ranks) as f64;
        assert!(cost(&ranks) <= BOUND * cost(&answer), "{} for {about}", cost(&answer));
    }
}

const ANY: &[Start] = &[Start::OneRank, Start::Shuffled, Start::Dealt];
const SCATTERED: &[Start] = &[Start::Shuffled, Start::Dealt];

#[test]
fn many_ranks_with_less_room_than_a_task() {
    for seed in 0..2 {
        Planted::draw(seed, 17, 4, SCATTERED).with(|own| own.tolerance(0.03)).assert_matched();
    }
}

#[test]
fn uneven_weights_at_tolerance_0() {
    for seed in 0..3 {
        let planted = Planted::draw(seed, 3, 16, ANY).with_uneven_weights();
        planted.with(|own| own.tolerance(0.0)).assert_matched();
    }
}

#[test]
fn fast_ranks_that_a_count_holds_back() {
    for seed in 0..3 {
        let planted = Planted::draw(seed, 3, 16, ANY);
        let speeds: Vec<f64> =
            (0..planted.ranks.len()).map(|rank| [4.0, 1.0, 1.0][rank % 3]).collect();
        let most = planted.tile_size();
        planted.with(|own| own.speeds(speeds).max_tasks_per_rank(most)).assert_matched();
    }
}

#[test]
fn a_least_count_and_blocks_that_cross_the_links() {
    for seed in 0..3 {
        Planted::draw(seed, 3, 32, ANY).with(|own| own.min_tasks_per_rank(1)).assert_matched();
        let block = |task: &Object| SharedBlock::new(task.index as u64 % 7, 1);
        let planted = Planted::draw(seed, 3, 32, ANY);
        planted.each_task(|task| task.block = Some(block(task))).assert_matched();
    }
}

#[test]
fn a_budget_that_just_pays_for_the_answer() {
    for seed in 0..3 {
        let planted = Planted::draw(seed, 3, 20, ANY);
        let budget = planted.bytes_moved(&planted.answer());
        planted.with(|own| own.max_moved_bytes(budget)).assert_matched();
    }
}

#[test]
fn slack_that_could_collect_in_a_few_ranks() {
    for seed in 0..3 {
        Planted::draw(seed, 3, 12, ANY).each_task(|task| task.weight = 0.0).assert_matched();
        Planted::draw(seed, 7, 5, ANY).with(|own| own.tolerance(0.05)).assert_matched();
    }
}

#[test]
fn a_block_for_each_task_with_links_and_without() {
    for seed in 0..3 {
        let planted = || {
            let own_block = |task: &mut Object| task.block = Some(SharedBlock::new(task.id(), 3));
            Planted::draw(seed, 3, 20, ANY).each_task(own_block)
        };
        planted().assert_matched();
        planted().each_task(|task| task.links = None).assert_matched();
    }
}

#[test]
fn weights_of_any_size() {
    for (seed, weight) in (0..).zip([1e-320, 1e-30, 1e300]) {
        Planted::draw(seed, 2, 10, ANY).each_task(|task| task.weight = weight).assert_matched();
    }
}
