//! Logs for the journal, for a terminal, or as JSON.

use std::io::IsTerminal;

use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::registry::LookupSpan;
use tracing_subscriber::util::SubscriberInitExt;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum LogFormat {
    #[default]
    Text,
    Json,
}

pub(crate) fn start(format: LogFormat) {
    let wanted = std::env::var("UFLINK_LOG").unwrap_or_default();
    let registry = tracing_subscriber::registry().with(filter(&wanted));
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .log_internal_errors(false)
        .with_target(false)
        .with_ansi(std::io::stderr().is_terminal());
    // A second call in one process changes nothing.
    let _ = match format {
        LogFormat::Json => registry.with(lines.json().flatten_event(true)).try_init(),
        LogFormat::Text if writes_to_journal() => {
            registry.with(lines.event_format(Journal)).try_init()
        }
        LogFormat::Text => registry.with(lines).try_init(),
    };
}

/// From a level, or a list such as `warn,uflink::ship=debug`.
fn filter(wanted: &str) -> Targets {
    // A bare word would be taken for a module's name, so a mistyped level would silence the log.
    let is_sound = |part: &str| part.contains('=') || part.starts_with("uflink") || is_level(part);
    let parts: Vec<&str> = wanted
        .split(',')
        .map(str::trim)
        .filter(|it| is_sound(it))
        .collect();
    match parts.join(",").parse() {
        Ok(targets) if !parts.is_empty() => targets,
        _ => Targets::new().with_target("uflink", Level::INFO),
    }
}

fn is_level(word: &str) -> bool {
    !word.is_empty() && word.parse::<LevelFilter>().is_ok()
}

/// The variable is inherited, so it counts only if it names this process's own standard error.
fn writes_to_journal() -> bool {
    let Ok(stderr) = rustix::fs::fstat(std::io::stderr()) else {
        return false;
    };
    std::env::var("JOURNAL_STREAM") == Ok(format!("{}:{}", stderr.st_dev, stderr.st_ino))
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
        // The numbers are syslog's.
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

#[cfg(test)]
mod tests {
    use super::*;

    fn most_detail(wanted: &str, module: &str) -> Option<Level> {
        let mut levels = [Level::DEBUG, Level::INFO, Level::WARN, Level::ERROR].into_iter();
        levels.find(|level| filter(wanted).would_enable(module, level))
    }

    #[test]
    fn a_level_is_set_for_everything_or_for_one_module() {
        assert_eq!(most_detail("DEBUG", "uflink::ship"), Some(Level::DEBUG));
        assert_eq!(most_detail("off", "uflink::ship"), None);
        let mixed = "warn, uflink::ship=debug,";
        assert_eq!(most_detail(mixed, "uflink::ship::core"), Some(Level::DEBUG));
        assert_eq!(most_detail(mixed, "uflink::shore"), Some(Level::WARN));
    }

    #[test]
    fn an_empty_or_mistyped_level_leaves_the_usual_log() {
        for wanted in ["", "warning", "uflink=loud"] {
            assert_eq!(most_detail(wanted, "uflink::ship"), Some(Level::INFO));
        }
    }
}
