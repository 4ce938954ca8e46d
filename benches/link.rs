//! The link's figures, from the real daemons and a shaping proxy on loopback.
//!
//! `UFLINK_CORPUS=DIR cargo bench --bench link -- [SCENARIO]...`

#[path = "../tests/common/mod.rs"]
mod common;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use common::daemon::{Daemon, field};
use common::proxy::Proxy;
use common::rig::Rig;
use common::{bunzip2, entries, files_below, volume, wait_until};
use uflink::unstable::Weather;

const SCENARIOS: [(&str, fn()); 7] = [
    ("latency", latency),
    ("idle", idle),
    ("cut", cut),
    ("fleet", fleet),
    ("backlog", backlog),
    ("preview", preview),
    ("soak", soak),
];

fn main() {
    let wanted: Vec<String> = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with('-'))
        .collect();
    for (name, run) in SCENARIOS
        .iter()
        .filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|wanted| wanted == name))
    {
        println!("== {name}");
        run();
    }
}

fn sequence(name: &str) -> Vec<Vec<u8>> {
    let corpus = PathBuf::from(
        std::env::var_os("UFLINK_CORPUS").expect("this scenario needs UFLINK_CORPUS"),
    );
    entries(&corpus.join(name))
        .iter()
        .map(|path| bunzip2(path))
        .collect()
}

fn shape(proxy: &Proxy, kilobits: f64, round_trip_ms: u64) {
    proxy.set(|conditions| {
        (conditions.bytes_a_second, conditions.one_way) = (
            Some(kilobits * 125.0),
            Duration::from_millis(round_trip_ms / 2),
        )
    });
}

fn megabytes(daemon: &Daemon, figure: &str) -> u64 {
    daemon.memory_kb(figure) / 1000
}

/// From a file's close to its arrival, beside bzip2 and rsync through the same proxy.
fn latency() {
    let ((rig, ship, _shore), volumes) = (Rig::running(""), sequence("helchteren"));
    rig.deliver(&ship, "0.uf", &volumes[0]);
    shape(&rig.proxy, 64.0, 700);
    let before = rig.proxy.bytes();
    fs::write(rig.path("ship/outbox/1.uf"), &volumes[1]).unwrap();
    let started = Instant::now();
    rig.expect("ship/1.uf", &volumes[1]);
    let ours = started.elapsed().as_secs_f64();
    let frame: f64 = field(&ship.await_line("file=1.uf"), "bytes")
        .parse()
        .unwrap();
    println!(
        "bytes on the stream, both ways: {:.4} of the frame's {frame}",
        (rig.proxy.bytes() - before) as f64 / frame
    );
    drop(ship);

    let address = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap();
    let owner = if rustix::process::geteuid().is_root() {
        "uid = 0\ngid = 0\n"
    } else {
        ""
    };
    fs::write(
        rig.path("rsyncd.conf"),
        format!(
            "use chroot = no\n{owner}[inbox]\npath = {}\nread only = no\n",
            rig.path("shore").display()
        ),
    )
    .unwrap();
    let run = |line: &str| {
        Command::new("sh")
            .args(["-c", line])
            .current_dir(rig.path(""))
            .stdin(std::process::Stdio::null())
            .spawn()
            .unwrap()
    };
    let mut rsyncd = run(&format!(
        "exec rsync --daemon --no-detach --config=rsyncd.conf --address=127.0.0.1 --port={}",
        address.port()
    ));
    wait_until("rsync", || std::net::TcpStream::connect(address).is_ok());
    rig.proxy
        .set(|conditions| conditions.upstream = Some(address));
    let started = Instant::now();
    let steps = format!(
        "bzip2 -9 ship/outbox/1.uf && rsync ship/outbox/1.uf.bz2 rsync://{}/inbox/ && bunzip2 shore/1.uf.bz2",
        rig.proxy.address
    );
    assert!(run(&steps).wait().unwrap().success());
    let theirs = started.elapsed().as_secs_f64();
    rsyncd.kill().and_then(|()| rsyncd.wait()).unwrap();
    assert!(fs::read(rig.path("shore/1.uf")).unwrap() == volumes[1]);
    println!(
        "uflink {ours:.1} s, bzip2 + rsync + bunzip2 {theirs:.1} s: {:.3} of their time",
        ours / theirs
    );
}

