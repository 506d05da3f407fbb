//! Numbers, sizes and yes-or-no as people type them.

use super::error::excerpt;
use super::limits;

/// Reads the numbers of one file, which must all use the same decimal mark.
#[derive(Clone, Copy, Default)]
pub(super) struct Numbers {
    /// Semicolons between fields are the sign of a locale with decimal commas.
    pub(super) expects_commas: bool,
    /// Where numbers are mostly whole and large, such a locale's 1.024 is likely thousands.
    pub(super) doubts_points: bool,
    seen_mark: Option<char>,
}

impl Numbers {
    pub(super) fn parse(&mut self, text: &str) -> Result<f64, String> {
        let text = text.trim();
        let Some(mark) = text.chars().rfind(|character| matches!(character, '.' | ',')) else {
            return plain(text);
        };
        let group = if mark == '.' { ',' } else { '.' };
        let (whole, fraction) = text.rsplit_once(mark).expect("the mark is in the text");
        let value = if mark == '.' && !whole.contains(group) {
            plain(text)?
        } else if !whole.contains(group) || is_grouped(whole, group) {
            plain(&format!("{}.{fraction}", whole.replace(group, "")))
                .map_err(|_| not_a_number(text))?
        } else {
            return Err(not_a_number(text));
        };
        if mark == ',' && self.seen_mark.is_none() && !self.expects_commas && is_grouped(text, ',')
        {
            return Err(format!(
                "{} could have a decimal comma or a thousands separator; write it with a decimal point alone",
                excerpt(text)
            ));
        }
        let doubts_points = self.doubts_points && self.expects_commas && self.seen_mark.is_none();
        if mark == '.' && doubts_points && is_grouped(text, '.') {
            return Err(format!(
                "{} could have a decimal point or a thousands separator; write it with no separator, or with a decimal comma",
                excerpt(text)
            ));
        }
        if *self.seen_mark.get_or_insert(mark) != mark {
            return Err(format!(
                "{} has another decimal mark than the numbers above it; use one throughout, and no thousands separators",
                excerpt(text)
            ));
        }
        Ok(value)
    }
}

/// Whether `text` is digits in threes, as in 12,345,678.
fn is_grouped(text: &str, separator: char) -> bool {
    let mut groups = text.trim_start_matches(['-', '+']).split(separator);
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    groups.next().is_some_and(|first| {
        (1..=3).contains(&first.len()) && is_digits(first) && !first.starts_with('0')
    }) && groups.all(|group| group.len() == 3 && is_digits(group))
}

/// A number with a decimal point if any, and an exponent that may be Fortran's.
pub(super) fn plain(text: &str) -> Result<f64, String> {
    text.parse().or_else(|_| text.replace(['D', 'd'], "e").parse()).map_err(|_| not_a_number(text))
}

fn not_a_number(text: &str) -> String {
    if text.is_empty() {
        "it is empty".to_owned()
    } else {
        format!("{} is not a number", excerpt(text))
    }
}

/// A spreadsheet may have turned 3 into 3.0 or 3,0.
fn without_zero_fraction(text: &str) -> &str {
    match text.split_once(['.', ',']) {
        // Three zeros could be thousands.
        Some((whole, zeros))
            if zeros.bytes().all(|byte| byte == b'0') && (zeros.len() != 3 || whole == "0") =>
        {
            whole
        }
        _ => text,
    }
}

pub(super) fn parse_rank(text: &str) -> Result<u32, String> {
    let text = text.trim();
    let digits = without_zero_fraction(text);
    // NumPy writes whole numbers as 3.000000000000000000e+00.
    let scientific = || {
        plain(text).ok().filter(|value| {
            text.contains(['e', 'E', 'd', 'D']) && *value >= 0.0 && value.fract() == 0.0
        })
    };
    match digits.parse::<u128>().ok().or_else(|| scientific().map(|value| value as u128)) {
        Some(rank) if rank <= u128::from(limits::HIGHEST_RANK) => Ok(rank as u32),
        Some(_) => Err(format!("{} is above the limit of {}", excerpt(text), limits::HIGHEST_RANK)),
        None if text.is_empty() => Err(not_a_number(text)),
        None => Err(format!("{} is not a whole number from 0 up", excerpt(text))),
    }
}

pub(super) fn parse_flag(text: &str) -> Result<bool, String> {
    let word = without_zero_fraction(text.trim().trim_matches('.'));
    let is_among = |words: &[&str]| words.iter().any(|known| word.eq_ignore_ascii_case(known));
    if is_among(&["0", "", "no", "n", "false", "f"]) {
        Ok(false)
    } else if is_among(&["1", "yes", "y", "true", "t"]) {
        Ok(true)
    } else {
        Err(format!("{} is neither yes, true or 1, nor no, false or 0", excerpt(text)))
    }
}

/// A count of bytes: `1024`, `1e6`, `64MiB` or `1.5 GB`. A lone `K`, `M`, `G` or `T` is binary.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let text = text.trim();
    if let Ok(bytes) = without_zero_fraction(text).parse() {
        return Ok(bytes);
    }
    // One such mark could be a decimal mark, but two cannot.
    let groups = |mark: &char| text.matches(*mark).count() > 1 && is_grouped(text, *mark);
    if let Some(mark) = [',', '.', ' ', '\u{a0}', '\u{202f}'].into_iter().find(groups)
        && let Ok(bytes) = text.replace(mark, "").parse()
    {
        return Ok(bytes);
    }
    let amount = text.trim_end_matches(|character: char| character.is_ascii_alphabetic());
    let unit = text[amount.len()..].to_ascii_lowercase();
    let power = |prefix: u8| {
        b"kmgtp".iter().position(|&known| known == prefix).map(|position| position as i32 + 1)
    };
    let scale = match *unit.as_bytes() {
        // Without a unit, 1.000 is more likely a thousand than one.
        [] if is_grouped(amount, '.') => None,
        [] | [b'b'] => Some(1.0),
        [prefix] | [prefix, b'i'] | [prefix, b'i', b'b'] => {
            power(prefix).map(|power| 1024_f64.powi(power))
        }
        [prefix, b'b'] => power(prefix).map(|power| 1000_f64.powi(power)),
        _ => None,
    };
    match plain(amount.trim()).ok().zip(scale).map(|(amount, scale)| (amount * scale, scale)) {
        Some((bytes, scale))
            if (0.0..u64::MAX as f64).contains(&bytes) && (scale > 1.0 || bytes.fract() == 0.0) =>
        {
            Ok(bytes.round() as u64)
        }
        _ => Err(format!("{} is not a size, such as 1024, 64MiB or 1.5GB", excerpt(text))),
    }
}
