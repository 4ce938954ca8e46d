//! Writing to standard output.

use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;

/// As `println!`, but a closed pipe is an error to return and not a panic.
macro_rules! say {
    ($($argument:tt)*) => {
        std::io::Write::write_fmt(
            &mut std::io::stdout(),
            format_args!("{}\n", format_args!($($argument)*)),
        )
    };
}
pub(super) use say;

/// It is drawn only on a terminal.
pub(super) fn progress_bar(steps: usize) -> anyhow::Result<ProgressBar> {
    let style = ProgressStyle::with_template("{bar:30} {pos}/{len} {eta} left  {msg}")?;
    Ok(ProgressBar::new(steps as u64).with_style(style))
}

/// One line of an indented list.
pub(super) fn say_fact(label: &str, fact: &str) -> io::Result<()> {
    say!("  {label:<14} {fact}")
}

pub(super) fn say_json(value: &impl Serialize) -> anyhow::Result<()> {
    Ok(say!("{}", serde_json::to_string_pretty(value)?)?)
}

/// The first row has the titles. A cell may hold a peer's text, so it cannot steer the terminal.
pub(super) fn say_table<const N: usize>(rows: &[[String; N]]) -> io::Result<()> {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths: Vec<usize> = (0..N).filter_map(width).collect();
    // A year's files are too many to write a line at a time.
    let mut out = io::BufWriter::new(io::stdout().lock());
    for row in rows {
        let mut line = String::new();
        for (cell, &width) in row.iter().zip(&widths) {
            line.extend(
                cell.chars()
                    .map(|it| if it.is_control() { '?' } else { it }),
            );
            line.extend(std::iter::repeat_n(' ', width - cell.chars().count() + 2));
        }
        writeln!(out, "{}", line.trim_end())?;
    }
    out.flush()
}

/// For a table's last column, which does not show while it is empty.
pub(super) fn source_title(has_sources: bool) -> &'static str {
    if has_sources { "SOURCE" } else { "" }
}
