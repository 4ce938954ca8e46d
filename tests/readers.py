#!/usr/bin/env python3
"""Checks uflink's layers against what Py-ART and xradar read from the original files.

Usage: tests/readers.py [FILE...]

Each layer of each file is written as CfRadial, and both readers open it with default arguments.
What they read must agree with the original within the layer's bound. The same layer in UF must
open too. Without files, it checks some of the synthetic ones.

It needs arm_pyart and xradar, and runs $UFLINK_PROGRAM, or else target/release/uflink.
"""

import json
import os
import subprocess
import sys
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path

os.environ["PYART_QUIET"] = "1"

import h5py
import netCDF4
import numpy as np
import pyart
import xarray
import xradar

ROOT = Path(__file__).resolve().parent.parent
UFLINK = Path(os.environ.get("UFLINK_PROGRAM", ROOT / "target/release/uflink")).resolve()
SYNTHETIC = [
    "formats/sound/odim.h5",
    "formats/sound/cfradial-floats.nc",
    "formats/cases/ship.nc",
    "formats/cases/tail-radar.nc",
    "v1/inputs/first.bz2",
]
# An empty profile changes no value.
LAYERS = ["keep-all.toml", "assimilation", "essential", "sketch", "glance"]
MOTION = ["heading", "roll", "pitch", "eastward_velocity", "northward_velocity"]
MOTION += ["vertical_velocity", "altitude", "nyquist_velocity"]
INSTRUMENT = ["frequency", "radar_beam_width_h", "radar_beam_width_v"]
# How far each value of a ray may be off. A glance may have ten times as much.
LIMITS = {"seconds": 0.002, "degrees": 0.012, "latitude": 1e-5, "longitude": 1e-5}
LIMITS |= dict.fromkeys(MOTION, 0.006) | {"altitude": 0.06}
NO_ECHO = 1


@dataclass
class Sweep:
    seconds: np.ndarray
    azimuths: np.ndarray
    elevations: np.ndarray
    ranges: np.ndarray
    # Position and motion, by their names in CfRadial.
    by_ray: dict
    # By the file's own names. A missing gate is NaN.
    fields: dict
    # Where the file itself says that there is no echo, if the reader tells.
    no_echo: dict


def floats(values):
    return np.ma.filled(np.ma.asarray(values).astype(float), np.nan)


def pyart_sweeps(radar):
    start = netCDF4.num2date(0, radar.time["units"], only_use_cftime_datetimes=False)
    seconds = np.datetime64(start, "us").astype(float) / 1e6 + floats(radar.time["data"])
    variables = {name: getattr(radar, name, None) for name in ["latitude", "longitude", *MOTION]}
    variables["nyquist_velocity"] = (radar.instrument_parameters or {}).get("nyquist_velocity")
    by_ray = {
        name: np.broadcast_to(floats(variable["data"]), radar.nrays)
        for name, variable in variables.items()
        if variable
    }
    for rays in radar.iter_slice():
        rays = np.arange(radar.nrays)[rays]
        if radar.antenna_transition:
            rays = rays[floats(radar.antenna_transition["data"][rays]) != 1]
        yield Sweep(
            seconds[rays],
            floats(radar.azimuth["data"][rays]),
            floats(radar.elevation["data"][rays]),
            floats(radar.range["data"]),
            {name: values[rays] for name, values in by_ray.items()},
            {name: floats(field["data"][rays]) for name, field in radar.fields.items()},
            {},
        )


