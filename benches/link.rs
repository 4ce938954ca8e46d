//! The link's figures, from the real daemons and a shaping proxy on loopback.
//!
//! `UFLINK_CORPUS=DIR cargo bench --bench link -- [SCENARIO]...`

#[path = "../tests/common/mod.rs"]
mod common;

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use common::daemon::Daemon;
use common::proxy::{DOWN, Proxy};
use common::rig::Rig;
use common::{bunzip2, entries, files_below, volume, wait_until};
use uflink::unstable::Weather;

/// A geostationary satellite's.
const ROUND_TRIP: Duration = Duration::from_millis(700);
const SECONDS_A_DAY: f64 = 86_400.0;

const SCENARIOS: [(&str, fn()); 8] = [
    ("idle", idle),
    ("cut", cut),
    ("fleet", fleet),
    ("backlog", backlog),
    ("preview", preview),
    ("soak", soak),
    ("archive", archive),
    ("year", year),
];

fn main() {
    let mut wanted: Vec<String> = std::env::args().skip(1).collect();
    // `cargo bench` passes flags of its own.
    wanted.retain(|argument| !argument.starts_with('-'));
    for (name, run) in SCENARIOS {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            println!("== {name}");
            run();
        }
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

fn shape(proxy: &Proxy, kilobits: f64, round_trip: Duration) {
    proxy.shape(kilobits * 1000.0 / 8.0, round_trip);
}

fn megabytes(daemon: &Daemon, figure: &str) -> u64 {
    daemon.memory_kb(figure) / 1000
}

/// Three heartbeats at the default settings, scaled to a day.
fn idle() {
    // Under a budget there is no probe, so this is what any later connection costs.
    let (rig, _ship, _shore) = Rig::running("daily-budget = '1 GB'");
    let await_beat = || {
        let before = rig.proxy.get().accepted[DOWN];
        wait_until("a heartbeat", || rig.proxy.get().accepted[DOWN] > before);
    };
    let connecting = rig.proxy.bytes();
    await_beat();
    let started = Instant::now();
    let before = rig.proxy.bytes();
    for _ in 0..3 {
        await_beat();
    }
    let rate = (rig.proxy.bytes() - before) as f64 / started.elapsed().as_secs_f64();
    println!(
        "connecting: {connecting} bytes; idle: {:.0} bytes a day",
        rate * SECONDS_A_DAY
    );
}

/// The extra bytes that one cut costs, reconnection included.
fn cut() {
    for (kilobits, length) in [(9.6, 40_000), (64.0, 200_000), (2000.0, 4_000_000)] {
        let [whole, interrupted] = [false, true].map(|is_cut| {
            let rig = Rig::new();
            rig.append("ship.toml", "method = 'bzip2'");
            shape(&rig.proxy, kilobits, ROUND_TRIP);
            let _shore = rig.shore();
            let ship = rig.ship();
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
    let names: Vec<String> = (0..50).map(|number| format!("ship{number}")).collect();
    let rig = Rig::new();
    let shore = rig.shore();
    for name in &names {
        rig.add_ship(name, shore.address("listening"));
    }
    shore.reload();
    let start = |name: &String| rig.start("send", &format!("{name}.toml"));
    let _ships: Vec<Daemon> = names.iter().map(start).collect();
    shore.await_lines("connected", names.len());
    for step in 0..2 {
        let file = Weather::full_size(1).volume(step);
        let started = Instant::now();
        for name in &names {
            rig.put_on(name, format!("{step}.uf"), &file);
        }
        for name in &names {
            rig.expect(format!("{name}/{step}.uf"), &file);
        }
        println!(
            "50 synthetic volumes of {} bytes at once: {:.0} s; the shore's peak memory is {} MB",
            file.len(),
            started.elapsed().as_secs_f64(),
            megabytes(&shore, "VmHWM")
        );
    }
}

/// What scanning costs while a volume is written slowly, beside 100,000 files of archive.
fn archive() {
    const FILES: usize = 100_000;
    const WRITES: usize = 1200;
    const BETWEEN_WRITES: Duration = Duration::from_millis(100);
    let volume = Weather::full_size(1).volume(0);
    for (layout, files_a_folder) in [("one folder", FILES), ("a tree of 1,000 folders", 100)] {
        let rig = Rig::new();
        for number in 0..FILES {
            let folder = rig.outbox(&(number / files_a_folder).to_string());
            fs::create_dir_all(&folder).unwrap();
            let file = File::create(folder.join(format!("KHTX_{number:015}.uf"))).unwrap();
            file.set_modified(SystemTime::UNIX_EPOCH).unwrap();
        }
        let ship = rig.ship();
        rig.await_status("ship", "/left_alone", FILES);

        let before = ship.processor_time();
        let started = Instant::now();
        let mut file = File::create(rig.outbox("0/new.uf")).unwrap();
        for piece in volume.chunks(volume.len().div_ceil(WRITES)) {
            file.write_all(piece).unwrap();
            std::thread::sleep(BETWEEN_WRITES);
        }
        drop(file);
        let share = (ship.processor_time() - before).div_duration_f64(started.elapsed());
        let closed = Instant::now();
        rig.await_queue(1);
        println!(
            "{layout}: {:.1}% of a core; taken {:.1} s after its close; {} MB; {} lines of log",
            100.0 * share,
            closed.elapsed().as_secs_f64(),
            megabytes(&ship, "VmHWM"),
            ship.lines("").len()
        );
    }
}

/// Waits in stages, since the whole may take longer than one wait is given.
fn await_count(what: &str, total: usize, count: impl Fn() -> usize) {
    for least in (0..total).step_by(32).chain([total]) {
        wait_until(what, || count() >= least);
    }
}

/// A week of files that were written while the sender was down.
fn backlog() {
    const WEEK: u32 = 7 * 24 * 12;
    let weather = Weather {
        seed: 2,
        tilts: 3,
        rays: 120,
        gates: 100,
    };
    let rig = Rig::new();
    for step in 0..WEEK {
        rig.put(format!("{step:04}.uf"), &weather.volume(step));
    }
    let ship = rig.ship();
    await_count("the spool", WEEK as usize, || {
        entries(&rig.path("ship/state/spool")).len()
    });
    let shore = rig.shore();
    let started = Instant::now();
    await_count("the backlog", WEEK as usize, || {
        shore.lines("delivered").len()
    });
    let took = started.elapsed().as_secs_f64();
    for step in 0..WEEK {
        rig.expect(format!("ship/{step:04}.uf"), &weather.volume(step));
    }
    let first = shore.await_deliveries(1, "file").remove(0);
    let deltas = shore.lines("frame=delta").len();
    let bytes = weather.volume(0).len();
    println!("{WEEK} synthetic volumes of {bytes} bytes in {took:.0} s");
    println!("{first} went first, and {deltas} as deltas");
    println!(
        "peak memory: ship {} MB, shore {} MB",
        megabytes(&ship, "VmHWM"),
        megabytes(&shore, "VmHWM")
    );
}

/// 16 kbit/s and a volume every five minutes, ten times as fast.
/// The codec's time is not scaled, so it counts tenfold.
fn preview() {
    const SCALE: u32 = 10;
    let volumes = sequence("huntsville");
    let period = Duration::from_secs(300) / SCALE;
    for (mode, folder) in [
        ("preview-then-lossless", "ship.reduced"),
        ("lossless", "ship"),
    ] {
        let (rig, _ship, _shore) = Rig::running(&format!("mode = '{mode}'\nmethod = 'best'"));
        shape(&rig.proxy, 16.0 * f64::from(SCALE), ROUND_TRIP / SCALE);
        let started = Instant::now();
        let mut delays = vec![None; volumes.len()];
        let mut note_arrivals = || {
            for (scan, delay) in (0..).zip(&mut delays) {
                if delay.is_none()
                    && rig
                        .path(format!("shore/inbox/{folder}/{scan}"))
                        .try_exists()
                        .unwrap()
                {
                    let waited = started.elapsed() - period * scan;
                    *delay = Some((waited * SCALE).as_secs());
                }
            }
        };
        for (scan, file) in (0u32..).zip(&volumes) {
            rig.put(scan.to_string(), file);
            wait_until("the next scan", || {
                note_arrivals();
                started.elapsed() > period * (scan + 1)
            });
        }
        println!("{mode}: seconds from each scan to its arrival {delays:?}");
        println!("exact files ashore by the end: {:?}", rig.inbox());
    }
}

/// Cuts, stalls, lost references and a full disk, with neither daemon ever restarted.
fn soak() {
    let (rig, ship, shore) = Rig::running("link-timeout = '2 s'");
    for step in 1..=2000 {
        let name = format!("{step}.uf");
        let put = || rig.put(&name, &volume(step));
        match step % 100 {
            10 | 40 | 70 => {
                rig.proxy.cut();
                put();
            }
            25 => {
                fs::remove_dir_all(rig.path("shore/state/ships/ship/references")).unwrap();
                put();
            }
            55 => {
                rig.proxy.allow(Some(1500));
                put();
                rig.proxy.await_stall();
                rig.proxy.cut();
            }
            85 => {
                shore.limit_files_to(Some(1000));
                put();
                rig.await_status("shore", "/alarms/0/kind", "storage");
                shore.limit_files_to(None);
            }
            _ => put(),
        }
        rig.expect(Path::new("ship").join(&name), &volume(step));
        for folder in ["ship/outbox", "shore/inbox/ship"] {
            fs::remove_file(rig.path(folder).join(&name)).unwrap();
        }
        if step % 500 == 0 {
            rig.await_queue(0);
            let aboard = footprint(&ship, &rig.path("ship/state"));
            let ashore = footprint(&shore, &rig.path("shore/state"));
            println!("{step} volumes: ship {aboard}; shore {ashore}");
        }
    }
}

fn footprint(daemon: &Daemon, state: &Path) -> String {
    let files = files_below(state);
    let sizes = files.iter().filter_map(|path| path.metadata().ok());
    let kilobytes = sizes.map(|file| file.len()).sum::<u64>() / 1000;
    let memory = megabytes(daemon, "VmRSS");
    format!(
        "{memory} MB, {} open files, {kilobytes} kB of state",
        daemon.open_files()
    )
}

/// Answers about a year of synthetic records, of which one in a hundred is missing. The peer lists
/// the same inbox.
fn year() {
    let rig = Rig::new();
    write_a_years_history(&rig);
    let shore = rig.shore();
    let seconds = |work: &dyn Fn()| {
        let started = Instant::now();
        work();
        started.elapsed().as_secs_f64()
    };
    let mut peer = std::process::Command::new("ls");
    peer.arg("-l").arg(rig.path("shore/inbox/ship"));
    let started = Instant::now();
    assert!(peer.output().unwrap().status.success());
    let peer = started.elapsed().as_secs_f64();
    let report =
        |what: &str, took: f64| println!("{what}: {took:.2} s, {:.2} of `ls -l`", took / peer);

    // The first one reads the history from the disk.
    for arguments in [
        "files ship",
        "files ship",
        "files ship --json",
        "files ship --missing",
    ] {
        report(
            arguments,
            seconds(&|| drop(rig.run(&format!("{arguments} -c shore.toml")).ok())),
        );
    }
    let address = shore.address("status page");
    report(
        "the page",
        seconds(&|| drop(common::rig::http_get(address, "/ships/ship?span=cruise"))),
    );
    println!("the shore peaks at {} MB", megabytes(&shore, "VmHWM"));
}

/// In the journals' own format. Each file has two lines, which is as many as they ever keep.
fn write_a_years_history(rig: &Rig) {
    const VOLUMES: u64 = 365 * 288;
    const A_JOURNAL: u64 = 4096;
    // The first start marks the folder as a shore's state.
    drop(rig.shore());
    let (history, inbox) = (
        rig.path("shore/state/ships/ship/history"),
        rig.path("shore/inbox/ship"),
    );
    fs::create_dir_all(&history).unwrap();
    fs::create_dir_all(&inbox).unwrap();
    let mut journals = std::collections::BTreeMap::<u64, String>::new();
    for number in 0..VOLUMES {
        let name = format!("cfrad.{number:015}_SEAPOL_SUR.nc");
        let is_missing = number % 100 == 0;
        if !is_missing {
            File::create(inbox.join(&name)).unwrap();
        }
        for status in ["queued", "held"] {
            let json = serde_json::json!([[number, name.as_bytes()], {
                "time": 1_700_000_000 + 300 * number,
                "is_volume": true,
                "layer": if is_missing { "sketch" } else { "exact" },
                "status": status,
                "position": { "latitude": 8.25, "longitude": number as f64 / 1000.0 },
            }])
            .to_string();
            let checksum = blake3::hash(json.as_bytes()).to_hex();
            *journals.entry(number / A_JOURNAL).or_default() +=
                &format!("{} {json}\n", &checksum[..8]);
        }
    }
    for (number, lines) in journals {
        fs::write(history.join(format!("{number}.journal")), lines).unwrap();
    }
}
