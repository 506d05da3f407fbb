//! Options by name, with their values as text.

use std::fmt::Debug;
use std::str::FromStr;
use std::time::Duration;

use crate::{Algorithm, Effort, Options, Topology, numeral};

const NAMES: &str = "algorithm, literal, topology, rounds, tolerance, horizon, seconds_per_byte, seconds_per_plan, effort, connected, periods, seed, parts, max_bytes_per_rank, max_moved_bytes, min_tasks_per_rank, max_tasks_per_rank, payback_steps, window_bytes and timeout";

/// The value, or what was expected in its place.
type Parsed<T> = Result<T, String>;

pub(super) fn with_option(
    mut options: Options,
    name: &str,
    value: &str,
) -> Result<Options, String> {
    use Topology::{Auto, Complete, Hypercube, Matching, Random, Ring, Torus};
    let word = &value.to_ascii_lowercase();
    let set = match name.to_ascii_lowercase().as_str() {
        "algorithm" => choice(word, [Algorithm::Greedy, Algorithm::Sorted, Algorithm::Refine])
            .map(|choice| options.algorithm = choice),
        "topology" => choice(word, [Auto, Ring, Torus, Hypercube, Complete, Random, Matching])
            .map(|choice| options.topology = choice),
        "literal" => flag(word).map(|literal| options.literal = literal),
        "rounds" => whole(word).map(|rounds| options.rounds = rounds),
        "tolerance" => reals(word).map(|mut each| {
            (options.tolerance, options.further_tolerances) = (each.remove(0), each);
            options.has_tolerance = true;
        }),
        "horizon" => real(word).map(|steps| (options.horizon, options.has_horizon) = (steps, true)),
        "seconds_per_byte" => limit(word, real).map(|cost| options.seconds_per_byte = cost),
        "seconds_per_plan" => limit(word, real).map(|cost| options.seconds_per_plan = cost),
        "effort" => choice(word, [Effort::Quick, Effort::Normal, Effort::Thorough])
            .map(|effort| options.effort = effort),
        "connected" => flag(word).map(|connected| options.connected = connected),
        "periods" => {
            limit(word, reals).map(|periods| options.periods = periods.unwrap_or_default())
        }
        "seed" => whole(word).map(|seed| options.seed = seed),
        "parts" => limit(word, whole).map(|parts| options.parts = parts),
        "max_bytes_per_rank" => limit(word, size).map(|cap| options.max_bytes_per_rank = cap),
        "max_moved_bytes" => limit(word, size).map(|budget| options.max_moved_bytes = budget),
        "min_tasks_per_rank" => limit(word, whole).map(|least| options.min_tasks_per_rank = least),
        "max_tasks_per_rank" => limit(word, whole).map(|most| options.max_tasks_per_rank = most),
        "payback_steps" => limit(word, whole).map(|steps| options.payback_steps = steps),
        "window_bytes" => size(word)
            .map(|bytes| options.window_bytes = usize::try_from(bytes).unwrap_or(usize::MAX)),
        "timeout" => limit(word, seconds).map(|timeout| options.timeout = timeout),
        _ => return Err(format!("there is no option named {name:?}; the options are {NAMES}")),
    };
    set.map(|()| options).map_err(|expected| {
        format!("{value:?} is not a value of the option {name}; expected {expected}")
    })
}

fn choice<T: Debug, const N: usize>(word: &str, choices: [T; N]) -> Parsed<T> {
    let names = choices.each_ref().map(|choice| format!("{choice:?}").to_lowercase());
    let found =
        names.iter().zip(choices).find_map(|(name, choice)| (name == word).then_some(choice));
    found.ok_or_else(|| format!("one of {}", names.join(", ")))
}

fn flag(word: &str) -> Parsed<bool> {
    choice(word, [0, 1]).map(|number| number == 1).or_else(|_| choice(word, [true, false]))
}

fn whole<T: FromStr>(word: &str) -> Parsed<T> {
    word.parse().map_err(|_| "a whole number from 0 up".to_owned())
}

fn real(word: &str) -> Parsed<f64> {
    numeral::plain(word).ok_or_else(|| "a number".to_owned())
}

/// One or more. Spaces part them, since a comma could be a decimal one.
fn reals(words: &str) -> Parsed<Vec<f64>> {
    let each: Option<Vec<f64>> = words.split_whitespace().map(numeral::plain).collect();
    each.filter(|each| !each.is_empty())
        .ok_or_else(|| "a number, or several with spaces between".to_owned())
}

fn size(word: &str) -> Parsed<u64> {
    numeral::size(word).ok_or_else(|| "a size, such as 1024, 64MiB or 1.5GB".to_owned())
}

fn seconds(word: &str) -> Parsed<Duration> {
    let seconds = numeral::plain(word).filter(|seconds| *seconds > 0.0);
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or_else(|| "a positive number of seconds".to_owned())
}

fn limit<T>(word: &str, parse: fn(&str) -> Parsed<T>) -> Parsed<Option<T>> {
    (word != "none")
        .then(|| parse(word))
        .transpose()
        .map_err(|expected| format!("{expected}, or none"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_units_and_a_refusal_lists_the_choices() {
        let set = |name, value| with_option(Options::new(), name, value);
        assert_eq!(set("max_bytes_per_rank", "2GiB").unwrap().max_bytes_per_rank, Some(2 << 30));
        assert!(set("algorithm", "best").unwrap_err().contains("greedy, sorted, refine"));
        assert!(set("algo", "sorted").unwrap_err().contains("the options are algorithm,"));
    }
}
