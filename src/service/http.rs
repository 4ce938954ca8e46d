//! The read-only web routes.

use std::net::{Ipv4Addr, SocketAddr};

use anyhow::{Context, Result};
use axum::Router;
use axum::extract::{Path, Request, State};
use axum::http::{StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::get;
use serde::Deserialize;
use tokio::net::TcpListener;
use tracing::warn;

use super::address::Address;
use super::monitor::Monitor;
use super::status::{Role, Status};
use super::tasks::Tasks;
use super::{metrics, page};

const SHORE_PORT: u16 = 7448;
const SHIP_PORT: u16 = 7449;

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
    pub(crate) fn describe(&self, role: Role) -> String {
        match self {
            Self::Off => "off: no status page or metrics".to_owned(),
            Self::At(address) => address.to_string(),
            Self::Usual => format!("{}, if that port is free", usual_address(role)),
        }
    }
    pub(super) async fn bind(&self, role: Role) -> Result<Option<TcpListener>> {
        match self {
            Self::Off => Ok(None),
            Self::At(address) => Ok(Some(bind(address, "http").await?)),
            Self::Usual => Ok(bind_usual(role).await),
        }
    }
}

fn usual_address(role: Role) -> SocketAddr {
    let port = match role {
        Role::Ship => SHIP_PORT,
        Role::Shore => SHORE_PORT,
    };
    SocketAddr::from((Ipv4Addr::LOCALHOST, port))
}

async fn bind_usual(role: Role) -> Option<TcpListener> {
    let address = usual_address(role);
    match TcpListener::bind(address).await {
        Ok(listener) => Some(listener),
        Err(error) => {
            warn!("no page or metrics on {address}: {error}; set `http` to another port");
            None
        }
    }
}

pub(crate) async fn bind(address: &Address, setting: &str) -> Result<TcpListener> {
    let listener = TcpListener::bind(address.as_str()).await;
    listener.with_context(|| {
        format!("cannot listen on {address}; stop whatever uses that port, or change `{setting}`")
    })
}

pub(super) async fn serve(listener: TcpListener, monitor: Monitor, tasks: Tasks) {
    let routes = Router::new()
        .route("/", get(status_page))
        .route("/healthz", get(health))
        .route("/metrics", get(open_metrics))
        .route("/ships/{ship}/latest.png", get(picture))
        .layer(middleware::from_fn_with_state(tasks.clone(), guard))
        .with_state(monitor);
    if let Err(error) = axum::serve(listener, routes).await {
        tasks.fail(error.into());
    }
}

/// axum starts its own tasks, and would let a panic in one pass.
async fn guard(
    State(tasks): State<Tasks>,
    request: Request,
    next: Next,
) -> Result<Response, StatusCode> {
    let response = tasks
        .guard("answering a web request", next.run(request))
        .await;
    response.ok_or(StatusCode::INTERNAL_SERVER_ERROR)
}

async fn status_of(monitor: &Monitor) -> Result<Status, StatusCode> {
    monitor
        .status()
        .await
        .ok_or(StatusCode::SERVICE_UNAVAILABLE)
}

async fn status_page(State(monitor): State<Monitor>) -> Result<impl IntoResponse, StatusCode> {
    let page = page::render(&status_of(&monitor).await?, monitor.panels().await);
    Ok(([(header::CONTENT_SECURITY_POLICY, POLICY)], Html(page)))
}

async fn open_metrics(State(monitor): State<Monitor>) -> Result<impl IntoResponse, StatusCode> {
    let text = metrics::render(&status_of(&monitor).await?);
    Ok(([(header::CONTENT_TYPE, OPEN_METRICS)], text))
}

/// The daemon's own health. An outage is no reason to restart it, so the link does not count.
async fn health(State(monitor): State<Monitor>) -> Result<(StatusCode, String), StatusCode> {
    status_of(&monitor).await?;
    match monitor.watchdog.stuck() {
        None => Ok((StatusCode::OK, "ok\n".to_owned())),
        Some(job) => Ok((StatusCode::SERVICE_UNAVAILABLE, format!("stuck {job}\n"))),
    }
}

async fn picture(
    State(monitor): State<Monitor>,
    Path(ship): Path<String>,
) -> Result<impl IntoResponse, StatusCode> {
    let png = monitor.picture(ship).await.ok_or(StatusCode::NOT_FOUND)?;
    let headers = [
        (header::CONTENT_TYPE, "image/png"),
        (header::CACHE_CONTROL, "no-cache"),
    ];
    Ok((headers, png))
}
