//! Lets the ranks of a group each try the problem that its leader has, and keeps the best.

use crate::partition::Problem;
use crate::partition::initial::cost_from_scratch;
use crate::partition::presets::{Preset, bisecting_work};
use crate::partition::solve::{Solution, Try};
use crate::seed::mix;
use crate::transport::{Endpoint, Tag};

pub(in crate::plan::graph) struct Tries<'a> {
    pub(in crate::plan::graph) endpoint: &'a Endpoint<'a>,
    /// The ranks that take part, the leader first.
    pub(in crate::plan::graph) team: Vec<usize>,
    pub(in crate::plan::graph) preset: &'a Preset,
    pub(in crate::plan::graph) is_finest: bool,
    pub(in crate::plan::graph) seed: u64,
}

impl Tries<'_> {
    /// All of the team call this. The leader has the problem, and gets the labels and the estimated cost
    /// of a partition from scratch, as a ratio to theirs.
    pub(in crate::plan::graph) async fn run(
        &self,
        problem: Option<&Problem>,
    ) -> Option<(Solution, Option<f64>)> {
        let (endpoint, (&leader, helpers)) = (self.endpoint, self.team.split_first()?);
        let slot = self.team.iter().position(|&rank| rank == endpoint.rank)?;
        if slot > 0 {
            let problem: Option<Problem> = endpoint.receive(leader, Tag::Pair).await;
            endpoint.send(leader, Tag::Pair, &self.solve(&problem?, slot));
            return None;
        }
        let problem = problem.filter(|problem| problem.parts.open().next().is_some());
        let message = crate::codec::encode(&problem);
        helpers.iter().for_each(|&helper| endpoint.send_bytes(helper, Tag::Pair, message.clone()));
        let (mut solutions, mut estimate) = self.solve(problem?, 0);
        for &helper in helpers {
            let (more, theirs): (Vec<Solution>, Option<f64>) =
                endpoint.receive(helper, Tag::Pair).await;
            solutions.extend(more);
            estimate = estimate.or(theirs);
        }
        let best = solutions
            .into_iter()
            .reduce(|best, next| if next.beats(&best) { next } else { best })?;
        let scratch_cost_ratio = estimate.map(|cost| cost / (best.cut + best.moves));
        Some((best, scratch_cost_ratio))
    }

    /// Makes the tries that fall to one `slot` of the team. When repartitioning, the last only estimates
    /// the cost from scratch.
    fn solve(&self, problem: &Problem, slot: usize) -> (Vec<Solution>, Option<f64>) {
        let Self { preset, is_finest, .. } = *self;
        let bisecting = bisecting_work(
            problem.graph.len() as u64,
            problem.graph.links.len() as u64,
            problem.parts.open().count(),
        );
        let has_scratch_tries =
            problem.parts.allowance.is_none() && bisecting <= preset.most_bisecting;
        let (mut solutions, mut estimate) = (Vec::new(), None);
        for number in (slot..preset.tries).step_by(self.team.len()) {
            let attempt = Try { problem, preset, is_finest, seed: mix(self.seed, number as u64) };
            if preset.is_from_scratch
                || has_scratch_tries && number % 2 == 1 && number + 1 < preset.tries
            {
                solutions.push(attempt.partition_from_scratch());
            } else if number + 1 < preset.tries {
                solutions.push(attempt.repartition());
            } else {
                estimate = Some(cost_from_scratch(problem, self.seed));
            }
        }
        (solutions, estimate)
    }
}
