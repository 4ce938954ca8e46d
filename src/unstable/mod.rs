//! Entry points for the tests, the trainer and the fuzz targets. No promise covers them.

pub mod fuzz;
pub mod simulation;

pub use uflink_radar::codec::FrameVersion;
pub use uflink_radar::codec::{seal, train};
pub use uflink_radar::formats::Weather;

use std::path::Path;

use anyhow::Result;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use uflink_protocol::io::tls;

use crate::service::settings::file::load_key;

/// A byte stream inside the link's TLS.
pub trait Secured: AsyncRead + AsyncWrite + Unpin {}

impl<S: AsyncRead + AsyncWrite + Unpin> Secured for S {}

/// One end of a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// The end that connects.
    Ship,
    /// The end that listens.
    Shore,
}

/// Shakes hands as one side of a pair that `uflink init` wrote into `folder`.
pub async fn secure(stream: TcpStream, folder: &Path, side: Side) -> Result<Box<dyn Secured>> {
    let load = |name: &str| load_key(&folder.join(name));
    let ship = load("ship.key")?;
    let shore = load("shore.key")?;
    match side {
        Side::Ship => Ok(Box::new(
            tls::connect(stream, &ship, shore.fingerprint.into()).await?,
        )),
        Side::Shore => {
            let (stream, _) = tls::accept(stream, &shore, vec![ship.fingerprint]).await?;
            Ok(Box::new(stream))
        }
    }
}
