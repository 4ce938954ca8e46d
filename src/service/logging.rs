//! Logs for the journal, for a terminal, or as JSON.

use std::collections::HashMap;
use std::io::IsTerminal;
use std::time::{Duration, Instant};

use tracing::{Event, Level, Subscriber};
use tracing_subscriber::EnvFilter;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::registry::LookupSpan;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum LogFormat {
    #[default]
    Text,
    Json,
}

pub(crate) fn start(format: LogFormat) {
    let filter =
        EnvFilter::try_from_env("UFLINK_LOG").unwrap_or_else(|_| EnvFilter::new("uflink=info"));
    let builder = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(std::io::stderr)
        .log_internal_errors(false);
    let builder = builder
        .with_target(false)
        .with_ansi(std::io::stderr().is_terminal());
    // A second call in one process changes nothing.
    let _ = match format {
        LogFormat::Json => builder.json().flatten_event(true).try_init(),
        LogFormat::Text if writes_to_journal() => builder.event_format(Journal).try_init(),
        LogFormat::Text => builder.try_init(),
    };
}

/// The variable is inherited, so it counts only if it names this process's own standard error.
fn writes_to_journal() -> bool {
    let stream =
        rustix::fs::fstat(std::io::stderr()).map(|stat| format!("{}:{}", stat.st_dev, stat.st_ino));
    stream.is_ok_and(|stream| std::env::var("JOURNAL_STREAM") == Ok(stream))
}

/// The journal adds the time itself, and reads the priority from a prefix.
struct Journal;

impl<S: Subscriber + for<'a> LookupSpan<'a>, N: for<'a> FormatFields<'a> + 'static>
    FormatEvent<S, N> for Journal
{
    fn format_event(
        &self,
        context: &FmtContext<S, N>,
        mut writer: Writer,
        event: &Event,
    ) -> std::fmt::Result {
        let priority = match *event.metadata().level() {
            Level::ERROR => 3,
            Level::WARN => 4,
            Level::INFO => 6,
            _ => 7,
        };
        write!(writer, "<{priority}>")?;
        context.format_fields(writer.by_ref(), event)?;
        writeln!(writer)
    }
}

/// Lets each distinct complaint through once an hour, so that a long fault does not flood the log.
#[derive(Default)]
pub(crate) struct Hush(HashMap<String, Instant>);

impl Hush {
    const PERIOD: Duration = Duration::from_secs(3600);
    const MOST_COMPLAINTS: usize = 64;

    pub(crate) fn allows(&mut self, complaint: &str) -> bool {
        self.0.retain(|_, said| said.elapsed() < Self::PERIOD);
        let is_new = self.0.len() < Self::MOST_COMPLAINTS && !self.0.contains_key(complaint);
        if is_new {
            self.0.insert(complaint.to_owned(), Instant::now());
        }
        is_new
    }

    pub(crate) fn reset(&mut self) {
        self.0.clear();
    }
}
