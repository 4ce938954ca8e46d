//! Writing to standard output.

use std::io;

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

/// One line of an indented list.
pub(super) fn say_fact(label: &str, fact: &str) -> io::Result<()> {
    say!("  {label:<14} {fact}")
}
