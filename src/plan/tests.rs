//! The truth table of the rule of acceptance.

use std::rc::Rc;

use super::accept::Offer;
use super::aim::Target;
use super::settings::Settings;
use super::totals::{Breach, RoundTotals, Times};
use crate::collective::reduce::Merge;
use crate::nodes::Nodes;
use crate::options::Options;

/// A placement on two ranks whose loads add up to 200.
#[derive(Clone, Copy, Debug)]
struct Figures {
    heaviest: f64,
    cost: f64,
    excess: u64,
    breaks_further: bool,
    bytes_moved: u64,
    starved_ranks: u64,
    minor_components: u64,
    is_partial: bool,
}

const BUDGET: u64 = 1000;
const EVEN: Figures = Figures {
    heaviest: 100.5,
    cost: 100.0,
    excess: 0,
    breaks_further: false,
    bytes_moved: 0,
    starved_ranks: 0,
    minor_components: 0,
    is_partial: false,
};
const UNEVEN: Figures = Figures { heaviest: 110.0, ..EVEN };

fn totals(figures: Figures) -> RoundTotals {
    let Figures { heaviest, excess, breaks_further: is_worse, bytes_moved, .. } = figures;
    RoundTotals {
        times: Times::of(heaviest, 1.0).merge(Times::of(200.0 - heaviest, 1.0)),
        by_weight: Vec::new(),
        copies: Default::default(),
        overload: 0.0,
        squared_error: 0.0,
        extremes: Default::default(),
        breaches: vec![Breach {
            ranks: 1,
            lowest_rank: 0,
            amount: excess,
            curable: excess,
            is_worse,
        }],
        empty_ranks: 0,
        tasks_moved: 0,
        weight_moved: 0.0,
        bytes_moved,
        bytes_across_nodes: 0,
        hops: 0,
        bytes_sent: 0,
        interrupted: false,
    }
}

fn beats(new: Figures, kept: Figures) -> bool {
    let options = Options::new().tolerance(0.01).max_moved_bytes(BUDGET);
    let settings: Settings =
        crate::call::set_up::shared(options, Rc::new(Nodes::blocks(2, 2))).unwrap();
    let totals = [new, kept].map(totals);
    let [new, kept] = [(new, &totals[0]), (kept, &totals[1])].map(|(figures, totals)| {
        let Figures { cost, starved_ranks, minor_components, is_partial, .. } = figures;
        Offer { totals, cost, starved_ranks, minor_components, is_partial }
    });
    new.beats(&kept, &Target::new(100.0, 100.0, 0.01), &settings)
}

#[test]
fn a_placement_that_breaks_a_limit_further_never_wins() {
    let kept = Figures { excess: 5, ..UNEVEN };
    assert!(beats(Figures { bytes_moved: BUDGET, ..EVEN }, kept));
    assert!(!beats(Figures { bytes_moved: BUDGET + 1, ..EVEN }, kept));
    assert!(!beats(Figures { breaks_further: true, ..EVEN }, kept));
}

#[test]
fn the_first_line_on_which_two_placements_differ_decides() {
    let dear = Figures { cost: 1000.0, ..EVEN };
    // The first of each pair replaces the second, and not the other way round.
    for (winner, loser) in [
        (Figures { excess: 1, cost: 1000.0, ..UNEVEN }, Figures { excess: 2, ..EVEN }),
        (dear, Figures { heaviest: 101.1, ..EVEN }),
        (Figures { heaviest: 109.8, cost: 110.0, ..EVEN }, UNEVEN),
        (dear, Figures { starved_ranks: 1, ..EVEN }),
        (Figures { minor_components: 9, ..EVEN }, Figures { starved_ranks: 1, ..EVEN }),
        (dear, Figures { minor_components: 1, ..EVEN }),
        (
            Figures { minor_components: 1, cost: 115.0, ..EVEN },
            Figures { minor_components: 2, ..EVEN },
        ),
        (
            Figures { minor_components: 2, ..EVEN },
            Figures { minor_components: 1, cost: 125.0, ..EVEN },
        ),
        (Figures { heaviest: 100.9, cost: 99.0, ..EVEN }, EVEN),
    ] {
        assert!(beats(winner, loser) && !beats(loser, winner), "{winner:?} against {loser:?}");
    }
}

#[test]
fn what_is_kept_stays_unless_the_gain_is_worth_its_cost() {
    let slightly_lower = Figures { heaviest: 109.95, cost: 110.0, ..EVEN };
    assert!(!beats(EVEN, EVEN));
    assert!(!beats(slightly_lower, UNEVEN) && !beats(UNEVEN, slightly_lower));
    assert!(beats(Figures { is_partial: true, ..slightly_lower }, UNEVEN));
    assert!(!beats(Figures { is_partial: true, heaviest: 111.0, ..EVEN }, UNEVEN));
}
