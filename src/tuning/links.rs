//! The numbers that steer planning by links, and the preset of each effort. `scripts/vary-tuning`
//! shows what each is worth.
//!
//! Penalties and temperatures are multiples of the *gain scale*, which is a typical boundary move's
//! gain or loss, and amounts of load are multiples of the mean vertex weight. So they suit any graph
//! and level.

use super::tuning;

// These choose the stages that run.
tuning! {
    /// With this share of all load on one rank, only a cycle from scratch is tried.
    COLD_START: f64 = 0.9;
    /// With this share of the links cut that a random placement cuts, a cycle from scratch comes first.
    SCATTERED_START: f64 = 0.5;
    /// Unless that leaves less than this share of the cost, the present placement gets a cycle too.
    CLEAR_WIN: f64 = 0.5;
    /// Where moving all tasks costs less than this share of the cut, a cycle from scratch is worth its time.
    CHEAP_MOVES: f64 = 0.06;
    /// So it is where this share of the tasks moves anyway, since little of the start is then kept.
    MOSTLY_MOVED: f64 = 0.6;
    /// A partition from scratch is expected to keep this share of the cut between clusters. A lower
    /// share starts from scratch more often, in twice the time.
    CLUSTER_CUT_KEPT: f64 = 0.9;
    /// That cut is scaled from so many clusters a part. Fewer have odd shapes, and more scale worse.
    ESTIMATE_CLUSTERS: usize = 4;
    /// This factor on the cost is paid for fewer minor components, where some are left anyway.
    FEWER_COMPONENTS: f64 = 1.2;
    /// Up to this many tasks, pieces are counted unasked, for two more passes over the links.
    MOST_COUNTED: u64 = 2048;
}

// These choose what a further cycle from the same start heeds, and when a plan is too dear.
tuning! {
    /// Where copies make this share of a plan's cost, a cycle tries to keep shared blocks whole.
    DEAR_COPIES: f64 = 0.1;
    /// A plan that spends less than this many budgets may fit one with a surcharge on moves.
    BUDGET_REACH: f64 = 2.0;
    /// The first surcharge makes all moves cost this share of the cut. A lower one changes the plan less.
    FIRST_SURCHARGE: f64 = 0.25;
    /// Each further one is this many times higher.
    SURCHARGE_RISE: f64 = 16.0;
    /// More rises meet tighter budgets, each in the time of a cycle.
    SURCHARGE_RISES: usize = 3;
    /// More bisections leave less of the budget unused, likewise.
    SURCHARGE_BISECTIONS: usize = 2;
    /// At any tolerance, all of a plan's cost must buy at least this much of max/mean.
    LEAST_WORTH: f64 = 1e-3;
    /// Above this many times the cheapest plan's cost, a ceiling that was missed is raised for new cycles.
    WORTH_RETRYING: f64 = 1.05;
    /// Above this many times a plan's cost, the report warns that it was given up.
    MUCH_DEARER: f64 = 1.25;
    /// A rank may fall short of the mean by this many times the root of the tolerance. Less costs moves.
    SHORTFALL: f64 = 2.0;
}

// These steer coarsening.
tuning! {
    /// A vertex merges along no link below this share of its heaviest. A higher share keeps glued
    /// vertices together, and merges more slowly.
    LIGHTEST_MERGED: f32 = 0.06;
    /// Above this share of vertices left single, unlinked ones merge too, which blurs the graph.
    MOST_LEFT_SINGLE: f64 = 0.25;
    /// A level that loses less than this share of its vertices is the last.
    LEAST_SHRINKING: f64 = 0.1;
    /// A cluster weighs at most so many mean vertices of the coarsest level. Heavier clusters hide more
    /// links, and are harder to balance.
    HEAVIEST_CLUSTER: f64 = 2.2;
    /// Larger clusters save levels, and leave each level more to refine.
    MOST_MEMBERS: usize = 8;
    /// With this share of links between ranks, vertices are relocated, in the time of two levels.
    SCATTERED_LINKS: f64 = 0.5;
    /// Fewer cells a rank keep more links within one, and share the work less evenly.
    CELLS_PER_RANK: u64 = 8;
    /// A cell has at most so many vertices. A larger one takes more exchanges to grow.
    LARGEST_CELL: u64 = 256;
    /// A hub has this many times the mean number of links. A lower figure keeps more vertices out of
    /// refinement, which saves time and traffic.
    HUB_DEGREE: usize = 64;
    /// One problem has at most so many parts. More give its leader a wider view, in more time and memory.
    MOST_PARTS: usize = 128;
    /// That holds for a fresh partition. Fewer let more groups work at once, and see less of each other.
    FRESH_MOST_PARTS: usize = 16;
    /// It partitions into groups, and a group into parts, from these shares of the least coarsest level.
    /// More find flatter boundaries, in more time.
    FRESH_GROUP_VERTICES: f64 = 0.5;
    FRESH_LEAST_IN_GROUP: f64 = 0.2;
    /// Groups keep nodes of up to so many ranks whole.
    LARGEST_NODE: usize = 256;
    /// Groups of ranks are partitioned from so many vertices. More balance them more finely, in more time.
    GROUP_VERTICES: usize = 8192;
    /// Where the coarsest level is this many times too large, any vertices merge, which bounds a rank's memory.
    MOST_UNMERGED: u64 = 16;
}

