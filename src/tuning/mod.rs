//! Declares the numbers that steer planning, so that `scripts/vary-tuning` can try others.

pub(crate) mod links;
pub(crate) mod load;
pub(crate) mod positions;
pub(crate) mod time_loop;

/// Each `NAME: type = value;` is read as `*NAME`. It is a constant, except under the feature
/// `tuning`, where the variable `DLB_TUNE_NAME` can replace the value, and `DLB_TUNE_TRACE` has the
/// name printed when it is first read.
macro_rules! tuning {
    ($($(#[$doc:meta])* $name:ident: $kind:ty = $value:expr;)*) => {$(
        $(#[$doc])*
        #[cfg(not(feature = "tuning"))]
        pub(crate) const $name: &$kind = &$value;

        $(#[$doc])*
        #[cfg(feature = "tuning")]
        pub(crate) static $name: std::sync::LazyLock<$kind> = std::sync::LazyLock::new(|| {
            if std::env::var_os("DLB_TUNE_TRACE").is_some() {
                eprintln!("tuning: {} {}", stringify!($name), $value);
            }
            let text = std::env::var(concat!("DLB_TUNE_", stringify!($name)));
            text.map_or($value, |text| text.parse().expect("a number of the constant's type"))
        });
    )*};
}

pub(crate) use tuning;
