//! What the kernel's TCP is asked to do, and what it has cost.

use std::os::fd::AsRawFd;

use tokio::net::TcpStream;

const IPV4_HEADER: u64 = 20;
const IPV6_HEADER: u64 = 40;
const TCP_HEADER: u64 = 20;
const TIMESTAMP_OPTION: u64 = 12;
/// In `tcpi_options`.
const USES_TIMESTAMPS: u8 = 1;

/// A SYN and the reset that answers it.
pub(crate) const REFUSAL_BYTES: u64 = 100;

/// BBR does not take random loss for congestion, and keeps its speed while the link is idle.
/// Without it in the kernel, the host's own choice stays.
pub(crate) fn prefer_bbr(connected: &TcpStream) {
    // Before connecting would be too early, since a route's choice replaces the socket's then.
    let _ = rustix::net::sockopt::set_tcp_congestion(connected, "bbr");
}

/// The IP bytes beyond the stream's own so far: both directions' headers, and retransmissions.
pub(super) fn overhead(stream: &TcpStream, is_ipv6: bool) -> Option<u64> {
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