/// Three heartbeats at the default settings, scaled to a day.
fn idle() {
    let (rig, _ship, _shore) = Rig::running("");
    let beat = || {
        let before = rig.proxy.get().accepted[common::proxy::DOWN];
        wait_until("a heartbeat", || {
            rig.proxy.get().accepted[common::proxy::DOWN] > before
        });
        (Instant::now(), rig.proxy.bytes())
    };
    let connecting = rig.proxy.bytes();
    let [(started, before), .., (ended, after)] = [(); 4].map(|()| beat());
    println!(
        "connecting: {connecting} bytes; idle: {:.0} bytes a day",
        (after - before) as f64 * 86_400.0 / (ended - started).as_secs_f64()
    );
}

/// The extra bytes that one cut costs, reconnection included.
fn cut() {
    for (kilobits, length) in [(9.6, 40_000), (64.0, 200_000), (2000.0, 4_000_000)] {
        let [whole, interrupted] = [false, true].map(|is_cut| {
            let (rig, ship, _shore) = Rig::running("method = 'bzip2'");
            shape(&rig.proxy, kilobits, 700);
            rig.put("file", &common::noise(1, length));
            if is_cut {
                wait_until("half the file", || rig.proxy.bytes() > length as u64 / 2);
                rig.proxy.cut();
            }
            ship.await_line("delivered");
            rig.proxy.bytes()
        });
        println!("{kilobits} kbit/s, 700 ms: {} bytes", interrupted - whole);
    }
}

fn fleet() {
    let (rig, names) = (
        Rig::new(),
        (0..50)
            .map(|number| format!("ship{number}"))
            .collect::<Vec<_>>(),
    );
    let shore = rig.shore();
    names
        .iter()
        .for_each(|name| rig.add_ship(name, shore.address("listening")));
    shore.reload();
    let _ships: Vec<Daemon> = names
        .iter()
        .map(|name| rig.start("send", &format!("{name}.toml")))
        .collect();
    shore.await_lines("connected", names.len());
    for step in 0..2 {
        let (file, started) = (Weather::full_size(1).volume(step), Instant::now());
        names
            .iter()
            .for_each(|name| rig.put_on(name, format!("{step}.uf"), &file));
        names
            .iter()
            .for_each(|name| rig.expect(format!("{name}/{step}.uf"), &file));
        println!(
            "50 synthetic volumes of {} bytes at once: {:.0} s; the shore's peak memory is {} MB",
            file.len(),
            started.elapsed().as_secs_f64(),
            megabytes(&shore, "VmHWM")
        );
    }
}

fn await_count(what: &str, total: usize, count: impl Fn() -> usize) {
    (0..=total)
        .step_by(32)
        .chain([total])
        .for_each(|least| wait_until(what, || count() >= least));
}

/// A week of files that were written while the sender was down.
fn backlog() {
    const WEEK: u32 = 2016;
    let (rig, weather) = (
        Rig::new(),
        Weather {
            seed: 2,
            tilts: 3,
            rays: 120,
            gates: 100,
        },
    );
    (0..WEEK).for_each(|step| rig.put(format!("{step:04}.uf"), &weather.volume(step)));
    let ship = rig.ship();
    await_count("the spool", WEEK as usize, || {
        entries(&rig.path("ship/state/spool")).len()
    });
    let (shore, started) = (rig.shore(), Instant::now());
    await_count("the backlog", WEEK as usize, || {
        shore.lines("delivered").len()
    });
    (0..WEEK).for_each(|step| rig.expect(format!("ship/{step:04}.uf"), &weather.volume(step)));
    let (first, deltas) = (
        shore.lines("delivered").remove(0),
        shore.lines("frame=delta").len(),
    );
    println!(
        "{WEEK} synthetic volumes of {} bytes in {:.0} s, {} first, {deltas} as deltas",
        weather.volume(0).len(),
        started.elapsed().as_secs_f64(),
        field(&first, "file")
    );
    println!(
        "peak memory: ship {} MB, shore {} MB",
        megabytes(&ship, "VmHWM"),
        megabytes(&shore, "VmHWM")
    );
}

