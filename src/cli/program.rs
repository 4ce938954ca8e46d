//! The subcommands, and the exit codes that their outcomes become.

use std::io::{self, ErrorKind};
use std::process::ExitCode;

use clap::{Args, CommandFactory, Parser, Subcommand};

use super::arguments::{ShipConfig, ShoreConfig};
use super::daemon_commands::{files, lookup, pause, queue, request, status};
use super::demo;
use super::file_commands::{alert, bench, compress, decompress, estimate, inspect};
use super::setup_commands::{check, enrol, init, join, keygen, manual};
use crate::service::runtime::logging::{self, LogFormat};
use crate::service::settings::file::SettingsError;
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
    /// Aboard: make this ship's key and settings, and print the line to enrol it with
    Join(join::Arguments),
    /// Ashore: add a ship to the settings, and reload them
    Enrol(enrol::Arguments),
    /// Run the ship's daemon: watch a folder and send its files
    Send(Daemon<ShipConfig>),
    /// Run the shore's daemon: rebuild and publish the ships' files
    Receive(Daemon<ShoreConfig>),
    /// Check a settings file and print this side's fingerprint
    Check(check::Arguments),
    /// Show how a running daemon is doing
    Status(status::Arguments),
    /// Ashore: list a ship's files by scan time, with what is missing and what can be had
    Files(files::Arguments),
    /// Ashore: ask a ship for exact files, by name or by time
    Request(request::Arguments),
    /// Aboard: list what waits to be sent, or change it
    Queue(queue::Arguments),
    /// Keep the ship silent until `resume`, across restarts too
    Pause(ShipConfig),
    /// Let a paused ship send again
    Resume(ShipConfig),
    /// Make a key and print the fingerprint to enrol
    Keygen(keygen::Arguments),
    /// Compress a file into a frame, or a folder of files into a folder of frames
    Compress(compress::Arguments),
    /// Rebuild the file that a frame holds, or those of a folder of frames
    Decompress(decompress::Arguments),
    /// Describe a radar file or a frame
    Inspect(inspect::Arguments),
    /// Print a text-message alert for each storm in a volume, or decode one
    Alert(alert::Arguments),
    /// Say what a radar's volumes would cost in airtime, and what a budget buys
    Estimate(estimate::Arguments),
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
struct Daemon<C: Args> {
    #[command(flatten)]
    settings: C,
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

/// Runs the program on this process's arguments.
pub fn run() -> ExitCode {
    let outcome = match Program::parse().command {
        Command::Demo(arguments) => demo::run(&arguments),
        Command::Init(arguments) => init::run(&arguments),
        Command::Join(arguments) => join::run(&arguments),
        Command::Enrol(arguments) => enrol::run(&arguments),
        Command::Send(daemon) => {
            logging::start(daemon.log_format);
            ship::run(&daemon.settings.config)
        }
        Command::Receive(daemon) => {
            logging::start(daemon.log_format);
            shore::run(&daemon.settings.config)
        }
        Command::Check(arguments) => check::run(&arguments),
        Command::Files(arguments) => files::run(&arguments),
        Command::Request(arguments) => request::run(&arguments),
        Command::Queue(arguments) => queue::run(&arguments),
        Command::Status(arguments) => return status::run(&arguments),
        Command::Pause(settings) => pause::pause(&settings.config),
        Command::Resume(settings) => pause::resume(&settings.config),
        Command::Keygen(arguments) => keygen::run(&arguments),
        Command::Compress(arguments) => compress::run(&arguments),
        Command::Decompress(arguments) => decompress::run(&arguments),
        Command::Inspect(arguments) => inspect::run(&arguments),
        Command::Alert(arguments) => alert::run(&arguments),
        Command::Estimate(arguments) => estimate::run(&arguments),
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
    if matches!(error.downcast_ref(), Some(SettingsError::Mistake(_))) {
        BAD_SETTINGS.into()
    } else {
        ExitCode::FAILURE
    }
}
