//! The numbers that steer planning by load, each with what more of it buys and costs.

use super::tuning;

// Which round comes next.
tuning! {
    /// The share of the overload that a round must remove not to count as a stall. More ends the
    /// bulk sooner, and leaves more to the dearer finish.
    LEAST_GAIN: f64 = 0.1;
    /// The share that it must remove for its kind of partners to be kept. More leaves the node, and
    /// starts to choose partners, sooner: fewer rounds for more traffic.
    QUICK_GAIN: f64 = 0.25;
    /// Slow rounds within nodes before load may cross the network. More trades rounds for bytes there.
    NODE_STALLS: usize = 3;
    /// Slow rounds of Greedy or SortedGreedy before refine takes over. More costs rounds and moves.
    DEAL_STALLS: usize = 3;
    /// Idle rounds at tolerance 0 before the finish. Each new sample of tasks may hold a trade.
    EXACT_STALLS: usize = 10;
    /// Rounds that load may be passed along a fixed graph with no gain. More reaches farther room.
    LONGEST_WAIT: usize = 32;
    /// On an open schedule, a pair within the tolerance over this is even. More moves more guests.
    EVEN_GAP_DIVISOR: usize = 4;
    /// The heaviest rank's surplus over the lightest's deficit, from which colours spread it faster
    /// than chosen partners do. More saves moves, and takes rounds.
    CONCENTRATED: f64 = 3.0;
    /// Up to this many tasks a rank, partners come from auctions: dearer rounds that pack better.
    AUCTION_TASKS: u64 = 32;
    /// Above this many ranks, two tasks a rank are only swapped. Among fewer, auctions mend what
    /// moves spoil.
    SWAP_ONLY_RANKS: u64 = 64;
    /// Failed rounds of moves that a limit forces, before objects travel trade by trade. Fewer
    /// saves rounds, and sends more objects twice.
    ATTEMPTS_BEFORE_STEPWISE: usize = 3;
    /// Over the number of ranks, the attempts to make room for a stuck rank. More may end lower.
    ROOM_EFFORT: usize = 128;
    /// Bounds on those attempts, each of which takes two rounds. The upper one holds for moves that
    /// a limit forces too.
    FEWEST_ATTEMPTS: usize = 2;
    MOST_ATTEMPTS: usize = 12;
}

// Partners.
tuning! {
    /// Ranks that a reduction names at each end. More spares scans, and lengthens every reduction.
    NAMED_RANKS: usize = 32;
    /// Steps in a round between named ranks. More saves rounds, but goes by older loads.
    NAMED_STEPS: usize = 3;
    /// Classes of heavy ranks, and of light ones, in a scan. More match better, in longer messages.
    SCAN_CLASSES: usize = 16;
    /// Heavy ranks in an auction, and their tasks in all. More save rounds, at work on every rank.
    AUCTION_RANKS: usize = 128;
    AUCTION_SHOWN: usize = 1024;
    /// Bids kept for a heavy rank besides its match. More match more ranks, in longer messages.
    SPARE_BIDS: usize = 3;
    /// Ranks that make room for each that is stuck. More open more gaps, and move more tasks.
    ROOM_MAKERS: f64 = 4.0;
    /// The largest share of all ranks that makes room. More opens more gaps, but leaves fewer
    /// partners to take what they give.
    MOST_ROOM_MAKERS: f64 = 0.5;
    /// The share of the lightest rank's room that a rank needs to draw load along a fixed graph.
    /// More sends load farther, to larger gaps.
    DRAWING_ROOM: f64 = 0.5;
}

