//! Looking up a shore's name in a way that a pause can end.
//!
//! The C library's resolver cannot be interrupted, and repeats its queries for many seconds.
//! So it runs in a process of its own, which is killed when its answer is no longer wanted.

use std::io;
use std::net::SocketAddr;
use std::process::Stdio;

use tokio::process::Command;

use crate::service::settings::address::Address;

/// This very program, even after an upgrade has replaced its file.
const THIS_PROGRAM: &str = "/proc/self/exe";

pub(super) async fn addresses_of(address: &Address) -> io::Result<Vec<SocketAddr>> {
    if let Some(numeric) = address.numeric() {
        return Ok(vec![numeric]);
    }
    let mut command = Command::new(THIS_PROGRAM);
    command
        .args(["lookup", "--", address.as_str()])
        .stdin(Stdio::null())
        .kill_on_drop(true);
    let Ok(output) = command.output().await else {
        // Without `/proc`, or with no process to spare, connecting matters more.
        return Ok(tokio::net::lookup_host(address.as_str()).await?.collect());
    };
    if !output.status.success() {
        let error = String::from_utf8_lossy(&output.stderr);
        return Err(io::Error::other(error.trim().trim_start_matches("error: ")));
    }
    let lines = String::from_utf8_lossy(&output.stdout);
    Ok(lines.lines().filter_map(|line| line.parse().ok()).collect())
}
