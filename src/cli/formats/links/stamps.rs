//! Notices a column of Unix times where weights are expected, as in SNAP's temporal networks.

/// In seconds, the years 1980 to 2100.
const TIMES: std::ops::Range<f64> = 315_532_800.0..4_102_444_800.0;
/// Seconds, milliseconds, microseconds and nanoseconds.
const UNITS: [f64; 4] = [1.0, 1e3, 1e6, 1e9];

#[derive(Default)]
pub(super) struct Stamps {
    /// The least value and the greatest.
    ends: Option<(f64, f64)>,
}

impl Stamps {
    pub(super) fn note(&mut self, value: f64) {
        let (least, most) = self.ends.unwrap_or((value, value));
        self.ends = Some((least.min(value), most.max(value)));
    }

    /// One size for all links, such as a gigabyte, is no time.
    pub(super) fn are_likely(&self) -> bool {
        self.ends.is_some_and(|(least, most)| {
            let fits =
                |unit: &f64| TIMES.contains(&(least / unit)) && TIMES.contains(&(most / unit));
            least < most && UNITS.iter().any(fits)
        })
    }
}
