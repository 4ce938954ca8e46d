//! The figures of `mode = "progressive"`.
//!
//! `UFLINK_CORPUS=DIR cargo bench --bench layers -- [cost] [day]`

#[path = "../../tests/common/mod.rs"]
mod common;

mod chart;

use std::path::PathBuf;
use std::time::Duration;

use chart::{Chart, LAYERS};
use common::program::reduce_to;
use common::rig::Rig;
use common::{THE_SIX, bunzip2, entries, in_repository};
use uflink::unstable::simulation::{Day, LinkPeriod, Scenario};

const ROUNDS: usize = 3;
const MODES: [&str; 4] = [
    "lossless",
    "reduced",
    "preview-then-lossless",
    "progressive",
];
const CHART: &str = "docs/images/swinging-day.svg";

fn main() {
    let mut wanted: Vec<String> = std::env::args().skip(1).collect();
    // `cargo bench` passes flags of its own.
    wanted.retain(|argument| !argument.starts_with('-'));
    for (name, run) in [("cost", cost as fn()), ("day", day)] {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            println!("== {name}");
            run();
        }
    }
}

/// What the second of two volumes takes.
struct Spent {
    frames: Vec<u64>,
    /// Both daemons', from the folder to the inbox.
    processor_seconds: f64,
}

fn send(volumes: &[Vec<u8>; 2], mode: &str, layer_format: &str) -> Spent {
    let layers = if mode == "progressive" { 4 } else { 1 };
    let rig = Rig::new();
    // Under a budget every layer goes, and by `best`.
    rig.append(
        "ship.toml",
        &format!("mode = '{mode}'\ndaily-budget = '100 GB'"),
    );
    rig.append("shore.toml", &format!("layer-format = '{layer_format}'"));
    let shore = rig.shore();
    let ship = rig.ship();
    let used = || ship.processor_time() + shore.processor_time();
    let mut before = Duration::ZERO;
    let mut frames = Vec::new();
    for (index, volume) in volumes.iter().enumerate() {
        before = used();
        rig.put(format!("{index}.uf"), volume);
        frames = ship.await_deliveries((index + 1) * layers, "bytes");
        // The page answers once the last picture has been drawn.
        common::rig::http_get(shore.address("serving the status page"), "/");
    }
    Spent {
        frames: frames[layers..]
            .iter()
            .map(|bytes| bytes.parse().unwrap())
            .collect(),
        processor_seconds: (used() - before).as_secs_f64(),
    }
}

fn cost() {
    let corpus = PathBuf::from(std::env::var_os("UFLINK_CORPUS").expect("UFLINK_CORPUS is needed"));
    let mut bytes_product = 1.0;
    let mut time_product = 1.0;
    for sequence in THE_SIX {
        let paths = entries(&corpus.join(sequence));
        let volumes = [bunzip2(&paths[0]), bunzip2(&paths[1])];
        let round = |_| {
            (
                send(&volumes, "progressive", "uf"),
                send(&volumes, "lossless", "uf"),
            )
        };
        let mut rounds: Vec<_> = (0..ROUNDS).map(round).collect();
        let time_of =
            |(layers, exact): &(Spent, Spent)| layers.processor_seconds / exact.processor_seconds;
        rounds.sort_by(|a, b| time_of(a).total_cmp(&time_of(b)));

        let median = &rounds[ROUNDS / 2];
        let frames = &median.0.frames;
        let bytes = frames.iter().sum::<u64>() as f64 / median.1.frames[0] as f64;
        let time = time_of(median);
        let (_, glance) = reduce_to("glance", &volumes[1]);
        let intra = uflink::compress(&glance, None, &Default::default()).unwrap();
        let saved = 100.0 * (1.0 - frames[0] as f64 / intra.len() as f64);
        println!(
            "{sequence}: {frames:?}; {bytes:.3} of the exact frame, {time:.2} of its time; \
             the glance is {saved:.1}% under intra"
        );
        let described = send(&volumes, "progressive", "cfradial");
        println!(
            "  as CfRadial: {:?}; {:.3} of the exact frame, {:.2} of its time",
            described.frames,
            described.frames.iter().sum::<u64>() as f64 / median.1.frames[0] as f64,
            described.processor_seconds / median.1.processor_seconds
        );
        bytes_product *= bytes;
        time_product *= time;
    }
    let mean = |product: f64| product.powf(1.0 / THE_SIX.len() as f64);
    println!(
        "mean: {:.3} of the bytes, {:.2} of the time",
        mean(bytes_product),
        mean(time_product)
    );
}

fn day() {
    let spells = LinkPeriod::swinging(1);
    for speed in [300.0, 250_000.0, 0.0] {
        let alike = spells.iter().filter(|spell| spell.bytes_a_second == speed);
        let hours = alike.map(|spell| spell.lasting.as_secs_f64()).sum::<f64>() / 3600.0;
        println!("{} kbit/s for {hours:.1} h", speed * 8.0 / 1000.0);
    }
    let mut chart = Chart::new(&spells);
    for mode in MODES {
        let scenario = Scenario {
            mode,
            ..Scenario::plain(1, spells[0].bytes_a_second)
        };
        let day = Day::live(scenario, &spells);
        let mut ages = day.ages.clone();
        ages.sort();
        let minutes = |place: usize| ages[place].as_secs_f64() / 60.0;
        let [median, worst] = [ages.len() / 2, ages.len() - 1].map(minutes);
        print!("{mode}: age {median:.1} min, at worst {worst:.0} min");
        println!(
            "\n  an hour after its scan: {}",
            shares(&day.layers_after_an_hour)
        );
        println!("  at the end of the day: {}", shares(&day.layers));
        chart.add(mode, &day);
    }
    std::fs::write(in_repository(CHART), chart.finish()).unwrap();
    println!("wrote {CHART}");
}

fn shares(layers: &[usize]) -> String {
    let mut words = Vec::new();
    for (number, name) in LAYERS.iter().enumerate() {
        let count = layers.iter().filter(|&&layer| layer == number).count();
        words.push(format!(
            "{name} {:.0}%",
            100.0 * count as f64 / layers.len() as f64
        ));
    }
    words.join(", ")
}