def xradar_sweeps(tree):
    for name in sorted((it for it in tree.children if "sweep" in it), key=lambda it: int(it[6:])):
        sweep = tree[name].to_dataset()
        if "antenna_transition" in sweep:
            in_sweep = sweep.antenna_transition.values != 1
            sweep = sweep.isel({sweep.antenna_transition.dims[0]: in_sweep})
        fields, no_echo, by_ray = {}, {}, {}
        for field in sweep.data_vars.values():
            if field.ndim == 2:
                fields[field.name] = field.values.astype(float)
            elif field.name in MOTION and field.ndim == 1:
                by_ray[field.name] = field.values
            if "_Undetect" in field.attrs:
                gain = field.encoding.get("scale_factor", 1)
                undetected = gain * field.attrs["_Undetect"] + field.encoding.get("add_offset", 0)
                no_echo[field.name] = np.abs(field.values - undetected) < gain / 2
                fields[field.name][no_echo[field.name]] = np.nan
        seconds = sweep.time.values.astype("datetime64[ns]").astype(float) / 1e9
        angles = (sweep.azimuth.values, sweep.elevation.values)
        yield Sweep(seconds, *angles, sweep.range.values, by_ray, fields, no_echo)


def read_odim(path):
    """xradar ignores where ODIM says that the first ray starts. Py-ART heeds it, as uflink does."""
    sweeps = list(xradar_sweeps(xradar.io.open_odim_datatree(path)))
    with h5py.File(path) as root:
        for number, sweep in enumerate(sweeps, 1):
            how = root[f"dataset{number}"].get("how")
            if how is not None and "startazA" not in how.attrs:
                sweep.azimuths = sweep.azimuths + how.attrs.get("astart", 0)
    return sweeps


def read_iris(path):
    radar = pyart.io.read_sigmet(str(path), file_field_names=True, time_ordered="none")
    # Py-ART gives the height of the ground, and not of the antenna.
    radar.altitude = None
    # Py-ART ends a type's name with its size.
    radar.fields = {name.rstrip("1268"): field for name, field in radar.fields.items()}
    if "HCLASS" in radar.fields:
        # Zero means no data, which Py-ART masks in one byte but not in two.
        radar.fields["HCLASS"]["data"] = np.ma.masked_equal(radar.fields["HCLASS"]["data"], 0)
    return list(pyart_sweeps(radar))


def read_uf(path):
    try:
        radar = pyart.io.read_uf(str(path), file_field_names=True)
    except (ValueError, IndexError):
        print(f"{path.name}: Py-ART cannot read it, so layers are compared with the finest")
        write_layer(path, "keep-all.toml")
        return list(pyart_sweeps(pyart.io.read("layer.nc")))
    # Py-ART takes UF's range to be that of the gate's near edge.
    radar.range["data"] -= radar.range["meters_between_gates"] / 2
    return list(pyart_sweeps(radar))


def read_cfradial(path):
    """What each reader makes of it."""
    return {
        "Py-ART": list(pyart_sweeps(pyart.io.read(str(path)))),
        "xradar": list(xradar_sweeps(xradar.io.open_cfradial1_datatree(path))),
    }


def read_cfradial_2(path):
    return list(xradar_sweeps(xarray.open_datatree(path)))


def read_original(path, form):
    """For the other formats, the reader that is known to be right stands for both."""
    if form == "CfRadial":
        return read_cfradial(path)
    readers = {"ODIM HDF5": read_odim, "IRIS RAW": read_iris, "UF": read_uf}
    sweeps = (readers | {"CfRadial 2": read_cfradial_2})[form](path)
    return {"Py-ART": sweeps, "xradar": sweeps}


def uflink(*arguments):
    return subprocess.run([UFLINK, *arguments], check=True, capture_output=True).stdout


def write_layer(path, layer):
    # Only `best` makes a glance small enough. For the others, the quickest method will do.
    method = "best" if layer == "glance" else "lp-rlm"
    uflink("compress", path, "-o", "frame", "--method", method, "--reduce", layer)
    uflink("decompress", "frame", "-o", "layer.nc", "--layer-format", "cfradial")
    uflink("decompress", "frame", "-o", "layer.uf")


def turn(a, b):
    return np.abs((a - b + 180) % 360 - 180)


def nearest_rays(ours, theirs):
    """Readers sort rays in their own ways, and a layer leaves out those between sweeps."""
    distances = turn(ours.azimuths[:, None], theirs.azimuths)
    distances += turn(ours.elevations[:, None], theirs.elevations)
    distances += 0.001 * np.abs(ours.seconds[:, None] - theirs.seconds)
    return np.nanargmin(distances, axis=1)