/// 16 kbit/s and a volume every five minutes, ten times as fast. The codec's time is not scaled, so it counts tenfold.
fn preview() {
    const SCALE: u32 = 10;
    let (volumes, period) = (sequence("huntsville"), Duration::from_secs(300) / SCALE);
    for (mode, folder) in [
        ("preview-then-lossless", "ship.reduced"),
        ("lossless", "ship"),
    ] {
        let (rig, _ship, _shore) = Rig::running(&format!("mode = '{mode}'"));
        shape(&rig.proxy, 16.0 * f64::from(SCALE), 700 / u64::from(SCALE));
        let (started, mut arrivals) = (Instant::now(), vec![None; volumes.len()]);
        for (index, file) in volumes.iter().enumerate() {
            rig.put(index.to_string(), file);
            wait_until("the next scan", || {
                for (index, arrival) in arrivals
                    .iter_mut()
                    .enumerate()
                    .filter(|(index, _)| rig.path(format!("shore/inbox/{folder}/{index}")).exists())
                {
                    arrival.get_or_insert_with(|| {
                        ((started.elapsed() - period * index as u32) * SCALE).as_secs()
                    });
                }
                started.elapsed() > period * (index as u32 + 1)
            });
        }
        println!(
            "{mode}: seconds from each scan to its arrival {arrivals:?}; exact files ashore by the end: {:?}",
            rig.inbox()
        );
    }
}

/// Cuts, stalls, lost references and a full disk, with neither daemon ever restarted.
fn soak() {
    let (rig, ship, shore) = Rig::running("link-timeout = '2 s'");
    let kilobytes = |folder: &str| {
        files_below(&rig.path(folder))
            .iter()
            .filter_map(|path| path.metadata().ok())
            .map(|file| file.len())
            .sum::<u64>()
            / 1000
    };
    for step in 1..=2000 {
        let (name, file) = (format!("{step}.uf"), volume(step));
        match step % 100 {
            10 | 40 | 70 => rig.proxy.cut(),
            25 => fs::remove_dir_all(rig.path("shore/state/ships/ship/references")).unwrap(),
            55 => rig.proxy.allow(Some(1500)),
            85 => shore.limit_files_to(Some(1000)),
            _ => {}
        }
        rig.put(&name, &file);
        match step % 100 {
            55 => (rig.proxy.await_stall(), rig.proxy.cut()).1,
            85 => {
                (
                    rig.await_status("shore", "/alarms/0/kind", "storage"),
                    shore.limit_files_to(None),
                )
                    .1
            }
            _ => {}
        }
        rig.expect(Path::new("ship").join(&name), &file);
        ["ship/outbox", "shore/inbox/ship"]
            .iter()
            .for_each(|folder| fs::remove_file(rig.path(folder).join(&name)).unwrap());
        if step % 500 == 0 {
            rig.await_queue(0);
            let figures = |daemon: &Daemon, state: &str| {
                format!(
                    "{} MB, {} open files, {} kB of state",
                    megabytes(daemon, "VmRSS"),
                    daemon.open_files(),
                    kilobytes(state)
                )
            };
            println!(
                "{step} volumes: ship {}; shore {}",
                figures(&ship, "ship/state"),
                figures(&shore, "shore/state")
            );
        }
    }
}
