//! Initial partitioning of a gathered level, on several ranks at once.

mod tries;

pub(super) use tries::Tries;
