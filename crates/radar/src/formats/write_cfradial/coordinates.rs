//! The variables that say where and when each gate was measured, and by what.

use jiff::Timestamp;

use super::netcdf3::{Attributes, Dataset, Dimension, Type};
use crate::scan::{Ray, Scan, Shape, Sweep};

const FILL: f64 = -9999.0;
const SPEED: &str = "meters per second";

#[derive(Clone, Copy)]
pub(super) struct Dimensions {
    pub time: Dimension,
    pub range: Dimension,
    pub sweep: Dimension,
    pub string_length: Dimension,
}

/// A variable's name, its units, and its value for one ray.
type RayVariable = (&'static str, &'static str, fn(&Ray) -> Option<f64>);

const PLACE: [RayVariable; 3] = [
    ("latitude", "degrees_north", |ray| {
        Some(ray.position?.latitude)
    }),
    ("longitude", "degrees_east", |ray| {
        Some(ray.position?.longitude)
    }),
    ("altitude", "meters", |ray| ray.platform.altitude_m),
];

const MOTION: [RayVariable; 6] = [
    ("heading", "degrees", |ray| ray.platform.heading),
    ("roll", "degrees", |ray| ray.platform.roll),
    ("pitch", "degrees", |ray| ray.platform.pitch),
    ("eastward_velocity", SPEED, |ray| {
        ray.platform.eastward_velocity
    }),
    ("northward_velocity", SPEED, |ray| {
        ray.platform.northward_velocity
    }),
    ("vertical_velocity", SPEED, |ray| {
        ray.platform.upward_velocity
    }),
];

/// `None` if the scan has no time or no gates.
pub(super) fn add(dataset: &mut Dataset, dimensions: Dimensions, scan: &Scan) -> Option<()> {
    dataset.numbers("volume_number", Type::Int, &[], vec![0.0]);
    add_times(dataset, dimensions, scan)?;
    add_ranges(dataset, dimensions, scan)?;
    let time = [dimensions.time];
    dataset
        .numbers(
            "azimuth",
            Type::Float,
            &time,
            scan.rays().map(|ray| ray.azimuth).collect(),
        )
        .text("standard_name", "ray_azimuth_angle")
        .text("units", "degrees")
        .text("axis", "radial_azimuth_coordinate");
    dataset
        .numbers(
            "elevation",
            Type::Float,
            &time,
            scan.rays().map(|ray| ray.elevation).collect(),
        )
        .text("standard_name", "ray_elevation_angle")
        .text("units", "degrees")
        .text("axis", "radial_elevation_coordinate");
    add_sweeps(dataset, dimensions, scan);
    add_platform(dataset, dimensions, scan);
    add_instrument(dataset, dimensions, scan);
    Some(())
}

fn add_times(dataset: &mut Dataset, dimensions: Dimensions, scan: &Scan) -> Option<()> {
    let start = scan.time()?;
    let mut end = start;
    let mut seconds = Vec::new();
    let mut last = start;
    for ray in scan.rays() {
        last = ray.time.unwrap_or(last);
        end = end.max(last);
        seconds.push(last.duration_since(start).as_secs_f64());
    }
    let text = |time: Timestamp| time.strftime("%Y-%m-%dT%H:%M:%SZ").to_string();
    for (name, time) in [("time_coverage_start", start), ("time_coverage_end", end)] {
        dataset.texts(name, &[dimensions.string_length], vec![text(time)]);
        dataset.attributes.text(name, &text(time));
    }
    let increase = seconds.is_sorted().to_string();
    dataset.attributes.text("ray_times_increase", &increase);
    dataset
        .numbers("time", Type::Double, &[dimensions.time], seconds)
        .text("standard_name", "time")
        .text("units", &format!("seconds since {}", text(start)))
        .text("calendar", "gregorian");
    Some(())
}

fn add_ranges(dataset: &mut Dataset, dimensions: Dimensions, scan: &Scan) -> Option<()> {
    let ranges = scan.gates().next()?.ranges;
    let gates = 0..dataset.length_of(dimensions.range);
    dataset
        .numbers(
            "range",
            Type::Float,
            &[dimensions.range],
            gates.map(|it| ranges.range_m(it)).collect(),
        )
        .text("standard_name", "projection_range_coordinate")
        .text("units", "meters")
        .text("axis", "radial_range_coordinate")
        .text("spacing_is_constant", "true")
        .numbers(
            "meters_to_center_of_first_gate",
            Type::Float,
            &[ranges.first_gate_m],
        )
        .numbers("meters_between_gates", Type::Float, &[ranges.spacing_m]);
    Some(())
}

