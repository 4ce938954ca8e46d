#!/usr/bin/env python3
"""The codec's figures, with whole processes timed beside other compressors in the same run.

Usage: benches/codec.py CORPUS [speed|peers|scale|reduce|alerts|papers]...

CORPUS has a folder of bzip2-wrapped volumes for each radar. Build with `cargo build --release`
first. `peers` needs xz, zstd, zpaq and cjxl on the path.
"""

import array
import bz2
import itertools
import json
import math
import os
import random
import statistics
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

UFLINK = Path(__file__).resolve().parent.parent / "target/release/uflink"
THE_SIX = ["avesnes", "captains-flat", "clear-air", "helchteren", "huntsville", "under-way"]
ROUNDS = 3
SEA_ROWS = 600
SEA_COLUMNS = 800
# An alert's scheme, time, peak and check.
DIGITS_AROUND_OUTLINE = 10


def run(*command):
    """Returns the process's wall time in seconds and its peak memory in MB."""
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"failed: {command}")
    return time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e6


def size(name):
    return Path(name).stat().st_size


def unpack(corpus, sequence):
    """Writes its first two volumes as old.uf and new.uf. Returns the second's bzip2 size."""
    paths = sorted((corpus / sequence).iterdir())[:2]
    for path, name in zip(paths, ["old.uf", "new.uf"]):
        with open(name, "wb") as plain:
            subprocess.run(["bzip2", "-dc", path], stdout=plain, check=True)
    return size(paths[1])


def compress(*flags, file="new.uf"):
    """Returns the verified frame's summary."""
    run(UFLINK, "compress", file, "-o", "frame", "--verify", *flags)
    return json.loads(subprocess.check_output([UFLINK, "inspect", "frame", "--json"]))


def records(name):
    """Each record's words, from a big-endian file with four-byte markers."""
    data = Path(name).read_bytes()
    offset = 0
    while offset + 8 <= len(data):
        (length,) = struct.unpack_from(">I", data, offset)
        words = array.array("h", data[offset + 4 : offset + 4 + length])
        if sys.byteorder == "little":
            words.byteswap()
        yield words
        offset += length + 8


def planes(name):
    """Each field of each sweep as a list of rays. UF counts word positions from one."""
    found = {}
    for words in records(name):
        sweep = words[9]
        data_header = words[4] - 1
        field_count = words[data_header + 2]
        for index in range(field_count):
            entry = data_header + 3 + 2 * index
            field = struct.pack(">h", words[entry]).decode()
            field_header = words[entry + 1] - 1
            first_gate = words[field_header] - 1
            gate_count = words[field_header + 5]
            found.setdefault((sweep, field), []).append(words[first_gate : first_gate + gate_count])
    return found


def ranks_of(rays):
    return {value: rank for rank, value in enumerate(sorted(set().union(*rays)))}


def print_row(name, values):
    cells = " | ".join(f"{value:.3f}" for value in values)
    print(f"| {name} | {cells} |", flush=True)


def table(corpus, columns, row, sequences=THE_SIX):
    print("| | " + " | ".join(columns) + " |")
    print("|---" * (len(columns) + 1) + "|")
    rows = []
    for sequence in sequences:
        rows.append(row(unpack(corpus, sequence)))
        print_row(sequence, rows[-1])
    print_row("geometric mean", [statistics.geometric_mean(column) for column in zip(*rows)])
    print()


def speed_round(bzip2_bytes):
    """Both efforts' sizes and then their times, each as a share of bzip2's."""
    baseline, _ = run("bzip2", "-9", "-c", "new.uf")
    sizes = []
    times = []
    for effort in ["best", "fast"]:
        flags = ["-r", "old.uf", "--effort", effort]
        encoding, _ = run(UFLINK, "compress", "new.uf", "-o", "frame", *flags)
        decoding, _ = run(UFLINK, "decompress", "frame", "-o", "out.uf", "-r", "old.uf")
        sizes.append(size("frame") / bzip2_bytes)
        times += [encoding / baseline, decoding / baseline]
    return sizes + times


def speed(corpus):
    def row(bzip2_bytes):
        rounds = [speed_round(bzip2_bytes) for _ in range(ROUNDS)]
        return [statistics.median(column) for column in zip(*rounds)]

    sizes = ["best size", "fast size"]
    times = ["best compress", "best decompress", "fast compress", "fast decompress"]
    table(corpus, sizes + times, row)


