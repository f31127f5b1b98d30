//! Notes, and progress bars that draw only on a terminal and leave nothing behind.

use std::fmt;
use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::output::text::printable;
use crate::solver::BestSoFar;

/// The length of a bar that shows a fraction.
pub(super) const WHOLE: u64 = 1000;

/// Writes a line, safe for a terminal. Unlike `eprintln!`, it does not panic if stderr is closed.
pub(super) fn say(line: impl fmt::Display) {
    let _ = writeln!(io::stderr(), "{}", printable(&line.to_string()));
}

/// A progress bar, or a plain counter if there is no `length`.
pub(super) fn bar(doing: &'static str, length: Option<u64>) -> ProgressBar {
    let (bar, template) = match length {
        Some(length) => (ProgressBar::new(length), "{msg:10} [{bar:40}] {percent:>3}% {prefix}"),
        None => (ProgressBar::no_length(), "{msg:10} {human_pos}"),
    };
    let style = ProgressStyle::with_template(template).expect("the templates are valid");
    bar.with_style(style.progress_chars("=> "))
        .with_message(doing)
        .with_finish(ProgressFinish::AndClear)
}

pub(super) fn show_progress(bar: &ProgressBar, fraction: f64, best: Option<BestSoFar>) {
    let standing = best.map(|best| {
        let scope = if best.has_started_cost() { "still to do: " } else { "" };
        let rest = best.still_to_do();
        format!("{scope}best {}, bound {}", rest.total_cost, rest.lower_bound)
    });
    bar.set_prefix(standing.unwrap_or_default());
    bar.set_position((fraction * WHOLE as f64) as u64);
}

/// Shows the warning that the client logs when it starts to retry.
pub(super) fn log_retries() {
    let logger =
        tracing_subscriber::fmt().with_env_filter("batchplan=warn").with_writer(std::io::stderr);
    // It fails only if it has been called before.
    _ = logger.without_time().with_level(false).with_target(false).with_ansi(false).try_init();
}
