//! Each ray's time, position, platform and direction on Earth.

use super::georeference::{Attitude, Axis};
use super::navigation::{self, bridge, bridge_angles};
use super::time_units::TimeUnits;
use super::variables::Variables;
use crate::formats::array_based::inventory::{Inventory, printable};
use crate::formats::array_based::ray_group::{Pointing, is_angle, time_at};
use crate::scan::{Defect, Direction, Platform, credible_altitude, credible_nyquist};

/// A ship rolls from side to side in about ten seconds, so a longer gap cannot be bridged.
const LONGEST_ATTITUDE_GAP_SECONDS: f64 = 3.0;
const FASTEST_PLATFORM: f64 = 1000.0;

pub(super) struct FileRay {
    pub pointing: Pointing,
    /// As the antenna was steered. On a platform that rolls, the true direction wanders about it.
    pub steered: Direction,
}

pub(super) fn read(variables: &Variables, count: usize, inventory: &mut Inventory) -> Vec<FileRay> {
    let by_ray = |name| variables.by_ray(name, count);
    let seconds = seconds(variables, count).unwrap_or_else(|defect| {
        inventory.time_defect = Some(defect);
        vec![0.0; count]
    });
    let positions = navigation::positions(variables, &seconds);
    let has_positions = positions.iter().any(Option::is_some);
    let platforms = platforms(variables, &seconds);
    let [azimuths, elevations] = ["azimuth", "elevation"].map(by_ray);
    let nyquists = by_ray("nyquist_velocity");
    let transitions = by_ray("antenna_transition");

    let mut rays = Vec::new();
    for ray in 0..count {
        let mut pointing = Pointing {
            azimuth: azimuths[ray],
            elevation: elevations[ray],
            time: time_at(seconds[ray]),
            position: positions[ray],
            platform: platforms[ray],
            nyquist: credible_nyquist(nyquists[ray]),
            ..Pointing::default()
        };
        if transitions[ray] == 1.0 {
            pointing.defect = Some(Defect::BetweenSweeps);
        } else if has_positions && pointing.position.is_none() {
            pointing.defect = Some(Defect::NoPosition);
        }
        rays.push(FileRay {
            steered: pointing.direction(),
            pointing,
        });
    }
    apply_georeferences(variables, &seconds, &mut rays, inventory);
    for ray in &mut rays {
        ray.pointing.check_angles();
    }
    rays
}

/// Since 1970. A ray without a time gets one between its neighbours'.
fn seconds(variables: &Variables, count: usize) -> Result<Vec<f64>, Defect> {
    let attributes = &variables.variable("time").ok_or(Defect::NoTime)?.attributes;
    let text = attributes.text("units").unwrap_or_default();
    let mut reference = variables.text("time_reference");
    if reference.is_empty() {
        reference = variables.text("time_coverage_start");
    }
    let calendar = attributes.keyword("calendar");
    let Some(units) = TimeUnits::parse(text, &calendar, &reference) else {
        let described = format!("{text} {calendar}");
        return Err(Defect::TimeUnits(printable(&described)));
    };

    let mut seconds = variables.by_ray("time", count);
    for second in &mut seconds {
        *second = units.seconds_since_1970(*second);
        if time_at(*second).is_none() {
            *second = f64::NAN;
        }
    }
    let places = Vec::from_iter((0..count).map(|ray| ray as f64));
    bridge(&mut seconds, &places, f64::INFINITY);
    if seconds.iter().any(|second| second.is_nan()) {
        return Err(Defect::NoTime);
    }
    Ok(seconds)
}

