//! The figures of `mode = "progressive"`.
//!
//! `UFLINK_CORPUS=DIR cargo bench --bench layers -- [cost] [day]`

#[path = "../tests/common/mod.rs"]
mod common;

use std::fmt::Write;
use std::path::PathBuf;
use std::time::Duration;

use common::program::reduce_to;
use common::rig::Rig;
use common::{bunzip2, entries, in_repository};
use uflink::unstable::simulation::{Day, Scenario, Spell};

const THE_SIX: [&str; 6] = [
    "avesnes",
    "captains-flat",
    "clear-air",
    "helchteren",
    "huntsville",
    "under-way",
];
const ROUNDS: usize = 3;
const MODES: [&str; 4] = [
    "lossless",
    "reduced",
    "preview-then-lossless",
    "progressive",
];
const LAYERS: [&str; 5] = ["nothing", "glance", "sketch", "reduced", "exact"];
const CHART: &str = "docs/swinging-day.svg";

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

fn send(volumes: &[Vec<u8>; 2], mode: &str, layers: usize) -> Spent {
    // Under a budget every layer goes, and by `best`.
    let (rig, ship, shore) = Rig::running(&format!("mode = '{mode}'\ndaily-budget = '100 GB'"));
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
                send(&volumes, "progressive", 4),
                send(&volumes, "lossless", 1),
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
        let (intra, _) = reduce_to("glance", &volumes[1]);
        let saved = 100.0 * (1.0 - frames[0] as f64 / intra.len() as f64);
        println!(
            "{sequence}: {frames:?}; {bytes:.3} of the exact frame, {time:.2} of its processor time; \
             the glance is {saved:.1}% under intra"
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
    let spells = Spell::swinging(1);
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

/// The link through the day, and below it a row for each mode. Lengths are in pixels.
struct Chart {
    shapes: String,
    top: f64,
}

impl Chart {
    const LEFT: f64 = 60.0;
    const WIDTH: f64 = 720.0;
    const PLOT_HEIGHT: f64 = 70.0;
    const STRIP_HEIGHT: f64 = 12.0;
    const MOST_MINUTES: f64 = 240.0;
    const LAYER_COLOURS: [&str; 5] = ["#eeeeee", "#f6d55c", "#a3d07b", "#3caea3", "#20639b"];

    fn new(spells: &[Spell]) -> Self {
        let mut chart = Self {
            shapes: String::new(),
            top: 24.0,
        };
        chart.text(
            Self::LEFT,
            16.0,
            "A simulated day. The link: 2 Mbit/s (dark), 2.4 kbit/s (grey) or nothing (pale)",
        );
        let mut left = Self::LEFT;
        for spell in spells {
            let width = Self::WIDTH * spell.lasting.as_secs_f64() / 86_400.0;
            let colour = match spell.bytes_a_second {
                0.0 => "#eeeeee",
                ..1000.0 => "#aaaaaa",
                _ => "#333333",
            };
            chart.strip(left, width, colour);
            left += width;
        }
        chart.top += Self::STRIP_HEIGHT;
        chart
    }

    fn add(&mut self, mode: &str, day: &Day) {
        self.top += 28.0;
        self.text(
            Self::LEFT,
            self.top - 6.0,
            &format!("{mode}: age of the newest picture ashore"),
        );
        let bottom = self.top + Self::PLOT_HEIGHT;
        let height = |minutes: f64| Self::PLOT_HEIGHT * (minutes / Self::MOST_MINUTES).min(1.0);
        for minutes in [0.0, 120.0, Self::MOST_MINUTES] {
            self.text(
                24.0,
                bottom - height(minutes) + 4.0,
                &format!("{} h", minutes / 60.0),
            );
        }
        let mut points = format!("{},{bottom}", Self::LEFT);
        // One pixel for each two minutes, at their worst.
        for (pixel, ages) in day
            .ages
            .chunks(day.ages.len() / Self::WIDTH as usize)
            .enumerate()
        {
            let minutes = ages.iter().max().unwrap().as_secs_f64() / 60.0;
            write!(
                points,
                " {},{:.0}",
                Self::LEFT + pixel as f64,
                bottom - height(minutes)
            )
            .unwrap();
        }
        let right = Self::LEFT + Self::WIDTH;
        writeln!(
            self.shapes,
            r##"<polygon fill="#ed553b" points="{points} {right},{bottom}"/>"##
        )
        .unwrap();

        self.top = bottom + 3.0;
        let mut left = Self::LEFT;
        for run in day.layers_after_an_hour.chunk_by(|a, b| a == b) {
            let width = Self::WIDTH * run.len() as f64 / day.layers.len() as f64;
            self.strip(left, width, Self::LAYER_COLOURS[run[0]]);
            left += width;
        }
        self.top += Self::STRIP_HEIGHT;
    }

    fn strip(&mut self, left: f64, width: f64, colour: &str) {
        let place = format!(
            r#"x="{left:.1}" y="{}" width="{width:.1}" height="{}""#,
            self.top,
            Self::STRIP_HEIGHT
        );
        writeln!(self.shapes, r#"<rect {place} fill="{colour}"/>"#).unwrap();
    }

    fn text(&mut self, left: f64, baseline: f64, words: &str) {
        writeln!(
            self.shapes,
            r#"<text x="{left}" y="{baseline}">{words}</text>"#
        )
        .unwrap();
    }

    fn finish(mut self) -> String {
        for hour in (0..=24).step_by(6) {
            let left = Self::LEFT + Self::WIDTH * f64::from(hour) / 24.0;
            self.text(left - 16.0, self.top + 16.0, &format!("{hour:02}:00"));
        }
        self.top += 32.0;
        self.text(
            Self::LEFT,
            self.top + 10.0,
            "Each volume, an hour after its scan:",
        );
        for (place, (name, colour)) in LAYERS.iter().zip(Self::LAYER_COLOURS).enumerate() {
            let left = 320.0 + 90.0 * place as f64;
            self.strip(left, Self::STRIP_HEIGHT, colour);
            self.text(left + 16.0, self.top + 10.0, name);
        }
        let size = format!(r#"width="810" height="{}""#, self.top + 24.0);
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" {size} font-family=\"sans-serif\" font-size=\"12\">\n\
             <rect {size} fill=\"white\"/>\n{}</svg>\n",
            self.shapes
        )
    }
}
