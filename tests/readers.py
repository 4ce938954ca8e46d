#!/usr/bin/env python3
"""Checks what uflink reads from ODIM, CfRadial and IRIS RAW against what others read.

Usage: tests/readers.py FILE...

Each file is turned into UF with nothing reduced, and Py-ART reads that. Py-ART reads the original
too, or xradar if it is ODIM. Needs both, and `cargo build --release`.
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
import numpy as np
import pyart
import xradar

UFLINK = Path(__file__).resolve().parent.parent / "target/release/uflink"
# What UF's words allow: whole seconds, 64ths of a degree, and gates whole metres apart.
LIMITS = {"seconds": 1, "degrees": 0.01, "position": 1e-5, "gate spacing": 0.5, "first gate": 0.5}


@dataclass
class Sweep:
    seconds: np.ndarray
    azimuths: np.ndarray
    elevations: np.ndarray
    ranges: np.ndarray
    position: np.ndarray
    # By the file's own names. A missing gate is NaN.
    fields: dict


def pyart_sweeps(radar):
    times = pyart.util.datetimes_from_radar(radar, only_use_cftime_datetimes=False)
    seconds = np.array(times, "datetime64[ms]").astype(float) / 1000
    position = np.array([radar.latitude["data"][0], radar.longitude["data"][0]])
    position[1] = (position[1] + 180) % 360 - 180
    for rays in radar.iter_slice():
        fields = {
            name: np.ma.filled(field["data"][rays].astype(float), np.nan)
            for name, field in radar.fields.items()
        }
        angles = (radar.azimuth["data"][rays], radar.elevation["data"][rays])
        yield Sweep(seconds[rays], *angles, radar.range["data"], position, fields)


def odim_sweeps(path):
    tree = xradar.io.open_odim_datatree(path)
    position = np.array([tree["latitude"].item(), tree["longitude"].item()])
    for name in sorted((it for it in tree.children if "sweep" in it), key=lambda it: int(it[6:])):
        sweep = tree[name].to_dataset()
        fields = {}
        for field in sweep.data_vars.values():
            if field.ndim == 2:
                gain = field.encoding.get("scale_factor", 1)
                undetected = gain * field.attrs["_Undetect"] + field.encoding.get("add_offset", 0)
                is_undetected = np.abs(field.values - undetected) < gain / 2
                fields[field.name] = np.where(is_undetected, np.nan, field.values)
        seconds = sweep.time.values.astype(float) / 1e9
        azimuths = sweep.azimuth.values + first_edge(path, int(name[6:]))
        angles = (azimuths, sweep.elevation.values)
        yield Sweep(seconds, *angles, sweep.range.values, position, fields)


def first_edge(path, sweep):
    """xradar ignores where ODIM says that the first ray starts. Py-ART heeds it, as uflink does."""
    with h5py.File(path) as root:
        how = root[f"dataset{sweep + 1}"].get("how")
        return how.attrs.get("astart", 0) if how is not None else 0


def their_sweeps(path, form):
    if form == "ODIM HDF5":
        return odim_sweeps(path)
    if form == "CfRadial":
        return pyart_sweeps(pyart.io.read_cfradial(path))
    radar = pyart.io.read_sigmet(str(path), file_field_names=True, time_ordered="none")
    # Py-ART ends a type's name with its size.
    radar.fields = {name.rstrip("1268"): field for name, field in radar.fields.items()}
    if "HCLASS" in radar.fields:
        # Zero means no data, which Py-ART masks in one byte but not in two.
        radar.fields["HCLASS"]["data"] = np.ma.masked_equal(radar.fields["HCLASS"]["data"], 0)
    return pyart_sweeps(radar)


def our_sweeps(path, summary):
    Path("keep-all.toml").write_text("")
    for arguments in [
        ["compress", path, "-o", "frame", "--method", "lp-rlm", "--reduce", "keep-all.toml"],
        ["decompress", "frame", "-o", "layer.uf"],
    ]:
        subprocess.run([UFLINK, *arguments], check=True, capture_output=True)
    radar = pyart.io.read_uf("layer.uf", file_field_names=True)
    radar.fields = {field["own_name"]: radar.fields[field["name"]] for field in summary["fields"]}
    # Py-ART takes UF's range to be that of the gate's near edge.
    radar.range["data"] -= radar.range["meters_between_gates"] / 2
    return pyart_sweeps(radar)


def turn(a, b):
    return np.abs((a - b + 180) % 360 - 180)


def differences(ours, theirs):
    """The worst of each kind in one sweep."""
    found = {
        "seconds": np.abs(ours.seconds - theirs.seconds).max(),
        "degrees": max(
            turn(ours.azimuths, theirs.azimuths).max(),
            turn(ours.elevations, theirs.elevations).max(),
        ),
        "position": np.abs(ours.position - theirs.position).max(),
        "gate spacing": abs(np.diff(ours.ranges).mean() - np.diff(theirs.ranges).mean()),
        "first gate": abs(ours.ranges[0] - theirs.ranges[0]),
    }
    for name, their_gates in theirs.fields.items():
        our_gates = np.full(their_gates.shape, np.nan)
        width = min(our_gates.shape[1], len(ours.ranges))
        our_gates[:, :width] = ours.fields[name][:, :width]
        found[f"{name}, missing gates"] = (np.isnan(our_gates) != np.isnan(their_gates)).sum()
        found[f"{name}, values"] = np.nanmax(np.abs(our_gates - their_gates), initial=0)
    return found


def check(path):
    summary = json.loads(subprocess.check_output([UFLINK, "inspect", "--json", path]))
    worst = {}
    pairs = zip(
        our_sweeps(path, summary), their_sweeps(path, summary["form"]["format"]), strict=True
    )
    for ours, theirs in pairs:
        for kind, difference in differences(ours, theirs).items():
            worst[kind] = max(worst.get(kind, 0), difference)
    # Half a word, at the coarsest scale that a measured field gets, and some rounding.
    over = {kind: float(it) for kind, it in worst.items() if it > LIMITS.get(kind, 0.0101)}
    print(f"{path.name}: {len(worst)} comparisons, {over or 'all agree'}")
    return not over


def main():
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    paths = [Path(name).resolve() for name in sys.argv[1:]]
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        verdicts = [check(path) for path in paths]
    sys.exit(0 if all(verdicts) else 1)


if __name__ == "__main__":
    main()
