//! The read-only web routes.

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;

use anyhow::{Context, Result};
use axum::Router;
use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::get;
use serde::Deserialize;
use tokio::net::TcpListener;
use tracing::warn;

use super::daemon::{Daemon, full_status};
use super::metrics;
use super::settings::Address;
use super::status::Role;

const POLICY: &str = "default-src 'none'; img-src 'self' data:; style-src 'unsafe-inline'";
const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// The `http` setting.
#[derive(Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) enum Web {
    /// On loopback, if the role's usual port is free.
    #[default]
    Usual,
    At(Address),
    Off,
}

impl TryFrom<String> for Web {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        if text == "off" {
            Ok(Self::Off)
        } else {
            text.parse()
                .map(Self::At)
                .map_err(|error| format!("{error}, or \"off\""))
        }
    }
}

impl Web {
    pub(crate) async fn bind(&self, role: Role) -> Result<Option<TcpListener>> {
        let usual = SocketAddr::from((
            Ipv4Addr::LOCALHOST,
            if role == Role::Shore { 7448 } else { 7449 },
        ));
        Ok(match self {
            Self::Off => None,
            Self::At(address) => Some(bind(address, "http").await?),
            Self::Usual => TcpListener::bind(usual)
                .await
                .inspect_err(|error| {
                    warn!("no page or metrics on {usual}: {error}; set `http` to another port")
                })
                .ok(),
        })
    }
}

pub(crate) async fn bind(address: &Address, setting: &str) -> Result<TcpListener> {
    let listener = TcpListener::bind(address.as_str()).await;
    listener.with_context(|| {
        format!("cannot listen on {address}; stop whatever uses that port, or change `{setting}`")
    })
}

pub(crate) async fn serve<D: Daemon>(listener: TcpListener, daemon: Arc<D>) -> Result<()> {
    let routes = Router::new()
        .route("/", get(page::<D>))
        .route("/healthz", get(health::<D>))
        .route(
            "/metrics",
            get(async |State(daemon): State<Arc<D>>| {
                (
                    [(header::CONTENT_TYPE, OPEN_METRICS)],
                    metrics::render(&full_status(&*daemon)),
                )
            }),
        )
        .route("/ships/{ship}/latest.png", get(picture::<D>));
    Ok(axum::serve(listener, routes.with_state(daemon)).await?)
}

async fn page<D: Daemon>(State(daemon): State<Arc<D>>) -> impl IntoResponse {
    (
        [(header::CONTENT_SECURITY_POLICY, POLICY)],
        Html(super::page::render(&full_status(&*daemon), |peer| {
            daemon.panel(peer)
        })),
    )
}

/// The daemon's own health. An outage is no reason to restart it, so the link does not count.
async fn health<D: Daemon>(State(daemon): State<Arc<D>>) -> (StatusCode, String) {
    match daemon.watchdog().stuck() {
        None => (StatusCode::OK, "ok\n".to_owned()),
        Some(job) => (StatusCode::SERVICE_UNAVAILABLE, format!("stuck {job}\n")),
    }
}

async fn picture<D: Daemon>(State(daemon): State<Arc<D>>, Path(ship): Path<String>) -> Response {
    match tokio::task::spawn_blocking(move || daemon.picture(&ship)).await {
        Ok(Some(png)) => (
            [
                (header::CONTENT_TYPE, "image/png"),
                (header::CACHE_CONTROL, "no-cache"),
            ],
            png,
        )
            .into_response(),
        _ => StatusCode::NOT_FOUND.into_response(),
    }
}
