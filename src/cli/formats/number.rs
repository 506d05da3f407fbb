//! Numbers, sizes and yes-or-no as people type them.

use dlb_mpi::internal::numeral::{self, is_grouped, without_zero_fraction};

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

pub(super) fn plain(text: &str) -> Result<f64, String> {
    numeral::plain(text).ok_or_else(|| not_a_number(text))
}

fn not_a_number(text: &str) -> String {
    if text.is_empty() {
        "it is empty".to_owned()
    } else {
        format!("{} is not a number", excerpt(text))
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
    // NumPy writes 1.000000000000000000e+00.
    let number = numeral::plain(text.trim()).filter(|_| text.contains(['e', 'E']));
    if number == Some(0.0) || is_among(&["0", "", "no", "n", "false", "f"]) {
        Ok(false)
    } else if number == Some(1.0) || is_among(&["1", "yes", "y", "true", "t"]) {
        Ok(true)
    } else {
        Err(format!("{} is neither yes, true or 1, nor no, false or 0", excerpt(text)))
    }
}

pub fn parse_size(text: &str) -> Result<u64, String> {
    numeral::size(text).ok_or_else(|| {
        format!("{} is not a size, such as 1024, 64MiB or 1.5GB", excerpt(text.trim()))
    })
}
