//! Ranks' relative speeds, which turn loads into times.

#[derive(Clone, Debug)]
pub(crate) struct Speeds {
    /// `None` where all are 1.
    listed: Option<Vec<f64>>,
    pub(crate) total: f64,
    pub(crate) top: f64,
    /// Of the ranks that work.
    pub(crate) slowest: f64,
    /// Of the further weights that have their own, scaled to the same total.
    further: Vec<Self>,
}

impl Speeds {
    pub(super) fn new(listed: Option<Vec<f64>>, ranks: usize) -> Self {
        let listed = listed.filter(|speeds| speeds.iter().any(|&speed| speed != 1.0));
        let (total, top) = match &listed {
            Some(speeds) => (speeds.iter().sum(), speeds.iter().copied().fold(0.0, f64::max)),
            None => (ranks as f64, 1.0),
        };
        let slowest =
            listed.iter().flatten().copied().filter(|&speed| speed > 0.0).fold(top, f64::min);
        Self { listed, total, top, slowest, further: Vec::new() }
    }

    pub(super) fn with_further(self, lists: &[Vec<f64>]) -> Self {
        let scaled = |list: &Vec<f64>| {
            let total: f64 = list.iter().sum();
            let speeds = list.iter().map(|speed| speed / total * self.total).collect();
            Self::new(Some(speeds), list.len())
        };
        Self { further: lists.iter().map(scaled).collect(), ..self }
    }

    /// Weights count from 0, and these speeds are those of the first.
    #[inline]
    pub(crate) fn of_weight(&self, weight: usize) -> &Self {
        weight.checked_sub(1).and_then(|further| self.further.get(further)).unwrap_or(self)
    }

    pub(crate) fn of(&self, rank: usize) -> f64 {
        self.listed.as_ref().map_or(1.0, |speeds| speeds[rank])
    }

    pub(crate) fn listed(&self) -> Option<&[f64]> {
        self.listed.as_deref()
    }

    /// Those of so many `ranks` whose speed is not 0.
    pub(crate) fn working(&self, ranks: usize) -> usize {
        self.listed().map_or(ranks, |all| all.iter().filter(|&&speed| speed > 0.0).count())
    }

    pub(super) fn has_zero(&self) -> bool {
        self.listed.as_ref().is_some_and(|speeds| speeds.contains(&0.0))
    }
}
