//! Why the command failed, and the exit status that says so.

use std::io::Write;
use std::process::ExitCode;

use dlb_mpi::ErrorKind;
use serde::{Deserialize, Serialize};

use super::formats::FormatError;

pub type Outcome<T = ()> = Result<T, Failure>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Failure {
    /// As printed, with its final newline.
    text: String,
    status: u8,
}

impl Failure {
    /// Bad flags or input: status 2.
    pub fn input(message: impl std::fmt::Display) -> Self {
        Self { text: format!("error: {}\n", printable(&message.to_string())), status: 2 }
    }

    /// Anything else: status 1.
    pub fn other(message: impl std::fmt::Display) -> Self {
        Self { status: 1, ..Self::input(message) }
    }

    /// What clap has to say, which for `--help` is no error.
    pub fn usage(error: &clap::Error) -> Self {
        Self { text: error.render().to_string(), status: if error.use_stderr() { 2 } else { 0 } }
    }

    /// A library error of this `kind`, reworded.
    pub fn of_kind(kind: ErrorKind, message: impl std::fmt::Display) -> Self {
        match kind {
            ErrorKind::Encode | ErrorKind::Decode | ErrorKind::Io | ErrorKind::Mpi => {
                Self::other(message)
            }
            _ => Self::input(message),
        }
    }

    pub fn is_error(&self) -> bool {
        self.status != 0
    }

    pub fn print(&self) {
        // With nowhere to say it, the exit status is all that is left.
        let _ = match self.status {
            0 => std::io::stdout().write_all(self.text.as_bytes()),
            _ => std::io::stderr().write_all(self.text.as_bytes()),
        };
    }

    pub fn exit_code(&self) -> ExitCode {
        ExitCode::from(self.status)
    }
}

impl From<FormatError> for Failure {
    fn from(error: FormatError) -> Self {
        Self::input(error)
    }
}

impl From<dlb_mpi::Error> for Failure {
    fn from(error: dlb_mpi::Error) -> Self {
        match error.kind() {
            // Every rank has the same options and graph, so none is to blame.
            ErrorKind::InvalidOption | ErrorKind::InvalidGraph => Self::input(error.cause()),
            kind => Self::of_kind(kind, error),
        }
    }
}

/// Users' text must not reach a terminal as control codes.
fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() && character != '\n' {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}