fn add_sweeps(dataset: &mut Dataset, dimensions: Dimensions, scan: &Scan) {
    let (mut starts, mut ends) = (Vec::new(), Vec::new());
    let mut rays = 0.0;
    for sweep in &scan.sweeps {
        starts.push(rays);
        rays += sweep.rays.len() as f64;
        ends.push(rays - 1.0);
    }
    let sweep = [dimensions.sweep];
    let numbers = scan.sweeps.iter().map(|sweep| sweep.index as f64);
    dataset.numbers("sweep_number", Type::Int, &sweep, numbers.collect());
    dataset.numbers("sweep_start_ray_index", Type::Int, &sweep, starts);
    dataset.numbers("sweep_end_ray_index", Type::Int, &sweep, ends);
    let angles = scan.sweeps.iter().map(|sweep| sweep.fixed_angle);
    dataset
        .numbers("fixed_angle", Type::Float, &sweep, angles.collect())
        .text("units", "degrees");
    let modes = scan.sweeps.iter().map(|sweep| mode(sweep).to_owned());
    dataset.texts(
        "sweep_mode",
        &[dimensions.sweep, dimensions.string_length],
        modes.collect(),
    );
}

fn mode(sweep: &Sweep) -> &'static str {
    match sweep.shape() {
        Shape::Ppi if sweep.rays.len() as f64 * sweep.ray_spacing() < 180.0 => "sector",
        Shape::Ppi => "azimuth_surveillance",
        Shape::Rhi => "rhi",
        Shape::Vertical => "vertical_pointing",
        Shape::Other if sweep.is_rhi() => "elevation_surveillance",
        Shape::Other => "pointing",
    }
}

/// A platform that stands still has one position for all rays.
fn add_platform(dataset: &mut Dataset, dimensions: Dimensions, scan: &Scan) {
    let values = |(_, _, value): RayVariable| Vec::from_iter(scan.rays().map(value));
    let varies = |values: Vec<Option<f64>>| values.iter().any(|value| *value != values[0]);
    let is_known = |values: &[Option<f64>]| values.iter().any(Option::is_some);
    let is_mobile = PLACE.into_iter().any(|it| varies(values(it)))
        || MOTION.into_iter().any(|it| is_known(&values(it)));

    let platform_type = match scan.platform_type.as_str() {
        "" if is_mobile => "ship",
        "" => "fixed",
        known => known,
    };
    dataset
        .attributes
        .text("platform_is_mobile", &is_mobile.to_string());
    dataset.texts(
        "platform_type",
        &[dimensions.string_length],
        vec![platform_type.to_owned()],
    );

    let time = [dimensions.time];
    for variable @ (name, units, _) in PLACE {
        let values = values(variable);
        let attributes = if is_mobile {
            with_gaps(dataset, name, Type::Double, &time, &values)
        } else {
            with_gaps(dataset, name, Type::Double, &[], &values[..1])
        };
        attributes.text("standard_name", name).text("units", units);
    }
    for variable @ (name, units, _) in MOTION {
        let values = values(variable);
        if is_known(&values) {
            with_gaps(dataset, name, Type::Float, &time, &values).text("units", units);
        }
    }
    if is_mobile {
        // Azimuth and elevation are always relative to the Earth.
        dataset.numbers(
            "georefs_applied",
            Type::Byte,
            &time,
            vec![1.0; scan.rays().count()],
        );
    }
}

fn add_instrument(dataset: &mut Dataset, dimensions: Dimensions, scan: &Scan) {
    let nyquists = Vec::from_iter(scan.rays().map(|ray| ray.nyquist));
    if nyquists.iter().any(Option::is_some) {
        with_gaps(
            dataset,
            "nyquist_velocity",
            Type::Float,
            &[dimensions.time],
            &nyquists,
        )
        .text("units", SPEED)
        .text("meta_group", "instrument_parameters");
    }
    if let Some(hertz) = scan.instrument.frequency_hz {
        let frequency = dataset.dimension("frequency", 1);
        dataset
            .numbers("frequency", Type::Float, &[frequency], vec![hertz])
            .text("units", "s-1")
            .text("meta_group", "instrument_parameters");
    }
    for (name, width) in [
        ("radar_beam_width_h", scan.instrument.horizontal_beam_width),
        ("radar_beam_width_v", scan.instrument.vertical_beam_width),
    ] {
        if let Some(degrees) = width {
            dataset
                .numbers(name, Type::Float, &[], vec![degrees])
                .text("units", "degrees")
                .text("meta_group", "radar_parameters");
        }
    }
}

fn with_gaps<'d>(
    dataset: &'d mut Dataset,
    name: &str,
    kind: Type,
    dimensions: &[Dimension],
    values: &[Option<f64>],
) -> &'d mut Attributes {
    let numbers = values.iter().map(|value| value.unwrap_or(FILL)).collect();
    dataset
        .numbers(name, kind, dimensions, numbers)
        .numbers("_FillValue", kind, &[FILL])
}
