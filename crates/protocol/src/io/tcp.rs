//! What the kernel's TCP is asked to do, and what it has cost.

use std::os::fd::AsRawFd;

use rustix::net::sockopt::set_tcp_congestion;
use tokio::net::TcpStream;

const IPV4_HEADER: u64 = 20;
const IPV6_HEADER: u64 = 40;
const TCP_HEADER: u64 = 20;
const TIMESTAMP_OPTION: u64 = 12;
/// In `tcpi_options`.
const USES_TIMESTAMPS: u8 = 1;

const IDLE_MILLISECONDS: u32 = 1000;
/// In packets.
const MEASURING_WINDOW: u32 = 4;

/// A SYN and the reset that answers it.
pub const REFUSAL_BYTES: u64 = 100;

/// Returns whether the kernel offers BBR, which does not take random loss for congestion, and keeps
/// its window while the link is idle.
pub(super) fn use_bbr(connected: &TcpStream) -> bool {
    // Before connecting would be too early, since a route's choice replaces the socket's then.
    set_tcp_congestion(connected, "bbr").is_ok()
}

/// Every ten seconds BBR all but stops for a round trip, to measure it. Starting it afresh on an
/// idle link gives the next file all ten, and keeps the window.
pub(super) fn restart_bbr_if_idle(stream: &TcpStream) {
    let Some(info) = info(stream) else {
        return;
    };
    let is_idle = info.tcpi_unacked == 0 && info.tcpi_last_data_sent >= IDLE_MILLISECONDS;
    // In the middle of that measuring, the real window would be lost.
    if is_idle
        && info.tcpi_snd_cwnd > MEASURING_WINDOW
        && set_tcp_congestion(stream, "reno").is_ok()
    {
        use_bbr(stream);
    }
}

/// The IP bytes beyond the stream's own so far: both directions' headers, and retransmissions.
pub(crate) fn overhead(stream: &TcpStream, is_ipv6: bool) -> Option<u64> {
    let info = info(stream)?;
    let ip_header = if is_ipv6 { IPV6_HEADER } else { IPV4_HEADER };
    let mut header = ip_header + TCP_HEADER;
    if info.tcpi_options & USES_TIMESTAMPS != 0 {
        header += TIMESTAMP_OPTION;
    }
    let packets = u64::from(info.tcpi_segs_out) + u64::from(info.tcpi_segs_in);

    // Before Linux 4.19 only the packets that were sent again are counted, and not their bytes.
    let counts_bytes = info.tcpi_bytes_sent > 0;
    let resent = if counts_bytes {
        info.tcpi_bytes_retrans
    } else {
        u64::from(info.tcpi_total_retrans) * u64::from(info.tcpi_snd_mss)
    };
    Some(packets * header + resent)
}

/// Neither rustix nor socket2 offers `TCP_INFO`.
#[allow(unsafe_code)]
fn info(stream: &TcpStream) -> Option<libc::tcp_info> {
    // SAFETY: the structure holds only integers, so zeros are a valid value.
    let mut info: libc::tcp_info = unsafe { std::mem::zeroed() };
    let mut length = size_of_val(&info) as libc::socklen_t;
    // SAFETY: the socket is open, and the kernel writes at most `length` bytes to `info`.
    let outcome = unsafe {
        libc::getsockopt(
            stream.as_raw_fd(),
            libc::IPPROTO_TCP,
            libc::TCP_INFO,
            (&raw mut info).cast(),
            &raw mut length,
        )
    };
    if outcome == 0 { Some(info) } else { None }
}
