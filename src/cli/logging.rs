//! Log lines and the progress line, both on standard error.

use std::collections::HashSet;
use std::fmt::{self, Write as _};
use std::io::{IsTerminal, Write};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use tracing::field::{Field, Visit};
use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use tracing_subscriber::util::SubscriberInitExt;

use super::args::Verbosity;

/// Work shorter than this shows no progress.
const DELAY: Duration = Duration::from_millis(400);

static PROGRESS: Mutex<Option<ProgressBar>> = Mutex::new(None);

/// Removes the progress line when dropped.
pub struct Progress;

impl Drop for Progress {
    fn drop(&mut self) {
        end_progress();
    }
}

/// Call once. `rank` goes on each line that does not name its own.
pub fn start(verbosity: Verbosity, rank: usize, has_launcher: bool) -> Progress {
    let printed = match (verbosity.verbose, rank) {
        (0, _) | (1, 1..) => Level::WARN,
        (1, _) => Level::INFO,
        _ => Level::DEBUG,
    };
    let shows_progress =
        rank == 0 && verbosity.verbose == 0 && !verbosity.quiet && reaches_terminal(has_launcher);
    if shows_progress {
        let style = ProgressStyle::with_template("{spinner} {elapsed:>3} {wide_msg}")
            .expect("the template is valid");
        *lock() = Some(ProgressBar::hidden().with_style(style));
        std::thread::spawn(|| {
            std::thread::sleep(DELAY);
            if let Some(bar) = &*lock() {
                // Under a launcher, standard error is a pipe, which indicatif would not draw on.
                bar.set_draw_target(ProgressDrawTarget::term_like_with_hz(
                    Box::new(console::Term::buffered_stderr()),
                    10,
                ));
                bar.enable_steady_tick(Duration::from_millis(100));
            }
        });
    }
    let wanted = LevelFilter::from_level(if shows_progress { Level::INFO } else { printed });
    tracing_subscriber::registry()
        .with(Lines { rank, printed, warnings: Mutex::default() }.with_filter(wanted))
        .init();
    Progress
}

/// Call before printing results.
pub fn end_progress() {
    if let Some(bar) = lock().take() {
        bar.finish_and_clear();
    }
}

fn lock() -> std::sync::MutexGuard<'static, Option<ProgressBar>> {
    PROGRESS.lock().unwrap_or_else(PoisonError::into_inner)
}

fn reaches_terminal(has_launcher: bool) -> bool {
    // `mpirun` passes our pipe on to its own standard error.
    let launcher_has_terminal = || {
        let link =
            std::fs::read_link(format!("/proc/{}/fd/2", std::os::unix::process::parent_id()));
        has_launcher && link.is_ok_and(|target| target.starts_with("/dev/pts"))
    };
    std::env::var_os("TERM").is_some_and(|term| term != "dumb")
        && (std::io::stderr().is_terminal() || launcher_has_terminal())
}

struct Lines {
    rank: usize,
    printed: Level,
    /// Each is printed once, though a file may be read twice.
    warnings: Mutex<HashSet<(u64, String)>>,
}

impl<S: Subscriber> Layer<S> for Lines {
    fn on_event(&self, event: &Event<'_>, _context: Context<'_, S>) {
        let mut line = Line { rank: self.rank as u64, message: String::new() };
        event.record(&mut line);
        let level = *event.metadata().level();
        if level <= self.printed {
            let name = if level == Level::WARN {
                let mut warnings = self.warnings.lock().unwrap_or_else(PoisonError::into_inner);
                if !warnings.insert((line.rank, line.message.clone())) {
                    return;
                }
                "warning".to_owned()
            } else {
                level.as_str().to_lowercase()
            };
            // One write, so that the lines of different ranks do not mix.
            let _ = std::io::stderr()
                .write_all(format!("[rank {}] {name}: {}\n", line.rank, line.message).as_bytes());
        } else if let Some(bar) = &*lock() {
            bar.set_message(line.message);
        }
    }
}

struct Line {
    rank: u64,
    message: String,
}

impl Visit for Line {
    fn record_u64(&mut self, field: &Field, value: u64) {
        if field.name() == "rank" {
            self.rank = value;
        }
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        if field.name() == "message" {
            write!(self.message, "{value:?}").expect("a string takes any text");
        }
    }
}
