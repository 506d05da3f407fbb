//! The numbers that steer `end_step`.

use super::tuning;

// These steer the forecasts. Errors are shares of the time that is forecast.
tuning! {
    /// The share of its error that each filter adds to its level. The first suits a steady task, and
    /// each further one follows change sooner, with more noise.
    STEADY_GAIN: f32 = 0.03;
    SLOW_GAIN: f32 = 0.18;
    MIDDLE_GAIN: f32 = 0.4;
    FAST_GAIN: f32 = 0.7;
    /// A step has this share in a filter's mean squared error. More changes filters sooner, and by chance.
    ERROR_GAIN: f32 = 0.07;
    /// The steady filter's errors count this much, so that no other wins by chance. Less sees change later.
    STEADY_BIAS: f32 = 0.8;
    /// An error of so many deviations is a jump or a spike. Fewer see smaller jumps, and false ones.
    SURPRISE: f32 = 4.0;
    /// The noise counts as at least this deviation, so that exact times do not make every change a jump.
    LEAST_NOISE: f32 = 0.01;
    /// A step has this share in the noise, in the counts of jumps and spikes, and in a step's usual overhead.
    SHARED_GAIN: f64 = 0.1;
    /// No trend is followed for more steps. More foresee further, and overshoot.
    LONGEST_FORESIGHT: f64 = 6.0;
    /// A task is planned for with a margin: this share of the change that is foreseen, up or down, and so many
    /// deviations of its forecast. More makes placements last longer, and start less even.
    CHANGE_MARGIN: f64 = 0.6;
    NOISE_MARGIN: f64 = 0.7;
}

// These steer the trigger, and what it asks of the planner.
tuning! {
    /// A rank counts as slow only by what it exceeds so many deviations of its forecast. Fewer chase noise.
    SURE_DEVIATIONS: f64 = 1.0;
    /// A plan's saving is doubted by this many times what noise alone would show. Less never settles.
    DOUBT: f64 = 1.5;
    /// A plan is due once this share of its cost is lost. Load that has drifted goes on drifting, so
    /// waiting for all of it comes late.
    DUE_SHARE: f64 = 0.75;
    /// A placement is made for the load after this share of its life. More trusts trends further.
    FORESEEN_SHARE: f64 = 0.35;
    /// A placement is expected to last so many steps until one has shown otherwise.
    FIRST_PERIOD: f64 = 60.0;
    /// The last period has this share in the expected one.
    PERIOD_GAIN: f64 = 0.6;
    /// The horizon is so many periods, since a cut outlasts the next plan. Fewer let it wear down.
    HORIZON_PERIODS: f64 = 1.2;
    /// The tolerance is at least this, and this share of what rebalancing costs a step, and so many
    /// deviations of a rank's forecast. More of any moves less and cuts less, for a worse balance.
    LEAST_TOLERANCE: f64 = 0.01;
    TOLERATED_COST: f64 = 0.05;
    TOLERATED_NOISE: f64 = 0.5;
    /// The cut is counted in one of so many steps, since that reads every link.
    STEPS_A_COUNT: u64 = 4;
    /// A task adds this share of the cut that a mean one has to its rank's, as surface does to volume.
    SURFACE_GROWTH: f64 = 0.4;
    /// This share of a rank's cut beyond the mean is expected to outlast a plan. More chases shapes that change.
    LASTING_SHAPE: f64 = 0.5;
}

// These hold until they are measured, and in the simulator.
tuning! {
    FIRST_SECONDS_PER_PLAN: f64 = 1e-3;
    FIRST_SECONDS_PER_BYTE: f64 = 1e-9;
    /// That price counts as measured on so many bytes, so that a small migration's latency does not set it.
    FIRST_BYTES: f64 = 1e6;
    /// The last rebalancing has this share in the measured costs.
    COST_GAIN: f64 = 0.3;
}
