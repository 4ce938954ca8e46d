//! `uflink check --connect`

use std::io::{self, ErrorKind};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use uflink_protocol::{ConnectionId, Fingerprint, Identity, LinkError};

use crate::cli::output::say;
use crate::service::settings::file::load_key;
use crate::ship::action::ConnectOrder;
use crate::ship::{ProxyError, Route, ShipSettings, StateFolder, Stop, check_path};

const PAUSE_POLL: Duration = Duration::from_millis(200);

/// Where a path stops, and why with the fix.
type Finding = (&'static str, String);

pub(super) fn run(settings: &ShipSettings) -> Result<()> {
    let identity = load_key(&settings.key)?;
    let state = StateFolder::new(settings.state.clone());
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    runtime.block_on(async {
        tokio::select! {
            biased;
            paused = until_paused(&state) => paused,
            outcome = check_every_path(settings, &identity) => outcome,
        }
    })
}

/// It ends only with an error, which ends the checks too.
async fn until_paused(state: &StateFolder) -> Result<()> {
    loop {
        let is_paused = state.is_paused().context(
            "no path is tried, since it cannot be told whether the ship is paused; \
             run this as root or as the daemon's user",
        )?;
        if is_paused {
            bail!("the ship is paused, so no path is tried; `uflink resume` ends that");
        }
        tokio::time::sleep(PAUSE_POLL).await;
    }
}

async fn check_every_path(settings: &ShipSettings, identity: &Identity) -> Result<()> {
    let (mut tried, mut failed) = (0, 0);
    for shore in settings.shores() {
        for route in shore.routes() {
            let title = format!("{} by {}", shore.name.get_ref(), route.name());
            let order = ConnectOrder {
                connection: ConnectionId::default(),
                route,
                found: None,
                fingerprint: shore.fingerprint,
                timeout: settings.link_timeout(),
            };
            let started = Instant::now();
            tried += 1;
            let Err(stop) = check_path(&order, identity).await else {
                let seconds = started.elapsed().as_secs_f64();
                say!("{title}: ok: the shore knows this ship, and answered in {seconds:.1} s")?;
                continue;
            };
            failed += 1;
            let (step, why) = explain(&stop, &order.route, identity.fingerprint);
            say!("{title}: {step}: {why}")?;
        }
    }
    ensure!(failed == 0, "{failed} of {tried} paths did not get through");
    Ok(())
}

fn explain(stop: &Stop, route: &Route, own_key: Fingerprint) -> Finding {
    let hop = route.first_hop();
    match (stop, route.proxy()) {
        (Stop::Lookup(error), proxy) => {
            let setting = if proxy.is_some() { "proxy" } else { "address" };
            let fix = format!(
                "correct `{setting}`, check this host's resolver, or write a numeric address"
            );
            (
                "name",
                format!("{hop} cannot be looked up ({error}); {fix}"),
            )
        }
        (Stop::Tcp(error), _) => explain_tcp(error, route),
        (Stop::Tunnel(error @ ProxyError::ClosedPort), Some(proxy)) => ("port", error.about(proxy)),
        (Stop::Tunnel(error), Some(proxy)) => ("proxy", error.about(proxy)),
        (Stop::Tunnel(error), None) => ("proxy", error.to_string()),
        (Stop::Handshake(error), _) => explain_handshake(error, route, own_key),
    }
}

fn explain_tcp(error: &io::Error, route: &Route) -> Finding {
    let hop = route.first_hop();
    let (step, why) = match (error.kind(), route.proxy()) {
        (ErrorKind::ConnectionRefused, Some(_)) => (
            "proxy",
            "refuses the connection; start the proxy, or correct the port in `proxy`",
        ),
        (ErrorKind::ConnectionRefused, None) => (
            "port",
            "refuses the connection; start the receiver, correct the port in `address`, \
             or open it in the firewall",
        ),
        (ErrorKind::TimedOut, _) => (
            "route",
            "does not answer, so the link is down or a firewall drops this port; \
             if other traffic passes, set `proxy`, or have the shore listen on port 443",
        ),
        // The message names `bind` and its fix.
        (ErrorKind::AddrNotAvailable, _) if route.bind.is_some() => {
            return ("route", error.to_string());
        }
        _ => {
            let fix = "bring the link up, and check this host's routes and firewall";
            return ("route", format!("{hop} cannot be reached: {error}; {fix}"));
        }
    };
    (step, format!("{hop} {why}"))
}

fn explain_handshake(error: &LinkError, route: &Route, own_key: Fingerprint) -> Finding {
    let address = &route.address;
    match error {
        LinkError::UnknownKey(key) => (
            "wrong fingerprint",
            format!(
                "{address} has the key {key}; \
                 if `uflink check` on the shore prints the same, put that in `fingerprint`"
            ),
        ),
        LinkError::KeyRefused => (
            "not enrolled",
            format!("the shore does not know this ship; there, run `uflink enrol NAME {own_key}`"),
        ),
        LinkError::Incompatible(advice) => ("version", advice.clone()),
        _ => (
            "port",
            format!(
                "something answers at {address}, but not as a shore does ({error}); \
                 check the port in `address`, and on a shared port `server-name`"
            ),
        ),
    }
}
