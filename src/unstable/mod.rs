//! Entry points for the tests, the trainer and the fuzz targets. No promise covers them.

pub mod fuzz;

pub use crate::codec::frame::seal;
pub use crate::codec::model::train;
pub use crate::uf::sample::Weather;

use std::path::Path;

use anyhow::{Error, Result};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;

use crate::link::{Identity, tls};

/// A byte stream inside the link's TLS.
pub trait Secured: AsyncRead + AsyncWrite + Unpin {}

impl<S: AsyncRead + AsyncWrite + Unpin> Secured for S {}

/// Shakes hands as the ship or the shore of a pair that `uflink init` wrote into `folder`.
pub async fn secure(stream: TcpStream, folder: &Path, as_ship: bool) -> Result<Box<dyn Secured>> {
    let load = |name: &str| Identity::load(&folder.join(name)).map_err(Error::msg);
    let (ship, shore) = (load("ship.key")?, load("shore.key")?);
    Ok(if as_ship {
        Box::new(tls::connect(stream, &ship, shore.fingerprint).await?)
    } else {
        Box::new(tls::accept(stream, &shore, vec![ship.fingerprint]).await?.0)
    })
}
