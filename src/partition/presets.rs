//! The work that a V-cycle does at each effort. The numbers are in [`crate::tuning::links`].

use crate::options::Effort;
use crate::tuning::links as tuning;

/// How the boundaries of one level are refined.
#[derive(Clone, Copy)]
pub(crate) struct Refiners {
    /// Each round gathers new regions.
    pub(crate) rounds: usize,
    /// The sweeps of annealing, and its first temperature as a multiple of the gain scale.
    pub(crate) sweeps: usize,
    pub(crate) temperature: f64,
    /// A factor on the penalty on overload. Few rounds need a high one to leave little to rebalance.
    pub(crate) penalty_scale: f64,
    /// The passes of FM, which flatten boundaries that annealing leaves tilted.
    pub(crate) fm_passes: usize,
}

impl Refiners {
    /// Later rounds are cooler.
    pub(crate) fn in_round(self, round: usize) -> Self {
        let cooling = 1.0 - *tuning::COOLING * round as f64 / self.rounds as f64;
        Self { temperature: self.temperature * cooling, ..self }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Preset {
    pub(crate) is_from_scratch: bool,
    /// The coarsest level has so many vertices for each part, and at least so many in all.
    pub(crate) coarsest_per_part: usize,
    pub(crate) least_coarsest: usize,
    /// One problem has at most so many parts, and more form groups.
    pub(crate) most_parts: usize,
    /// The least vertices of a problem that is partitioned into groups, and of one group's parts.
    pub(crate) group_vertices: usize,
    pub(crate) least_in_group: usize,
    /// A cluster has this many members, times the root of the factor by which the graph must yet shrink.
    pub(crate) cluster_size: f64,
    /// The tries at the coarsest level, which run on as many ranks at once.
    pub(crate) tries: usize,
    /// Tries that share a rank may bisect so many vertices for each task, counted on each level of bisection.
    pub(crate) try_work: f64,
    /// The tries at each bisection within one of those.
    pub(crate) bisections: usize,
    /// Some tries of any cycle start from scratch, if vertices times levels of bisection are at most this.
    pub(crate) most_bisecting: usize,
    /// The sweeps of annealing in each step of diffusion.
    pub(crate) diffusion_sweeps: usize,
    pub(crate) coarsest: Refiners,
    pub(crate) between: Refiners,
    pub(crate) finest: Refiners,
    /// The rounds between and on the finest level in a fresh partition, whose boundaries need not shift far.
    pub(crate) fresh_rounds: [usize; 2],
}

/// The vertices that recursive bisection into so many `parts` sees, counted on each of its levels. On a
/// dense graph the ends of `links` count instead.
pub(crate) fn bisecting_work(vertices: u64, links: u64, parts: usize) -> usize {
    vertices.max(links / *tuning::DENSE_DEGREE) as usize
        * parts.next_power_of_two().ilog2() as usize
}

impl Preset {
    /// For a cycle that starts from a placement.
    pub(crate) fn of(effort: Effort) -> Self {
        match effort {
            Effort::Quick => Self::quick(),
            Effort::Normal => Self::normal(),
            Effort::Thorough => Self::thorough(),
        }
    }

    pub(crate) fn for_scratch(mut self) -> Self {
        let sizes =
            [&mut self.coarsest_per_part, &mut self.least_coarsest, &mut self.least_in_group];
        for vertices in sizes {
            *vertices = (*vertices as f64 * *tuning::SCRATCH_COARSEST) as usize;
        }
        self.is_from_scratch = true;
        self.between.fm_passes = *tuning::SCRATCH_FM_PASSES;
        self.finest.fm_passes = *tuning::SCRATCH_FM_PASSES;
        self
    }

    /// For a cycle from scratch whose moves cost nothing. No rank need see all parts to map them to
    /// ranks, so it partitions deep, as Gottesbüren and others do: into a few groups, and those further
    /// as the graph uncoarsens.
    pub(crate) fn fresh(self) -> Self {
        let preset = self.for_scratch();
        let share = |share: f64| (share * preset.least_coarsest as f64) as usize;
        Self {
            most_parts: *tuning::FRESH_MOST_PARTS,
            group_vertices: share(*tuning::FRESH_GROUP_VERTICES),
            least_in_group: share(*tuning::FRESH_LEAST_IN_GROUP),
            between: Refiners { rounds: self.fresh_rounds[0], ..preset.between },
            finest: Refiners { rounds: self.fresh_rounds[1], ..preset.finest },
            ..preset
        }
    }

    fn normal() -> Self {
        let between = Refiners {
            rounds: *tuning::ROUNDS,
            sweeps: *tuning::SWEEPS,
            temperature: *tuning::TEMPERATURE,
            penalty_scale: 1.0,
            fm_passes: 0,
        };
        Self {
            is_from_scratch: false,
            coarsest_per_part: *tuning::COARSEST_PER_PART,
            least_coarsest: *tuning::LEAST_COARSEST,
            most_parts: *tuning::MOST_PARTS,
            group_vertices: *tuning::GROUP_VERTICES,
            least_in_group: *tuning::LEAST_COARSEST,
            cluster_size: *tuning::CLUSTER_SIZE,
            tries: *tuning::TRIES,
            try_work: *tuning::TRY_WORK,
            bisections: *tuning::BISECTIONS,
            most_bisecting: *tuning::MOST_BISECTING,
            diffusion_sweeps: *tuning::DIFFUSION_SWEEPS,
            coarsest: Refiners {
                sweeps: *tuning::COARSEST_SWEEPS,
                temperature: *tuning::COARSEST_TEMPERATURE,
                ..between
            },
            between,
            finest: Refiners {
                rounds: *tuning::FINEST_ROUNDS,
                sweeps: *tuning::FINEST_SWEEPS,
                temperature: *tuning::FINEST_TEMPERATURE,
                ..between
            },
            fresh_rounds: [*tuning::ROUNDS, *tuning::FRESH_ROUNDS],
        }
    }

    fn quick() -> Self {
        let normal = Self::normal();
        Self {
            coarsest_per_part: *tuning::QUICK_COARSEST_PER_PART,
            least_coarsest: *tuning::QUICK_LEAST_COARSEST,
            least_in_group: *tuning::QUICK_LEAST_COARSEST,
            cluster_size: *tuning::QUICK_CLUSTER_SIZE,
            tries: *tuning::QUICK_TRIES,
            most_bisecting: *tuning::QUICK_MOST_BISECTING,
            diffusion_sweeps: *tuning::QUICK_DIFFUSION_SWEEPS,
            coarsest: Refiners {
                sweeps: *tuning::QUICK_COARSEST_SWEEPS,
                penalty_scale: *tuning::QUICK_PENALTY_SCALE,
                ..normal.coarsest
            },
            between: Refiners {
                rounds: *tuning::QUICK_ROUNDS,
                sweeps: *tuning::QUICK_SWEEPS,
                penalty_scale: *tuning::QUICK_PENALTY_SCALE,
                ..normal.between
            },
            finest: Refiners {
                rounds: *tuning::QUICK_ROUNDS,
                sweeps: *tuning::QUICK_FINEST_SWEEPS,
                temperature: *tuning::QUICK_FINEST_TEMPERATURE,
                penalty_scale: *tuning::QUICK_FINEST_PENALTY_SCALE,
                ..normal.finest
            },
            ..normal
        }
    }

    fn thorough() -> Self {
        let normal = Self::normal();
        Self {
            coarsest_per_part: *tuning::THOROUGH_COARSEST_PER_PART,
            least_coarsest: *tuning::THOROUGH_LEAST_COARSEST,
            least_in_group: *tuning::THOROUGH_LEAST_COARSEST,
            fresh_rounds: [*tuning::THOROUGH_ROUNDS; 2],
            try_work: f64::INFINITY,
            bisections: *tuning::THOROUGH_BISECTIONS,
            // A whole cycle from scratch follows in any case.
            most_bisecting: 0,
            diffusion_sweeps: *tuning::THOROUGH_DIFFUSION_SWEEPS,
            coarsest: Refiners {
                sweeps: *tuning::THOROUGH_COARSEST_SWEEPS,
                temperature: *tuning::THOROUGH_COARSEST_TEMPERATURE,
                fm_passes: *tuning::THOROUGH_COARSEST_FM_PASSES,
                ..normal.coarsest
            },
            between: Refiners {
                rounds: *tuning::THOROUGH_ROUNDS,
                sweeps: *tuning::THOROUGH_SWEEPS,
                temperature: *tuning::THOROUGH_TEMPERATURE,
                ..normal.between
            },
            finest: Refiners {
                rounds: *tuning::THOROUGH_FINEST_ROUNDS,
                sweeps: *tuning::THOROUGH_FINEST_SWEEPS,
                temperature: *tuning::THOROUGH_FINEST_TEMPERATURE,
                ..normal.finest
            },
            ..normal
        }
    }
}
