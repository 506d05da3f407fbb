//! What a rank holds while planning goes on.

mod bundles;
pub(crate) mod details;
pub(crate) mod holdings;
pub(crate) mod inventory;
mod list;
pub(super) mod part_sums;
mod unlisted;
