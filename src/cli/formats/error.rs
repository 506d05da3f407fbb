//! What is wrong with a file, and where.

use std::fmt::Display;
use std::path::Path;

pub type Result<T> = std::result::Result<T, FormatError>;

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct FormatError(Box<str>);

impl FormatError {
    pub(super) fn in_file(path: &Path, cause: impl Display) -> Self {
        Self(format!("{}: {cause}", path.display()).into())
    }

    pub(super) fn at_line(path: &Path, line: u64, cause: impl Display) -> Self {
        Self(format!("{}:{line}: {cause}", path.display()).into())
    }
}

/// A piece of the user's text, quoted and cut to a length that fits a message.
pub(super) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}