fn platforms(variables: &Variables, seconds: &[f64]) -> Vec<Platform> {
    let by_ray = |name| variables.by_ray(name, seconds.len());
    let mut altitudes = by_ray("altitude");
    for altitude in &mut altitudes {
        *altitude = credible_altitude(*altitude).unwrap_or(f64::NAN);
    }
    bridge(&mut altitudes, seconds, f64::INFINITY);
    let [headings, rolls, pitches] = ["heading", "roll", "pitch"].map(by_ray);
    let [eastward, northward, upward] = [
        "eastward_velocity",
        "northward_velocity",
        "vertical_velocity",
    ]
    .map(by_ray);

    let angle = |degrees: f64| Some(degrees).filter(|&it| is_angle(it));
    let speed = |speed: f64| Some(speed).filter(|it| it.abs() < FASTEST_PLATFORM);
    let platform = |ray: usize| Platform {
        altitude_m: credible_altitude(altitudes[ray]),
        heading: angle(headings[ray]),
        roll: angle(rolls[ray]),
        pitch: angle(pitches[ray]),
        eastward_velocity: speed(eastward[ray]),
        northward_velocity: speed(northward[ray]),
        upward_velocity: speed(upward[ray]),
    };
    (0..seconds.len()).map(platform).collect()
}

/// Works out the true direction of each ray whose writer has left that undone.
fn apply_georeferences(
    variables: &Variables,
    seconds: &[f64],
    rays: &mut [FileRay],
    inventory: &mut Inventory,
) {
    let applied = variables.by_ray("georefs_applied", rays.len());
    if !applied.contains(&0.0) || !is_mobile(variables) {
        return;
    }
    // A calibration may have found a constant error in each angle.
    let corrected = |name: &str| {
        let correction = variables.number(&format!("{name}_correction"));
        let correction = correction.filter(|&it| is_angle(it)).unwrap_or(0.0);
        let mut angles = variables.by_ray(name, seconds.len());
        for angle in &mut angles {
            *angle = if is_angle(*angle) {
                *angle + correction
            } else {
                f64::NAN
            };
        }
        angles
    };
    let [rotations, tilts] = ["rotation", "tilt"].map(corrected);
    let [azimuths, elevations] = ["azimuth", "elevation"].map(corrected);
    let [headings, rolls, pitches] = ["heading", "roll", "pitch"].map(|name| {
        if name != "heading" && variables.variable(name).is_none() {
            inventory
                .warnings
                .push(format!("it has no `{name}`, which is taken to be zero"));
            return vec![0.0; seconds.len()];
        }
        let mut angles = corrected(name);
        bridge_angles(&mut angles, seconds, LONGEST_ATTITUDE_GAP_SECONDS);
        angles
    });
    let axis_name = variables.text("primary_axis");

    for (index, ray) in rays.iter_mut().enumerate() {
        if applied[index] != 0.0 {
            continue;
        }
        let attitude = Attitude {
            heading: headings[index],
            roll: rolls[index],
            pitch: pitches[index],
        };
        let (mut rotation, mut tilt) = (rotations[index], tilts[index]);
        let mut axis = Axis::named(&axis_name);
        if rotation.is_nan() || tilt.is_nan() {
            (rotation, tilt, axis) = (azimuths[index], elevations[index], Some(Axis::Z));
        }
        let Some(axis) = axis else {
            ray.pointing
                .defect
                .get_or_insert(Defect::UnknownAxis(printable(&axis_name)));
            continue;
        };
        if (attitude.heading + attitude.roll + attitude.pitch).is_nan() {
            ray.pointing.defect.get_or_insert(Defect::NoAttitude);
            continue;
        }
        let direction = axis.direction(rotation, tilt, attitude);
        ray.pointing.azimuth = direction.azimuth;
        ray.pointing.elevation = direction.elevation;
        ray.steered = Direction {
            azimuth: rotation,
            elevation: tilt,
        };
    }
}

/// A fixed radar's angles are true ones, although some writers say that nothing was applied.
fn is_mobile(variables: &Variables) -> bool {
    let platform_type = variables.text("platform_type").to_lowercase();
    variables
        .text("platform_is_mobile")
        .eq_ignore_ascii_case("true")
        || platform_type == "ship"
        || platform_type.starts_with("aircraft")
        || variables.number("heading").is_some_and(is_angle)
}
