//! Accepting connections, and limiting what a stranger can cost.

use std::collections::VecDeque;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpListener, TcpStream};
use tokio::task::{AbortHandle, JoinSet};
use tracing::warn;

use super::{Shore, session};
use crate::link::{Connection, LinkError, Metered, Traffic, tls};
use crate::service::lock;

const MOST_HANDSHAKES: usize = 128;
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(20);

pub(super) async fn run(listener: TcpListener, shore: Arc<Shore>) -> anyhow::Result<()> {
    let (mut handshakes, mut by_age) = (JoinSet::new(), VecDeque::<(IpAddr, AbortHandle)>::new());
    loop {
        let (stream, peer) = match listener.accept().await {
            Ok(accepted) => accepted,
            Err(error) => {
                complain(&shore, &format!("cannot accept a connection: {error}"));
                tokio::time::sleep(Duration::from_millis(100)).await;
                continue;
            }
        };
        while handshakes.try_join_next().is_some() {}
        by_age.retain(|(_, handshake)| !handshake.is_finished());
        if by_age.len() >= MOST_HANDSHAKES {
            // The oldest from the busiest address goes, so that strangers cannot keep a ship out by idling.
            let crowd =
                |address: IpAddr| by_age.iter().filter(|(other, _)| *other == address).count();
            let victim = (0..by_age.len())
                .rev()
                .max_by_key(|&index| crowd(by_age[index].0));
            victim
                .and_then(|index| by_age.remove(index))
                .inspect(|(_, handshake)| handshake.abort());
        }
        by_age.push_back((
            peer.ip(),
            handshakes.spawn(greet(stream, peer, shore.clone())),
        ));
    }
}

async fn greet(stream: TcpStream, peer: SocketAddr, shore: Arc<Shore>) {
    let (traffic, keys) = (
        Arc::new(Traffic::default()),
        shore.settings().keys().map(|(key, _)| key).collect(),
    );
    let handshake = tls::accept(Metered::new(stream, traffic.clone()), &shore.identity, keys);
    match tokio::time::timeout(HANDSHAKE_TIMEOUT, handshake)
        .await
        .unwrap_or(Err(LinkError::Silent(HANDSHAKE_TIMEOUT)))
    {
        Ok((stream, key)) => {
            _ = tokio::spawn(session::run(
                shore,
                key,
                peer,
                Connection::new(stream),
                traffic,
            ))
        }
        // Port checks connect and say nothing.
        Err(_) if traffic.read() == 0 => {}
        Err(error @ (LinkError::UnknownKey(_) | LinkError::KeyRefused)) => {
            let complaint = format!("refused {}: {error}", peer.ip());
            if lock(&shore.key_hush).allows(&complaint) {
                warn!("{complaint}");
            }
            *lock(&shore.last_error) = Some(complaint);
        }
        Err(error) => complain(
            &shore,
            &format!("a handshake with {} failed: {error}", peer.ip()),
        ),
    }
}

fn complain(shore: &Shore, complaint: &str) {
    if lock(&shore.noise_hush).allows(complaint) {
        warn!("{complaint}");
    }
}
