//! Asking a running daemon how it is doing.

use std::sync::Arc;
use std::time::Duration;

use maud::html;
use tokio::sync::{mpsc, oneshot};

use super::watchdog::Watchdog;
use crate::service::status::alarm::AlarmKind;
use crate::service::status::daemon_status::Status;
use crate::service::status::page::{Panel, PanelRequest};

const MOST_WAITING: usize = 16;
/// A core answers at once, unless the machine is badly overloaded.
const TIMEOUT: Duration = Duration::from_secs(5);

pub(crate) type StatusRequests = mpsc::Receiver<oneshot::Sender<Status>>;

/// What the page shows beyond the status. A daemon that has nothing to add drops these.
pub(crate) enum ViewRequest {
    Panel {
        peer: String,
        view: PanelRequest,
        reply: oneshot::Sender<Panel>,
    },
    Picture {
        peer: String,
        /// `None` for the newest.
        number: Option<u64>,
        reply: oneshot::Sender<Vec<u8>>,
    },
}

#[derive(Clone)]
pub(crate) struct Monitor {
    requests: mpsc::Sender<oneshot::Sender<Status>>,
    views: Arc<dyn Fn(ViewRequest) + Send + Sync>,
    pub(crate) watchdog: Watchdog,
}

impl Monitor {
    pub(crate) fn new(watchdog: Watchdog) -> (Self, StatusRequests) {
        let (requests, receiver) = mpsc::channel(MOST_WAITING);
        (
            Self {
                requests,
                views: Arc::new(drop),
                watchdog,
            },
            receiver,
        )
    }

    pub(crate) fn serve_views(&mut self, views: impl Fn(ViewRequest) + Send + Sync + 'static) {
        self.views = Arc::new(views);
    }

    /// `None` if the core does not answer.
    pub(crate) async fn status(&self) -> Option<Status> {
        let (reply, answer) = oneshot::channel();
        self.requests.send_timeout(reply, TIMEOUT).await.ok()?;
        let mut status = in_time(answer).await?;
        if let Some(job) = self.watchdog.stuck() {
            status.raise(
                AlarmKind::WorkerStuck,
                None,
                format!("a worker is stuck {job}"),
            );
        }
        Some(status)
    }

    pub(crate) async fn panel(&self, peer: &str, view: PanelRequest) -> Panel {
        let (reply, answer) = oneshot::channel();
        let peer = peer.to_owned();
        (self.views)(ViewRequest::Panel { peer, view, reply });
        in_time(answer).await.unwrap_or_else(|| Panel {
            below: html! { p.doubtful { "The daemon is too busy to list the files just now." } },
            ..Panel::default()
        })
    }

    /// `None` if there is no such picture.
    pub(crate) async fn picture(&self, peer: String, number: Option<u64>) -> Option<Vec<u8>> {
        let (reply, answer) = oneshot::channel();
        (self.views)(ViewRequest::Picture {
            peer,
            number,
            reply,
        });
        in_time(answer).await
    }
}

async fn in_time<T>(answer: oneshot::Receiver<T>) -> Option<T> {
    tokio::time::timeout(TIMEOUT, answer).await.ok()?.ok()
}