def ray_faults(ours, theirs, rays, slack, has_exact_times):
    found = {
        "seconds": np.abs(ours.seconds - theirs.seconds[rays]),
        "degrees": np.maximum(
            turn(ours.azimuths, theirs.azimuths[rays]),
            turn(ours.elevations, theirs.elevations[rays]),
        ),
    }
    for name, values in theirs.by_ray.items():
        if name in ours.by_ray:
            found[name] = turn(ours.by_ray[name], values[rays])
        elif has_exact_times and not np.isnan(values).all():
            yield f"{name} is absent"
    for name, differences in found.items():
        limit = slack * LIMITS[name]
        if name == "seconds" and not has_exact_times:
            limit = 1
        if np.nanmax(differences, initial=0) > limit:
            yield f"{name} off by {np.nanmax(differences):.6g}"


def gate_faults(ours, theirs, rays, attributes):
    """Where a volume's gates differ in spacing, the layer repeats the coarser ones."""
    gates = np.abs(ours.ranges[:, None] - theirs.ranges).argmin(axis=1)
    offsets = np.abs(ours.ranges - theirs.ranges[gates])
    spacing = np.diff(theirs.ranges).mean()
    is_same_grid = abs(np.diff(ours.ranges).mean() - spacing) < 1
    is_covered = offsets < 0.499 * spacing
    if is_same_grid and offsets[is_covered].max() > 0.05:
        yield f"ranges off by {offsets[is_covered].max():.3g} m"
    with_threshold = [name for name, own in attributes.items() if "threshold" in own]

    for name, own in attributes.items():
        values = ours.fields[name][:, is_covered]
        if name not in theirs.fields:
            continue
        original = theirs.fields[name][rays][:, gates[is_covered]]
        is_valid = ~np.isnan(values)
        if np.isnan(original[is_valid]).any():
            yield f"{name} has values that the original lacks"
        error = np.nanmax(np.abs(values - original) - 1e-6 * np.abs(original), initial=0)
        if error > own["error_bound"] + 1e-4:
            yield f"{name} off by {error:.4g}, over its bound of {own['error_bound']}"
        if not with_threshold and (~is_valid & ~np.isnan(original)).any():
            yield f"{name} lacks values"
        if "ancillary_variables" not in own:
            continue

        no_echo = ours.fields[own["ancillary_variables"]][:, is_covered] == NO_ECHO
        expected = np.zeros_like(no_echo)
        if name in theirs.no_echo:
            expected |= theirs.no_echo[name][rays][:, gates[is_covered]]
        # A value is rounded to a hundredth before it is compared with the threshold.
        expected |= original < own.get("threshold", -np.inf) - 0.006
        # Where the leading reflectivity has no value, the other fields take its status.
        is_leading = with_threshold == [name] and is_valid.any()
        if (is_leading and (expected & ~no_echo).any()) or (no_echo & is_valid).any():
            yield f"{name} does not say where there is no echo"
        is_strong = original > own.get("threshold", np.inf) + 0.006
        if is_leading and (is_strong & no_echo).any():
            yield f"{name} says that there is no echo where there is one"


def strongest_gate(values):
    """A coarse gate may be repeated on a finer grid. Only its middle is sure to lie within it."""
    ray, first = np.unravel_index(np.nanargmax(values), values.shape)
    end = first + 1
    while end < values.shape[1] and values[ray, end] == values[ray, first]:
        end += 1
    return ray, (first + end) // 2