def jpeg_xl_bytes():
    """One lossless image of value ranks for each sweep and field. Headers are not counted."""
    total = 0
    for rays in planes("new.uf").values():
        ranks = ranks_of(rays)
        code = "B" if len(ranks) <= 256 else "H"
        most = 256 ** struct.calcsize(code) - 1
        pixels = b"".join(struct.pack(f">{len(ray)}{code}", *map(ranks.get, ray)) for ray in rays)
        Path("plane.pgm").write_bytes(f"P5 {len(rays[0])} {len(rays)} {most}\n".encode() + pixels)
        run("cjxl", "-d", "0", "-e", "7", "plane.pgm", "plane.jxl")
        total += size("plane.jxl")
    return total


def peers(corpus):
    def row(bzip2_bytes):
        Path("new.zpaq").unlink(missing_ok=True)
        run("xz", "-6", "-kf", "new.uf")
        run("zstd", "-15", "-f", "--patch-from=old.uf", "new.uf")
        run("zpaq", "add", "new.zpaq", "new.uf", "-m5")
        sizes = [size("new.uf.xz"), size("new.uf.zst"), size("new.zpaq"), jpeg_xl_bytes()]
        return [length / bzip2_bytes for length in sizes]

    table(corpus, ["xz -6", "zstd -15 --patch-from", "zpaq -m5", "JPEG XL e7"], row)


def scale(corpus):
    """A volume and its reference, and both repeated ten times."""
    unpack(corpus, "helchteren")
    for name in ["old", "new"]:
        # A child's peak memory starts at this process's, so the copies are not made here.
        with open(f"{name}.ten", "wb") as repeated:
            subprocess.run(["cat", *[f"{name}.uf"] * 10], stdout=repeated, check=True)

    for command, source, output in [("compress", "new", "frame"), ("decompress", "frame", "out")]:
        seconds, memory = run(UFLINK, command, f"{source}.uf", "-o", f"{output}.uf", "-r", "old.uf")
        ten_seconds, ten_memory = run(
            UFLINK, command, f"{source}.ten", "-o", f"{output}.ten", "-r", "old.ten"
        )
        print(
            f"{command}: {memory:.0f} MB; at ten times the size, "
            f"{ten_seconds / seconds:.1f} times the time "
            f"and {ten_memory / memory:.1f} times the memory"
        )


def write_profile(smoothing):
    rule = f"max-error = 0.5\nsmoothing = '{smoothing}'\n"
    Path("profile.toml").write_text(
        f"[fields.reflectivity]\n{rule}threshold = 5\nmasks-ray = true\n"
        f"[fields.velocity]\n{rule}"
        f"[fields.width]\n{rule}"
    )


def metadata_bytes():
    """A layer's frame has metadata, which crosses the link only to a shore that wants CfRadial."""
    frame = Path("frame").read_bytes()
    end = frame.rindex(b"UFLA")
    return int.from_bytes(frame[end - 4 : end], "big") + 8


def reduce(corpus):
    def row(_):
        lossless = compress("-r", "old.uf")["bytes"]
        with_metadata = compress("--reduce", "assimilation")["bytes"]
        preview = with_metadata - metadata_bytes()
        run(UFLINK, "decompress", "frame", "-o", "preview.uf")
        exact = compress("-r", "preview.uf")["bytes"]
        figures = [size("new.uf") / preview, size("new.uf") / with_metadata]
        figures.append((preview + exact) / lossless)
        for smoothing in ["runs", "trends", "planes"]:
            write_profile(smoothing)
            smoothed = compress("--reduce", "profile.toml")["bytes"] - metadata_bytes()
            figures.append(smoothed / preview)
        return figures

    columns = ["ratio", "with metadata", "with exact, over lossless", "runs", "trends", "planes"]
    table(corpus, columns, row, ["huntsville", "clear-air", "captains-flat", "helchteren"])


def decimal_text(alert):
    """Its outline's corners, to the hundredth of a degree that it keeps."""
    decoded = json.loads(subprocess.check_output([UFLINK, "alert", "--decode", alert]))
    corners = decoded["features"][0]["geometry"]["coordinates"][0]
    return " ".join(f"{north:.2f},{east:.2f}" for east, north in corners)


