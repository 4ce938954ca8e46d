//! The read-only web routes.

use std::io::ErrorKind;
use std::net::{Ipv4Addr, SocketAddr};

use anyhow::{Result, anyhow};
use axum::Router;
use axum::extract::{Path, Request, State};
use axum::http::{HeaderMap, StatusCode, Uri, header};
use axum::middleware::{self, Next};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::get;
use serde::Deserialize;
use tokio::net::TcpListener;
use tracing::warn;

use super::daemon_status::{PeerStatus, Role, Status};
use super::metrics;
use super::page::{self, Depth, Panel, PanelRequest};
use crate::service::runtime::monitor::Monitor;
use crate::service::runtime::tasks::Tasks;
use crate::service::settings::address::Address;

const SHORE_PORT: u16 = 7448;
const SHIP_PORT: u16 = 7449;

const POLICY: &str = "default-src 'none'; img-src 'self' data:; style-src 'unsafe-inline'; \
    script-src 'self'; connect-src 'self'";
const PROMETHEUS_TEXT: &str = "text/plain; version=0.0.4; charset=utf-8";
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

    pub(crate) async fn bind(&self, role: Role) -> Result<Option<TcpListener>> {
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
    TcpListener::bind(address.as_str()).await.map_err(|error| {
        let fix = match (error.kind(), setting) {
            (ErrorKind::PermissionDenied, "listen") => "for port 443, enable uflink-receive.socket",
            (ErrorKind::PermissionDenied, _) => "a port below 1024 needs privileges; grant them",
            _ => "stop whatever uses that port",
        };
        anyhow!(error).context(format!(
            "cannot listen on {address}; {fix}, or change `{setting}`"
        ))
    })
}

pub(crate) async fn serve(listener: TcpListener, monitor: Monitor, tasks: Tasks) {
    let routes = Router::new()
        .route("/", get(status_page))
        .route("/page.js", get(script))
        .route("/healthz", get(health))
        .route("/metrics", get(all_metrics))
        .route("/ships/{ship}", get(ship_page))
        .route("/ships/{ship}/latest.png", get(latest_picture))
        .route("/ships/{ship}/pictures/{number}", get(numbered_picture))
        .layer(middleware::from_fn(explain_not_found))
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

async fn explain_not_found(request: Request, next: Next) -> Response {
    let path = request.uri().path().to_owned();
    let response = next.run(request).await;
    match response.status() {
        status @ (StatusCode::NOT_FOUND | StatusCode::BAD_REQUEST) => {
            (status, as_page(page::not_found(&path))).into_response()
        }
        _ => response,
    }
}

async fn script() -> impl IntoResponse {
    let headers = [
        (header::CONTENT_TYPE, "text/javascript; charset=utf-8"),
        (header::CACHE_CONTROL, "no-cache"),
    ];
    (headers, include_str!("page.js"))
}

async fn status_of(monitor: &Monitor) -> Result<Status, StatusCode> {
    monitor
        .status()
        .await
        .ok_or(StatusCode::SERVICE_UNAVAILABLE)
}

/// The address may end in `?span=hour`, `day` or `cruise`.
fn panel_request(depth: Depth, address: &Uri) -> PanelRequest {
    let mut parameters = address.query().unwrap_or_default().split('&');
    let range = parameters.find_map(|it| it.strip_prefix("span=")?.parse().ok());
    PanelRequest {
        depth,
        range: range.unwrap_or_default(),
    }
}

async fn status_page(State(monitor): State<Monitor>, address: Uri) -> Result<Response, StatusCode> {
    let status = status_of(&monitor).await?;
    let view = panel_request(Depth::Top, &address);
    let panel = match (status.role, &status.peers[..]) {
        (Role::Ship, _) => monitor.panel("", view).await,
        // If there is only one ship, the front page shows its details too.
        (Role::Shore, [only]) => monitor.panel(&only.name, view).await,
        (Role::Shore, _) => Panel::default(),
    };
    Ok(as_page(page::front(&status, panel)))
}

async fn ship_page(
    State(monitor): State<Monitor>,
    Path(ship): Path<String>,
    address: Uri,
) -> Result<Response, StatusCode> {
    let status = status_of(&monitor).await?;
    let peer = listed_ship(&status, &ship)?;
    let panel = monitor
        .panel(&ship, panel_request(Depth::Ship, &address))
        .await;
    Ok(as_page(page::of_ship(&status, peer, panel)))
}

fn as_page(page: String) -> Response {
    ([(header::CONTENT_SECURITY_POLICY, POLICY)], Html(page)).into_response()
}

fn listed_ship<'a>(status: &'a Status, name: &str) -> Result<&'a PeerStatus, StatusCode> {
    match status.peers.iter().find(|peer| peer.name == name) {
        Some(peer) if status.role == Role::Shore => Ok(peer),
        _ => Err(StatusCode::NOT_FOUND),
    }
}

/// As OpenMetrics for whoever asks for that, as Prometheus does.
async fn all_metrics(
    State(monitor): State<Monitor>,
    headers: HeaderMap,
) -> Result<impl IntoResponse, StatusCode> {
    let status = status_of(&monitor).await?;
    let accepted = headers.get(header::ACCEPT).map(|value| value.to_str());
    if matches!(accepted, Some(Ok(types)) if types.contains("application/openmetrics-text")) {
        return Ok((
            [(header::CONTENT_TYPE, OPEN_METRICS)],
            metrics::open_metrics(&status),
        ));
    }
    Ok((
        [(header::CONTENT_TYPE, PROMETHEUS_TEXT)],
        metrics::plain_text(&status),
    ))
}

/// The daemon's own health. An outage is no reason to restart it, so the link does not count.
async fn health(State(monitor): State<Monitor>) -> Result<(StatusCode, String), StatusCode> {
    status_of(&monitor).await?;
    match monitor.watchdog.stuck() {
        None => Ok((StatusCode::OK, "ok\n".to_owned())),
        Some(job) => Ok((StatusCode::SERVICE_UNAVAILABLE, format!("stuck {job}\n"))),
    }
}

async fn latest_picture(
    State(monitor): State<Monitor>,
    Path(ship): Path<String>,
) -> Result<impl IntoResponse, StatusCode> {
    picture(monitor, ship, None).await
}

async fn numbered_picture(
    State(monitor): State<Monitor>,
    Path((ship, number)): Path<(String, u64)>,
) -> Result<impl IntoResponse, StatusCode> {
    picture(monitor, ship, Some(number)).await
}

async fn picture(
    monitor: Monitor,
    ship: String,
    number: Option<u64>,
) -> Result<impl IntoResponse, StatusCode> {
    listed_ship(&status_of(&monitor).await?, &ship)?;
    let png = monitor.picture(ship, number).await;
    let headers = [
        (header::CONTENT_TYPE, "image/png"),
        (header::CACHE_CONTROL, "no-cache"),
    ];
    Ok((headers, png.ok_or(StatusCode::NOT_FOUND)?))
}
