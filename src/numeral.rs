//! Numbers and sizes as people type them, in files, flags and options.

/// A number with a decimal point if any, and an exponent that may be Fortran's. Its minus may be a
/// typesetter's, or the dash that a word processor puts for one.
pub fn plain(text: &str) -> Option<f64> {
    text.parse().or_else(|_| text.replace(['D', 'd'], "e").replace(['−', '–'], "-").parse()).ok()
}

/// Whether `text` is digits in threes, as in 12,345,678.
pub fn is_grouped(text: &str, separator: char) -> bool {
    let mut groups = text.trim_start_matches(['-', '−', '–', '+']).split(separator);
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    groups.next().is_some_and(|first| {
        (1..=3).contains(&first.len()) && is_digits(first) && !first.starts_with('0')
    }) && groups.all(|group| group.len() == 3 && is_digits(group))
}

/// A spreadsheet may have turned 3 into 3.0 or 3,0.
pub fn without_zero_fraction(text: &str) -> &str {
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

/// A count of bytes: `1024`, `1e6`, `64MiB` or `1.5 GB`. A lone `K`, `M`, `G` or `T` is binary.
pub fn size(text: &str) -> Option<u64> {
    let text = text.trim();
    if let Ok(bytes) = without_zero_fraction(text).parse() {
        return Some(bytes);
    }
    // One such mark could be a decimal mark, but two cannot.
    let groups = |mark: &char| text.matches(*mark).count() > 1 && is_grouped(text, *mark);
    if let Some(mark) = [',', '.', ' ', '\u{a0}', '\u{202f}'].into_iter().find(groups)
        && let Ok(bytes) = text.replace(mark, "").parse()
    {
        return Some(bytes);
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
    match plain(amount.trim()).zip(scale).map(|(amount, scale)| (amount * scale, scale)) {
        Some((bytes, scale))
            if (0.0..u64::MAX as f64).contains(&bytes) && (scale > 1.0 || bytes.fract() == 0.0) =>
        {
            Some(bytes.round() as u64)
        }
        _ => None,
    }
}
