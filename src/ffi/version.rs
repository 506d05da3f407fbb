//! The release that the header belongs to.

use std::ffi::c_int;

/// The first part of the version.
pub const DLB_VERSION_MAJOR: c_int = 0;
/// The second.
pub const DLB_VERSION_MINOR: c_int = 1;
/// The third.
pub const DLB_VERSION_PATCH: c_int = 4;

// The header's generator needs literals.
const _: () = assert!(
    matches!(c_int::from_str_radix(env!("CARGO_PKG_VERSION_MAJOR"), 10), Ok(DLB_VERSION_MAJOR))
        && matches!(
            c_int::from_str_radix(env!("CARGO_PKG_VERSION_MINOR"), 10),
            Ok(DLB_VERSION_MINOR)
        )
        && matches!(
            c_int::from_str_radix(env!("CARGO_PKG_VERSION_PATCH"), 10),
            Ok(DLB_VERSION_PATCH)
        )
);
