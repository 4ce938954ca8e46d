//! Proxies, server names, and a port that systemd opens.

use std::fs;
use std::io::Read;
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::os::fd::OwnedFd;
use std::process::{Child, Command, Stdio};

use crate::common::daemon::Daemon;
use crate::common::program::Build;
use crate::common::rig::{Rig, http_get};
use crate::common::{unused_address, volume, wait_until};

const PASSWORD: &str = "s3cret-word";
/// The login in Base64, as HTTP sends it.
const ENCODED: &str = "Y3JldzpzM2NyZXQtd29yZA";

/// A real proxy on loopback, which the rig's own counts the bytes for.
struct RealProxy(Child);

impl RealProxy {
    fn start(scheme: &str, rig: &Rig) -> Self {
        let address = unused_address();
        let port = address.port();
        let script = match scheme {
            "http" => format!(
                "printf 'Listen 127.0.0.1\\nPort {port}\\nBasicAuth crew {PASSWORD}\\n' >proxy.conf
                 exec tinyproxy -d -c proxy.conf >proxy.log"
            ),
            _ => {
                format!("exec microsocks -i 127.0.0.1 -p {port} -u crew -P {PASSWORD} 2>proxy.log")
            }
        };
        let mut command = Command::new("sh");
        command.args(["-c", &script]).current_dir(rig.path(""));
        let mut proxy = Self(command.spawn().unwrap());
        wait_until("the proxy to listen", || {
            assert_eq!(proxy.0.try_wait().unwrap(), None, "the proxy has ended");
            TcpStream::connect(address).is_ok()
        });
        rig.proxy.lead_to(address);
        proxy
    }
}

impl Drop for RealProxy {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// The ship names the shore `localhost`, and takes its login from the file `login`.
fn behind_a_proxy(scheme: &str) -> (Rig, Daemon, RealProxy) {
    let rig = Rig::new();
    let shore = rig.shore();
    let proxy = RealProxy::start(scheme, &rig);
    let (own, port) = (rig.proxy.address, shore.address("listening").port());
    rig.edit(
        "ship.toml",
        &format!("address = \"{own}\""),
        &format!(
            "address = 'localhost:{port}', proxy = '{scheme}://{own}', proxy-login-file = 'login'"
        ),
    );
    fs::write(rig.path("login"), format!("\u{feff}crew:{PASSWORD}\r\n")).unwrap();
    (rig, shore, proxy)
}

#[test]
#[ignore = "needs `tinyproxy` and `microsocks`"]
fn files_cross_a_proxy_which_resolves_the_name_and_whose_bytes_count() {
    for scheme in ["http", "socks5"] {
        let (rig, _shore, _proxy) = behind_a_proxy(scheme);
        let ship = rig.ship();

        rig.deliver(&ship, "a.uf", &volume(0));

        let carried = rig.proxy.bytes();
        let counted = rig.status("ship").unwrap()["bytes_today"].as_u64();
        assert!(counted > Some(carried), "{counted:?} of {carried}");
        assert!(rig.text("proxy.log").contains("localhost:"), "{scheme}");
    }
}

#[test]
#[ignore = "needs `tinyproxy` and `microsocks`"]
fn a_wrong_login_is_explained_and_a_reload_reads_the_right_one() {
    for scheme in ["http", "socks5"] {
        let (rig, _shore, _proxy) = behind_a_proxy(scheme);
        rig.edit("login", "crew", "passenger");
        let ship = rig.ship();
        ship.await_line("refuses the user or the password");
        let checked = rig.run("check --connect --config ship.toml").out;
        assert!(
            checked.contains("shore by main: proxy: the proxy"),
            "{checked}"
        );

        rig.edit("login", "passenger", "crew");
        ship.reload();

        rig.deliver(&ship, "a.uf", &volume(0));
    }
}

#[test]
#[ignore = "needs `tinyproxy` and `microsocks`"]
fn a_password_in_the_settings_is_used_and_never_shown() {
    let (rig, mut shore, _proxy) = behind_a_proxy("http");
    rig.edit("ship.toml", ", proxy-login-file = 'login'", "");
    rig.edit("ship.toml", "http://", &format!("http://crew:{PASSWORD}@"));
    rig.append("ship.toml", "http = '127.0.0.1:0'");
    let mut command = Build::current().command(&rig.path(""));
    command.env("UFLINK_LOG", "trace");
    let ship = Daemon::start(command.args(["send", "--config", "ship.toml"]));
    rig.deliver(&ship, "a.uf", &volume(0));
    shore.kill();
    ship.await_line("cannot reach the shore (HTTP 500)");

    let checked = rig.run("check --connect --config ship.toml");
    let page = http_get(ship.address("status page"), "/");
    let status = rig.status("ship").unwrap().to_string();
    let logs = [ship.lines(""), shore.lines("")].concat().concat();
    for text in [checked.out, checked.err, page, status, logs] {
        assert!(
            !text.contains(PASSWORD) && !text.contains(ENCODED),
            "{text}"
        );
    }
}

#[test]
fn a_mistake_beside_a_password_does_not_repeat_it() {
    for (setting, words) in [
        ("proxy = 'http://crew:hunter2@gate'", "a host and a port"),
        (
            "proxy = 'crew:hunter2@gate:3128'",
            "neither http nor socks5",
        ),
        ("proxi = 'http://crew:hunter2@gate:3128'", "unknown setting"),
        ("proxy = 'http://crew:hunter2@gate:3128", "line"),
        ("password = 'hunter2'", "unknown setting"),
        (
            "proxy = 'http://gate:1', proxy-login-file = 'crew:hunter2'",
            "cannot be read",
        ),
    ] {
        let rig = Rig::new();
        rig.edit("ship.toml", "address =", &format!("{setting}, address ="));

        let ran = rig.run("check --config ship.toml");

        assert!(!ran.err.contains("hunter2"), "{}", ran.err);
        ran.fails_with(words);
    }
}

#[test]
fn the_server_name_is_in_the_clear_for_a_router_and_the_shore_ignores_it() {
    let rig = Rig::new();
    rig.edit(
        "ship.toml",
        "address =",
        "server-name = 'Radar.Example.org', address =",
    );
    let router = TcpListener::bind("127.0.0.1:0").unwrap();
    rig.proxy.lead_to(router.local_addr().unwrap());
    let ship = rig.ship();
    let mut hello = [0; 4096];
    let length = router.accept().unwrap().0.read(&mut hello).unwrap();
    drop(router);
    assert!(String::from_utf8_lossy(&hello[..length]).contains("radar.example.org"));

    let _shore = rig.shore();

    rig.deliver(&ship, "a.uf", &volume(0));
}

#[test]
fn a_shore_also_listens_on_a_socket_that_it_is_started_with() {
    let rig = Rig::new();
    let socket = TcpListener::bind("127.0.0.1:0").unwrap();
    let address: SocketAddr = socket.local_addr().unwrap();
    let script = "LISTEN_PID=$$ LISTEN_FDS=1 exec \"$0\" receive -c shore.toml 3>&1 >/dev/null";
    let mut command = Command::new("sh");
    command.args(["-c", script]).arg(Build::current().path());
    command.stdout(Stdio::from(OwnedFd::from(socket)));
    let shore = Daemon::start(command.current_dir(rig.path("")));
    rig.proxy.lead_to(address);

    rig.deliver(&rig.ship(), "a.uf", &volume(0));

    assert_eq!(shore.lines("listening for ships").len(), 2);
}