// The price of a byte moved, as the weight that moving a typical task must gain.
tuning! {
    /// The first price is at least this share of a rank's heaviest task, and at most this share of
    /// the largest surplus. Higher prices move fewer bytes, in more rounds.
    FIRST_PRICE_OF_HEAVIEST: f64 = 0.5;
    FIRST_PRICE_OF_SURPLUS: f64 = 0.5;
    /// The last price is at most this share of the tolerance, and of a typical weight. Higher
    /// prices leave more to the finish.
    LAST_PRICE_OF_TOLERANCE: f64 = 0.25;
    LAST_PRICE_OF_WEIGHT: f64 = 0.0625;
    /// The share by which the price falls each round. More saves rounds, and moves more bytes.
    PRICE_CUT: f64 = 0.5;
    /// How many times it falls after a round that moved nothing. More saves idle rounds, and may
    /// pass the price at which the cheapest trades begin.
    IDLE_CUTS: i32 = 2;
    /// The share of the first price that is left where any price is paid, to decide between equal
    /// trades. More saves bytes in the finish, and forgoes its smallest gains.
    TIE_BREAK: f64 = 1e-7;
    /// With shared blocks the first price is this many times higher, and falls by this share: a
    /// block copied for a small gain stays, since all its tasks would have to leave again.
    BLOCK_PREMIUM: f64 = 2.0;
    BLOCK_PRICE_CUT: f64 = 0.3;
    /// Typical moves that a rank above the ceiling is charged. More ends in fewer, dearer rounds.
    OVERLOAD_FEE: f64 = 1.0;
    /// The share of a move's price that any hop costs. It keeps guests from changing places idly.
    HOP_FEE: f64 = 1.0 / 1024.0;
    /// The share of a typical move's price that even an empty task costs, to the same end.
    TASK_FEE: f64 = 1.0 / 4096.0;
    /// Loads at which ranks price what a budget can buy. More aim it better, in longer messages.
    BUDGET_RUNGS: usize = 32;
    /// The share of a budget's surplus that goes to all ranks, and not only to the heavy ones.
    BUDGET_FOR_ALL: f64 = 0.5;
}

// Refine's search. More of each finds better trades, in more time.
tuning! {
    /// Tasks of each kind, own and guest, that a side puts up.
    CANDIDATES: usize = 12;
    /// The last tasks of the sweep, which the search may take back.
    RECONSIDERED: usize = 2;
    /// Subsets tried in a pass, and passes.
    SEARCH_SUBSETS: usize = 1024;
    SEARCH_PASSES: usize = 4;
    /// Heavy tasks that are each tried against many light ones.
    HEAVY_TRIES: usize = 4;
}

// Packing's search. More of each finds better trades, in more time, unless it says otherwise.
tuning! {
    /// Up to this many tasks, every division is tried.
    EXACT_TASKS: usize = 9;
    /// Tasks among which all swaps are tried in a pass, and passes.
    SWAPPED_TASKS: usize = 28;
    PACKING_PASSES: usize = 4;
    /// Blocks that one meeting looks at, and choices of blocks that it tries with real tasks.
    BLOCKS_SEEN: usize = 10;
    BLOCK_TRIES: usize = 32;
    /// The most of those blocks that one choice changes. Time grows as their number to this power.
    BLOCK_CHANGES: u32 = 3;
    /// Tasks of each side whose swaps are tried one by one, to name a stop. More can promise for
    /// longer lists that no swap would help, in time that grows as its square.
    CHECKED_TASKS: usize = 2048;
    /// Of a long list, a rank brings this many times its surplus, and a sample of this many tasks.
    OFFERED_SURPLUS: f64 = 1.5;
    OFFERED_SAMPLE: usize = 64;
    /// With less than this share of a limit free, whole lists come to be swapped in bulk.
    LITTLE_ROOM: f64 = 0.05;
    /// The span of a task's random cost while ranks make room, in its own weights. More strays
    /// further from a plan that is stuck.
    NUDGE: f64 = 4.0;
}

// What packing's search pays for a state that it must not end in. Each is far more than the last, so
// that the search can work its way out of any of them.
tuning! {
    /// For each mean load by which a side passes the highest time allowed. Less lets the search
    /// cross such states to better ones, and more often end in one, which wastes the meeting.
    RISE_PENALTY: f64 = 1e2;
    /// For leaving all of a limit's excess. Less lets balance and bytes delay what a limit forces.
    BREACH_PENALTY: f64 = 1e5;
    /// For a trade that a limit forbids. Less lets mending one limit hide that it breaks another.
    FORBIDDEN_PENALTY: f64 = 1e7;
    /// How many times the giving side's excess counts. Above 1, a drained rank passes tasks on
    /// through another; more puts its relief further ahead of its partner's.
    GIVER_URGENCY: f64 = 2.0;
}

// Long lists.
tuning! {
    /// Up to this many tasks, a list is handled whole. More ends more even, in more time.
    SHORT_LIST: usize = 2048;
    /// A bundle's most weight, as a share of a load. More plans faster, in coarser pieces.
    BUNDLE_WEIGHT: f64 = 1.0 / 512.0;
    /// That many times more with several weights, where a meeting looks at every descriptor.
    BUNDLE_COARSENING: f64 = 4.0;
    /// A task whose other weights are below this share is bundled apart from mixed ones. Purer
    /// bundles shift one weight more cheaply.
    BUNDLE_IMPURITY: f64 = 0.25;
}
