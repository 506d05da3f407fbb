//! Round ticks along a range that need not begin at zero, and may be of any magnitude.

/// Longer labels would meet.
const LONGEST_LABEL: usize = 7;

pub(super) struct Ruler {
    /// Each value, and its label.
    pub(super) ticks: Vec<(f64, String)>,
    /// The name of what is measured, with any offset and factor that keep the labels short.
    pub(super) title: String,
}

impl Ruler {
    /// With at most about so many `intervals` between the `ends`.
    pub(super) fn over(name: &str, [low, high]: [f64; 2], intervals: f64) -> Self {
        let rough = high / intervals - low / intervals;
        let power = rough.log10().floor() as i32;
        let round = [(1, power), (2, power), (5, power), (1, power.saturating_add(1))];
        let step = round.into_iter().find(|&(digit, power)| value(digit, power) >= rough);
        let Some((digit, power)) = step.filter(|_| rough.is_normal()) else {
            return Self { ticks: vec![(low, super::chart::short(low))], title: name.to_owned() };
        };
        let index = |end: f64| end / value(digit, power);
        let (first, last) = (index(low).ceil() as i128, index(high).floor() as i128);
        let counts = || (first..=last).take(intervals as usize + 1).map(|index| index * digit);
        let labelled = |offset: i128, shown: i32| -> Option<Vec<_>> {
            let tick = |count| (value(count, power), value(count - offset, shown).to_string());
            let ticks: Vec<_> = counts().map(tick).collect();
            ticks.iter().all(|tick| tick.1.len() <= LONGEST_LABEL).then_some(ticks)
        };
        let (start, factor) = (value(first * digit, power), value(1, power));
        let shifted = format!("{name} {} {:?}", if start < 0.0 { '+' } else { '−' }, start.abs());
        let choices = [
            (0, power, name.to_owned()),
            (0, 0, format!("{name} ÷ {factor:e}")),
            (first * digit, power, shifted.clone()),
            (first * digit, 0, format!("({shifted}) ÷ {factor:e}")),
        ];
        let ruler = |(offset, shown, title)| Some(Self { ticks: labelled(offset, shown)?, title });
        choices.into_iter().find_map(ruler).expect("a few steps from 0 have short labels")
    }
}

/// The number nearest to `count` times that `power` of ten, which prints with no stray digits.
fn value(count: i128, power: i32) -> f64 {
    format!("{count}e{power}").parse().expect("that is a number")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_are_round_short_and_true_at_any_magnitude() {
        for (ends, title, labels) in [
            ([0.0005, 0.9995], "x", "0.2 0.4 0.6 0.8"),
            ([-0.31, 0.1], "x", "-0.3 -0.2 -0.1 0 0.1"),
            ([0.0, 9e-7], "x ÷ 1e-7", "0 2 4 6 8"),
            ([5e6 + 0.05, 5e6 + 0.45], "x − 5000000.1", "0 0.1 0.2 0.3"),
            ([-1e308, 1e308], "x ÷ 1e307", "-10 -5 0 5 10"),
            ([3.0, 3.0], "x", "3"),
        ] {
            let ruler = Ruler::over("x", ends, 5.0);
            assert!(ruler.ticks.iter().all(|tick| (ends[0]..=ends[1]).contains(&tick.0)));
            let shown: Vec<_> = ruler.ticks.into_iter().map(|tick| tick.1).collect();
            assert_eq!((&*ruler.title, &*shown.join(" ")), (title, labels));
        }
    }
}