// These set the penalty on overload.
tuning! {
    /// The gain scale is the median of so many vertices. More make it steadier, in more time.
    GAIN_SAMPLE: usize = 63;
    /// One mean vertex above the aim costs this multiple of the gain scale. A higher penalty leaves less
    /// to rebalance, and stiffens the boundaries.
    SQUARE_PENALTY: f64 = 0.3;
    /// On the finest level, one mean vertex above the ceiling costs this much more. It trades likewise.
    HINGE_PENALTY: f64 = 0.5;
    /// The aim is so many mean vertices below the ceiling. A lower aim leaves less to rebalance, and
    /// moves more.
    AIM_BELOW_CEILING: f64 = 1.0;
    /// The aim is at most this share of the way down to a perfect balance.
    MOST_MARGIN: f64 = 0.65;
    /// This share of a part's overload goes into its multiplier in a round. More is quicker, and swings.
    MULTIPLIER_STEP: f64 = 0.85;
}

// These steer diffusion on the coarsest level.
tuning! {
    /// The first penalty on the fullest part's overload, for one mean vertex weight, is this multiple of
    /// the gain scale. A lower one finds cheaper moves, slowly.
    FIRST_PENALTY: f64 = 0.3;
    /// The penalty rises by this factor in each step. It trades likewise.
    PENALTY_RISE: f64 = 2.0;
    /// So many steps run at the full penalty, in which only the multipliers change.
    SETTLING_STEPS: usize = 4;
    /// A higher temperature frees more boundaries, and roughens those that were smooth.
    DIFFUSION_TEMPERATURE: f64 = 0.045;
    /// A part gives to a distant one if it has so many mean vertices more overload.
    DISTANT_OVERLOAD: f64 = 1.0;
    /// A coarse level may miss a ceiling by so many mean vertices. Meeting it more closely costs cut.
    COARSE_SLACK: f64 = 1.25;
    /// Under a budget, moves are made this many times dearer in each further try.
    MIGRATION_FACTOR_RISE: f64 = 8.0;
    /// More such tries meet tighter budgets, in more time.
    BUDGET_TRIES: usize = 3;
}

// These steer partitions from scratch.
tuning! {
    /// The coarsest level has this many times the vertices that it has otherwise. More find flatter
    /// boundaries, in more time.
    SCRATCH_COARSEST: f64 = 2.5;
    /// So many passes of FM follow annealing on each finer level. They trade likewise.
    SCRATCH_FM_PASSES: usize = 1;
    /// This share of the cut of a try from scratch counts, beside one from the present placement. A
    /// lower share takes more tries from scratch, which move more.
    COARSE_CUT_KEPT: f64 = 0.97;
    /// A bisection begins on so many vertices. More see finer shapes, and fewer see further.
    BISECTED_VERTICES: usize = 40;
    /// A half may be too large by so many mean vertices. Less cuts more, and more leaves load to diffuse.
    BISECTION_SLACK: f64 = 1.0;
}

// These steer FM.
tuning! {
    /// A search goes on through so many losing moves. More climb out of deeper dips, in more time.
    LEAST_PATIENCE: f64 = 8.0;
    /// It goes on through so many more for each seed when it improves a boundary.
    BOUNDARY_PATIENCE: f64 = 1.0;
    /// It goes on through so many more for each seed when it shifts load.
    BALANCING_PATIENCE: f64 = 0.2;
    /// It gives up sooner once it has lost this multiple of the gain scale.
    DEEPEST_LOSS: f64 = 10.0;
    /// Up to this many seeds, all are weighed before each move, which packs better and is quadratic.
    MOST_SCANNED: usize = 48;
    /// So many passes go over all boundaries, within the ceilings or after a bisection.
    STRICT_PASSES: usize = 2;
}