def glance_faults(ours, sweeps, attributes):
    """The strongest echo is as strong as the original's, and in its place."""
    theirs = min(sweeps, key=lambda it: abs(it.seconds.min() - ours.seconds.min()))
    [(name, own)] = attributes.items()
    original = theirs.fields[name]
    if np.nanmax(original, initial=0) < own["threshold"] + 0.01:
        return
    ray, gate = strongest_gate(original)
    our_gate = np.abs(ours.ranges - theirs.ranges[gate]).argmin()
    distances = turn(ours.azimuths, theirs.azimuths[ray])
    distances += turn(ours.elevations, theirs.elevations[ray])
    found = np.nanmax(ours.fields[name][distances.argsort()[:3], our_gate], initial=-99)
    if abs(found - original[ray, gate]) > own["error_bound"] + 1e-4:
        yield f"its peak is {found}, and not {original[ray, gate]}"
    if len(ours.seconds) == len(theirs.seconds):
        yield from ray_faults(ours, theirs, nearest_rays(ours, theirs), 10, False)


def description_faults(layer, path):
    """What only a CfRadial original can be compared with."""
    with netCDF4.Dataset(path) as original:
        for name, variable in layer.variables.items():
            if "error_bound" in variable.ncattrs():
                for attribute in ["units", "standard_name"]:
                    if getattr(variable, attribute, "") != getattr(original[name], attribute, ""):
                        yield f"{name} has another {attribute}"
        for name in set(INSTRUMENT) & set(original.variables):
            expected = floats(original[name][...]).flat[0]
            found = floats(layer[name][...]).flat[0] if name in layer.variables else np.nan
            if not np.isclose(found, expected, equal_nan=True):
                yield f"{name} is {found}, and not {expected}"


def layer_faults(path, form, layer, originals):
    write_layer(path, layer)
    # By hand, a profile leaves UF in the form that it had.
    if form != "UF" or layer in ("glance", "sketch"):
        pyart.io.read("layer.uf")
    with netCDF4.Dataset("layer.nc") as root:
        every = {name: variable.__dict__ for name, variable in root.variables.items()}
        attributes = {name: own for name, own in every.items() if "error_bound" in own}
        if root.layer != (layer if layer in ("glance", "sketch") else "reduced"):
            yield f"it calls itself {root.layer}"
        if form == "CfRadial":
            yield from description_faults(root, path)
        # A layer has its sweeps in the order in which they were scanned.
        places = root["sweep_number"][:]

    for reader, sweeps in read_cfradial("layer.nc").items():
        faults = set()
        if layer == "glance":
            faults.update(glance_faults(sweeps[0], originals[reader], attributes))
        elif len(sweeps) != len(originals[reader]):
            faults.add(f"{len(sweeps)} sweeps for {len(originals[reader])}")
        else:
            for ours, place in zip(sweeps, places, strict=True):
                theirs = originals[reader][place]
                rays = nearest_rays(ours, theirs)
                faults.update(ray_faults(ours, theirs, rays, 1, form == "CfRadial"))
                faults.update(gate_faults(ours, theirs, rays, attributes))
                if layer == "keep-all.toml":
                    absent = {it.replace(" ", "_") for it in theirs.fields} - set(ours.fields)
                    faults.update(f"{name} is absent" for name in absent)
        yield from (f"by {reader}, {fault}" for fault in sorted(faults)[:4])


def check(path):
    form = json.loads(uflink("inspect", "--json", path))["form"]["format"]
    if form == "CfRadial" and h5py.is_hdf5(path):
        with h5py.File(path) as root:
            form += " 2" if "sweep_group_name" in root else ""
    originals = read_original(path, form)
    is_right = True
    for layer in LAYERS:
        for fault in layer_faults(path, form, layer, originals):
            print(f"{path.name}, {layer}: {fault}")
            is_right = False
    print(f"{path.name}: {'agrees' if is_right else 'DIFFERS'}", flush=True)
    return is_right


def main():
    paths = [Path(name).resolve() for name in sys.argv[1:]]
    paths = paths or [ROOT / "tests/fixtures" / name for name in SYNTHETIC]
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        Path("keep-all.toml").write_text("")
        verdicts = [check(path) for path in paths]
    sys.exit(0 if all(verdicts) else 1)


if __name__ == "__main__":
    main()
