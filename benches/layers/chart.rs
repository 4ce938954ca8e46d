//! A simulated day as SVG.

use std::fmt::Write;

use uflink::unstable::simulation::{Day, LinkPeriod};

/// As a `Day` numbers them.
pub const LAYERS: [&str; 5] = ["nothing", "glance", "sketch", "reduced", "exact"];

/// The link through the day, and below it a row for each mode. Lengths are in pixels.
pub struct Chart {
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

    pub fn new(spells: &[LinkPeriod]) -> Self {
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

    pub fn add(&mut self, mode: &str, day: &Day) {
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

    pub fn finish(mut self) -> String {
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
            "<svg xmlns=\"http://www.w3.org/2000/svg\" {size} \
             font-family=\"sans-serif\" font-size=\"12\">\n\
             <rect {size} fill=\"white\"/>\n{}</svg>\n",
            self.shapes
        )
    }
}