// These steer rebalancing on the finest level.
tuning! {
    /// So many tasks a rank are gathered at first. More find cheaper moves, in more of the leader's time
    /// and memory.
    FIRST_SAMPLE: usize = 32;
    /// Each further sample has this many times the ranks, or the tasks of each.
    SAMPLE_GROWTH: usize = 4;
    /// No sample has more tasks a rank.
    LARGEST_SAMPLE: usize = 512;
    /// Nor has any but the first more tasks in all.
    MOST_SAMPLED: usize = 131_072;
    /// So many augmenting paths along boundaries are tried for a part. More find cheaper ones, in more time.
    MOST_PATHS: usize = 8;
    /// So many of those that work are compared.
    PATHS_COMPARED: usize = 2;
    /// So many paths straight to a distant part are tried too.
    DISTANT_PATHS: usize = 2;
    /// So many distant parts are tried where only a swap can help. More balance coarse tasks better.
    SWAP_PARTNERS: usize = 64;
    /// They are no longer tried once so many parts have found no path.
    MOST_FAILURES: usize = 8;
    /// At tolerance 0, a cycle comes within this share of a mean task of the floor. Less costs cut and time.
    RESOLUTION: f64 = 0.02;
    /// The tolerance is blamed for what balancing cost only if no part was over by more than this share of a rank.
    NEARLY_BALANCED: f64 = 0.25;
    /// A pass that loses less than this share of the excess is the last.
    LEAST_RELIEF: f64 = 0.1;
    /// Minor components are absorbed, and the balance restored, so many times before they are left.
    MOST_ABSORPTIONS: usize = 4;
}

// This is the preset of the normal effort. `Preset` says what each number is; more of any takes more
// time for a lower cost.
tuning! {
    COARSEST_PER_PART: usize = 24;
    LEAST_COARSEST: usize = 1200;
    TRIES: usize = 8;
    TRY_WORK: f64 = 0.25;
    /// Tries may bisect so many vertices however few the tasks.
    LEAST_TRY_WORK: f64 = 50_000.0;
    /// So many ends of links take as long as a vertex of a mesh.
    DENSE_DEGREE: u64 = 32;
    BISECTIONS: usize = 2;
    MOST_BISECTING: usize = 6500;
    DIFFUSION_SWEEPS: usize = 3;
    COARSEST_SWEEPS: usize = 8;
    ROUNDS: usize = 1;
    FINEST_ROUNDS: usize = 4;
    FRESH_ROUNDS: usize = 2;
    LAYERS: usize = 2;
    /// A band grows only from vertices with at most so many links. With more, one layer is thick enough.
    THIN_DEGREE: usize = 16;
    SWEEPS: usize = 30;
    FINEST_SWEEPS: usize = 22;
    /// A sweep that reads more than this share of the links counts as several.
    SWEEP_WORK: f64 = 0.25;
    /// Smaller clusters make more levels.
    CLUSTER_SIZE: f64 = 0.9;
    /// A higher temperature gains more from many sweeps, and less from few.
    TEMPERATURE: f64 = 0.4;
    FINEST_TEMPERATURE: f64 = 0.36;
    COARSEST_TEMPERATURE: f64 = 0.16;
    /// This share of the temperature is lost over a level's rounds. Regions move along each other's
    /// edges at once, and only a cool round mends what that spoils.
    COOLING: f64 = 0.63;
}

// The quick effort differs from the normal one in these.
tuning! {
    QUICK_COARSEST_PER_PART: usize = 20;
    QUICK_LEAST_COARSEST: usize = 600;
    QUICK_CLUSTER_SIZE: f64 = 1.6;
    QUICK_TRIES: usize = 6;
    QUICK_MOST_BISECTING: usize = 3000;
    QUICK_DIFFUSION_SWEEPS: usize = 2;
    QUICK_COARSEST_SWEEPS: usize = 2;
    QUICK_PENALTY_SCALE: f64 = 2.0;
    QUICK_ROUNDS: usize = 2;
    QUICK_SWEEPS: usize = 20;
    QUICK_FINEST_SWEEPS: usize = 10;
    QUICK_FINEST_TEMPERATURE: f64 = 0.3;
    QUICK_FINEST_PENALTY_SCALE: f64 = 1.5;
}

// The thorough effort differs from the normal one in these.
tuning! {
    THOROUGH_COARSEST_PER_PART: usize = 30;
    THOROUGH_LEAST_COARSEST: usize = 2000;
    THOROUGH_BISECTIONS: usize = 4;
    THOROUGH_DIFFUSION_SWEEPS: usize = 10;
    THOROUGH_COARSEST_SWEEPS: usize = 100;
    THOROUGH_COARSEST_TEMPERATURE: f64 = 0.2;
    THOROUGH_COARSEST_FM_PASSES: usize = 1;
    THOROUGH_ROUNDS: usize = 3;
    THOROUGH_SWEEPS: usize = 150;
    THOROUGH_TEMPERATURE: f64 = 0.45;
    THOROUGH_FINEST_ROUNDS: usize = 6;
    THOROUGH_FINEST_SWEEPS: usize = 150;
    THOROUGH_FINEST_TEMPERATURE: f64 = 0.4;
}
