//! What one V-cycle is asked to heed.

/// A cycle heeds only links and loads at first, since every further demand distorts its search. A
/// demand is added once a plan has missed it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Demands {
    /// The time that no rank should pass.
    pub(crate) ceiling: f64,
    /// Whether the limits on what a rank holds are constraints.
    pub(crate) keeps_bounds: bool,
    /// Whether the tasks of a shared block merge with each other first, and each copy is counted.
    pub(crate) keeps_blocks: bool,
    pub(crate) is_connected: bool,
    /// What a byte moved costs beyond its price, to stay within a budget.
    pub(crate) surcharge: f64,
    /// Whether moves stop where the budget ends, whatever that leaves undone.
    pub(crate) stops_at_budget: bool,
}

impl Demands {
    pub(crate) fn plain(ceiling: f64) -> Self {
        Self {
            ceiling,
            keeps_bounds: false,
            keeps_blocks: false,
            is_connected: false,
            surcharge: 0.0,
            stops_at_budget: false,
        }
    }
}
