"""IRIS RAW, which no library writes. Only the words that readers need are set."""

import re
import struct

import numpy as np
import weather

RECORD = 6144
PAYLOAD = RECORD - 12
EXTENDED_HEADER = 0
# For each size of gate: the types of reflectivity and velocity, and their gain and offsets.
BYTES = ((2, 3), "u1", 0.5, (-32, -64))
WORDS = ((9, 10), "<u2", 0.01, (-327.68, -327.68))


def angle(degrees, bits=16):
    return round(degrees / 360 * 2**bits) % 2**bits


def write(path, volume, gates=BYTES, is_at_sea=False, shortest_zeros=3):
    """At sea, the position is only in each ray's extended header."""
    types = ([EXTENDED_HEADER] if is_at_sea else []) + list(gates[0])
    records = []
    for sweep in range(len(weather.TILTS)):
        stream = b"".join(sweep_header(volume, sweep, each, gates) for each in types)
        for ray in range(volume.rays):
            for data in ray_data(volume, sweep, ray, gates, is_at_sea):
                stream += run_lengths(ray_header(volume, sweep, ray) + data, shortest_zeros)
        for start in range(0, len(stream), PAYLOAD):
            header = struct.pack("<6h", len(records) + 2, sweep + 1, 12, 0, 0, 0)
            records.append(header + stream[start : start + PAYLOAD].ljust(PAYLOAD, b"\0"))
    product = bytearray(RECORD)
    struct.pack_into("<hhi4xh10xh", product, 0, 27, 8, (len(records) + 2) * RECORD, 26, 15)
    path.write_bytes(b"".join([product, ingest_header(types, is_at_sea), *records]))


def ingest_header(types, is_at_sea):
    header = bytearray(RECORD)
    struct.pack_into("<h", header, 0, 23)
    struct.pack_into("<16s2x16s", header, 144, b"synth", b"Synthetic")
    if not is_at_sea:
        struct.pack_into("<2I", header, 180, *position())
    struct.pack_into("<i", header, 200, 100 * weather.ALTITUDE_M)
    struct.pack_into("<2I", header, 628, sum(1 << each for each in types), is_at_sea)
    # This pulse rate and this wavelength give the Nyquist velocity.
    struct.pack_into("<i", header, 760, 2500)
    struct.pack_into("<i", header, 1744, round(weather.NYQUIST * 16))
    struct.pack_into("<i12xi", header, 1264, 50 * weather.GATE_M, 100 * weather.GATE_M)
    struct.pack_into("<h", header, 1424, 4)
    return header


def position():
    return angle(weather.LATITUDE, 32), angle(weather.LONGITUDE, 32)


def sweep_header(volume, sweep, data_type, gates):
    is_utc = 1 << 11
    start = volume.sweep_start(sweep)
    seconds = 3600 * start.hour + 60 * start.minute + start.second
    bits = 8 * np.dtype(gates[1]).itemsize
    time = struct.pack("<i4H", seconds, is_utc, start.year, start.month, start.day)
    counts = (sweep + 1, volume.rays, 0, volume.rays, volume.rays)
    rest = struct.pack("<8H36x", *counts, angle(weather.TILTS[sweep]), bits, data_type)
    return struct.pack("<h10x", 24) + time + rest


def ray_header(volume, sweep, ray):
    start, stop = (angle(edge * 360 / volume.rays) for edge in (ray, ray + 1))
    tilt = angle(weather.TILTS[sweep])
    return struct.pack("<6H", start, tilt, stop, tilt, volume.gates, ray)


def ray_data(volume, sweep, ray, gates, is_at_sea):
    _, dtype, gain, offsets = gates
    if is_at_sea:
        yield struct.pack("<i24x2I18x", 1000 * ray + 500, *position())
    for values, offset in zip((volume.reflectivity, volume.velocity), offsets, strict=True):
        yield weather.stored(values[sweep, ray], dtype, gain, offset, 0).tobytes()


def run_lengths(ray, shortest_zeros):
    words = np.frombuffer(ray, "<u2")
    pattern = "".join("x" if word else "0" for word in words)
    zeros = f"0{{{shortest_zeros},}}"
    codes = []
    for run in re.finditer(f"({zeros})|(?:(?!{zeros}).)+", pattern):
        if run[1]:
            codes.append(len(run[0]))
        else:
            codes += [0x8000 | len(run[0]), *words[run.start() : run.end()]]
    return np.array([*codes, 1], "<u2").tobytes()