def alerts(corpus):
    lines = []
    for sequence in ["huntsville", "captains-flat"]:
        unpack(corpus, sequence)
        lines += subprocess.check_output([UFLINK, "alert", "new.uf"], text=True).split()
    line_shares = []
    outline_shares = []
    for line in lines:
        decimal = len(decimal_text(line))
        line_shares.append(len(line) / decimal)
        outline_shares.append((len(line) - DIGITS_AROUND_OUTLINE) / decimal)
    print(f"{len(lines)} lines of at most {max(map(len, lines))} characters")
    print(f"a line: {statistics.mean(line_shares):.1%} of its outline's decimal text")
    print(f"the outline alone: {statistics.mean(outline_shares):.1%}")


def number_bytes(number):
    """Seven bits to a byte, as in `rle`."""
    return max(1, math.ceil(number.bit_length() / 7))


def plain_run_length_bytes(rays):
    """A value and a count for every run."""
    ranks = ranks_of(rays)
    total = 0
    for value, equal in itertools.groupby(itertools.chain.from_iterable(rays)):
        total += number_bytes(2 * ranks[value]) + number_bytes(len(list(equal)))
    return total


def reflectivity_bytes(summary):
    return next(field["bytes"] for field in summary["fields"] if field["name"] == "DZ")


def papers_on_volumes(_):
    rays = []
    for (_, field), plane in planes("new.uf").items():
        if field == "DZ":
            rays += plane
    gates = b"".join(struct.pack(f">{len(ray)}h", *ray) for ray in rays)
    pan = compress("--method", "pan", "-r", "old.uf")
    pan_intra = compress("--method", "pan")
    figures = [
        reflectivity_bytes(pan) / len(bz2.compress(gates)),
        pan["header_bytes"] / pan_intra["header_bytes"],
    ]
    plain = plain_run_length_bytes(rays)
    for method in ["lp-rlm", "rle", "rle-blocks"]:
        figures.append(reflectivity_bytes(compress("--method", method)) / plain)
    return figures


def papers_on_two_symbols(noise):
    """Synthetic. The paper's symbols have an entropy of 0.9339 bits, as a share of 0.35 has."""
    for name, stays in [("independent symbols", 0.0), ("symbols in runs", 0.6)]:
        symbols = ["0"]
        while len(symbols) < 256 * 1024:
            if noise.random() < stays:
                symbols.append(symbols[-1])
            else:
                symbols.append("1" if noise.random() < 0.35 else "0")
        Path("lidar.txt").write_text("".join(symbols))
        frame = compress("--method", "lzw-huffman", file="lidar.txt")
        ratio = size("lidar.txt") / frame["bytes"]
        print(f"lzw-huffman, 256 kB of {name}: {ratio:.2f}:1")


def papers_on_a_grid(noise):
    """Synthetic sea temperature in tenths of a degree, with land as zero."""

    def sea(row, column):
        is_land = math.sin(row / 70) + math.cos(column / 110) > 0.3
        if is_land:
            return 0
        return round(280 - row / 4 + 20 * math.sin(column / 90) + noise.gauss(0, 0.7))

    rows = [[sea(row, column) for column in range(SEA_COLUMNS)] for row in range(SEA_ROWS)]
    Path("sea.grid").write_bytes(b"".join(struct.pack(f"<{SEA_COLUMNS}h", *row) for row in rows))
    plain = plain_run_length_bytes(rows)
    for method in ["rle", "rle-blocks", "bzip2", "best"]:
        frame = compress("--method", method, "--grid", f"{SEA_ROWS}x{SEA_COLUMNS}", file="sea.grid")
        share = frame["bytes"] / plain
        print(f"{method} on a sea-temperature grid: {share:.3f} of plain run lengths")


def papers(corpus):
    columns = [
        "pan / bzip2",
        "XOR / intra headers",
        "lp-rlm / plain",
        "rle / plain",
        "rle-blocks / plain",
    ]
    table(corpus, columns, papers_on_volumes)
    noise = random.Random(1)
    papers_on_two_symbols(noise)
    papers_on_a_grid(noise)


def main():
    parts = {part.__name__: part for part in [speed, peers, scale, reduce, alerts, papers]}
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(parts):
        sys.exit(__doc__)
    corpus = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name in sys.argv[2:] or parts:
            print(f"== {name}", flush=True)
            parts[name](corpus)


if __name__ == "__main__":
    main()
