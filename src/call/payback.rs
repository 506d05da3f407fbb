//! Whether balancing pays: the time that it would save, against what it last cost.
//!
//! Only reduced figures go in, so every rank keeps the same accounts and decides alike.

/// What each refusal leaves of the remembered costs, so that one slow call does not count for ever.
const FADING: f64 = 0.9;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Payback {
    plan_seconds: f64,
    migrate_seconds: f64,
    migrated_bytes: u64,
    /// As the last call left it.
    imbalance: Option<f64>,
}

/// The heaviest rank's seconds per step, and what to compare them with.
pub(super) struct Forecast {
    pub(super) max: f64,
    pub(super) mean: f64,
    /// The most that a balanced rank may take.
    pub(super) ceiling: f64,
    /// For how many steps a better balance would last.
    pub(super) steps: f64,
}

impl Payback {
    pub(super) fn planning_pays(&mut self, forecast: &Forecast) -> bool {
        // Measured weights are noisy, and averaging with the last call halves a passing spike.
        let expected = self.imbalance.map_or(forecast.max, |last| {
            forecast.max.midpoint(last * forecast.mean).min(forecast.max)
        });
        self.decide((expected - forecast.ceiling) * forecast.steps, self.plan_seconds)
    }

    /// Given the plan's maximum and the bytes that it moves. What planning cost is spent.
    pub(super) fn migrating_pays(
        &mut self,
        forecast: &Forecast,
        planned_max: f64,
        bytes: u64,
    ) -> bool {
        // A small migration costs its latency, however few the bytes.
        let scale = (bytes as f64 / self.migrated_bytes.max(1) as f64).max(1.0);
        self.decide((forecast.max - planned_max) * forecast.steps, self.migrate_seconds * scale)
    }

    fn decide(&mut self, saving: f64, cost: f64) -> bool {
        if saving > 0.0 && saving <= cost {
            self.plan_seconds *= FADING;
            self.migrate_seconds *= FADING;
        }
        saving > cost
    }

    pub(super) fn note_imbalance(&mut self, imbalance: f64) {
        self.imbalance = Some(imbalance);
    }

    pub(super) fn note_planning(&mut self, seconds: f64) {
        self.plan_seconds = seconds;
    }

    pub(super) fn note_migration(&mut self, seconds: f64, bytes: u64) {
        if bytes > 0 {
            (self.migrate_seconds, self.migrated_bytes) = (seconds, bytes);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn forecast(max: f64) -> Forecast {
        Forecast { max, mean: 1.0, ceiling: 1.05, steps: 10.0 }
    }

    #[test]
    fn a_spike_is_ignored_and_a_lasting_imbalance_is_not() {
        let mut payback = Payback::default();
        payback.note_imbalance(1.0);
        assert!(!payback.planning_pays(&forecast(1.08)));
        assert!(payback.planning_pays(&forecast(1.5)));
        payback.note_imbalance(1.08);
        assert!(payback.planning_pays(&forecast(1.08)));
    }

    #[test]
    fn costs_are_weighed_and_fade() {
        let mut payback = Payback::default();
        payback.note_planning(1.0);
        payback.note_migration(1.0, 100);
        assert!(payback.clone().migrating_pays(&forecast(1.2), 1.0, 150));
        assert!(!payback.clone().migrating_pays(&forecast(1.2), 1.0, 250));
        let refusals = (0..100).take_while(|_| !payback.planning_pays(&forecast(1.1))).count();
        assert_eq!(refusals, 7);
    }
}
