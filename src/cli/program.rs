//! The subcommands, and the exit codes that their outcomes become.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::process::ExitCode;

use clap::{Args, CommandFactory, Parser, Subcommand};

use super::arguments::Config;
use super::{
    alert, bench, check, compress, decompress, demo, init, inspect, keygen, lookup, manual, pause,
    status,
};
use crate::service::logging::{self, LogFormat};
use crate::service::settings::SettingsError;
use crate::{ship, shore};
/// `EX_CONFIG` of sysexits.h. The systemd units do not restart after it.
const BAD_SETTINGS: u8 = 78;

/// Carries weather-radar volumes from ship to shore: losslessly, in few bytes, over a bad link.
#[derive(Parser)]
#[command(
    name = "uflink",
    version,
    max_term_width = 100,
    after_help = "New here? Run `uflink demo`, then `uflink init DIR`."
)]
struct Program {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run both daemons on loopback and show volumes crossing
    Demo(demo::Arguments),
    /// Write a working pair of settings files and keys
    Init(init::Arguments),
    /// Run the ship's daemon: watch a folder and send its files
    Send(Daemon),
    /// Run the shore's daemon: rebuild and publish the ships' files
    Receive(Daemon),
    /// Check a settings file and print this side's fingerprint
    Check(Config),
    /// Show how a running daemon is doing
    Status(status::Arguments),
    /// Keep the ship silent until `resume`, across restarts too
    Pause(pause::Arguments),
    /// Let a paused ship send again
    Resume(pause::Arguments),
    /// Make a key and print the fingerprint to enrol
    Keygen(keygen::Arguments),
    /// Compress a file into a frame
    Compress(compress::Arguments),
    /// Rebuild the file that a frame holds
    Decompress(decompress::Arguments),
    /// Describe a UF file or a frame
    Inspect(inspect::Arguments),
    /// Print a text-message alert for each storm in a volume, or decode one
    Alert(alert::Arguments),
    /// Measure every method on your own files
    Bench(bench::Arguments),
    /// Write the man pages and shell completions
    #[command(hide = true)]
    Manual(manual::Arguments),
    /// Print the addresses that a name has
    #[command(hide = true)]
    Lookup(lookup::Arguments),
}

#[derive(Args)]
#[command(
    after_help = "SIGHUP reloads the settings and SIGTERM stops. UFLINK_LOG=debug logs more."
)]
struct Daemon {
    #[command(flatten)]
    settings: Config,
    /// How to write the log, which goes to standard error
    #[arg(
        long,
        value_enum,
        default_value_t,
        env = "UFLINK_LOG_FORMAT",
        value_name = "FORMAT"
    )]
    log_format: LogFormat,
}

impl Daemon {
    fn run(self, daemon: fn(&Path) -> anyhow::Result<()>) -> anyhow::Result<()> {
        logging::start(self.log_format);
        daemon(&self.settings.config)
    }
}

/// Runs the program on this process's arguments.
pub fn run() -> ExitCode {
    let outcome = match Program::parse().command {
        Command::Demo(arguments) => demo::run(&arguments),
        Command::Init(arguments) => init::run(&arguments),
        Command::Send(daemon) => daemon.run(ship::run),
        Command::Receive(daemon) => daemon.run(shore::run),
        Command::Check(settings) => check::run(&settings.config),
        Command::Status(arguments) => return status::run(&arguments),
        Command::Pause(arguments) => pause::pause(&arguments),
        Command::Resume(arguments) => pause::resume(&arguments),
        Command::Keygen(arguments) => keygen::run(&arguments),
        Command::Compress(arguments) => compress::run(&arguments),
        Command::Decompress(arguments) => decompress::run(&arguments),
        Command::Inspect(arguments) => inspect::run(&arguments),
        Command::Alert(arguments) => alert::run(&arguments),
        Command::Bench(arguments) => bench::run(&arguments),
        Command::Lookup(arguments) => lookup::run(&arguments),
        Command::Manual(arguments) => manual::run(&arguments, Program::command()),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => report(&error),
    }
}

fn report(error: &anyhow::Error) -> ExitCode {
    // The reader of a pipe, such as `head`, has all that it wants.
    if error.downcast_ref().map(io::Error::kind) == Some(ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    eprintln!("error: {error:#}");
    if error.is::<SettingsError>() {
        BAD_SETTINGS.into()
    } else {
        ExitCode::FAILURE
    }
}
