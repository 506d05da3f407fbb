//! What a user must see though the program has set up no logging.

use std::io::Write;

pub(crate) fn warn(message: &str) {
    say("warning", message);
}

pub(super) fn say(kind: &str, message: &str) {
    // One write, so that ranks do not interleave. With nowhere to say it, the job goes its way.
    let _ = std::io::stderr().write_all(format!("dlb-mpi: {kind}: {message}\n").as_bytes());
}
