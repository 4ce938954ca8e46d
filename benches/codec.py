#!/usr/bin/env python3
"""The codec's figures, with whole processes timed beside other compressors in the same run.

Usage: benches/codec.py CORPUS [speed|peers|scale|reduce|papers]...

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
    """Writes the sequence's first two volumes as old.uf and new.uf. Returns the second's bzip2 size."""
    paths = sorted((corpus / sequence).iterdir())[:2]
    for path, name in zip(paths, ["old.uf", "new.uf"]):
        with open(name, "wb") as plain:
            subprocess.run(["bzip2", "-dc", path], stdout=plain, check=True)
    return size(paths[1])


def compress(*flags, file="new.uf"):
    """Returns the verified frame's summary."""
    run(UFLINK, "compress", file, "-o", "frame", "--verify", *flags)
    return json.loads(subprocess.check_output([UFLINK, "inspect", "frame", "--json"]))


def planes(name):
    """Each field of each sweep as a list of rays, from a big-endian file with four-byte markers."""
    data, found, offset = Path(name).read_bytes(), {}, 0
    while offset + 8 <= len(data):
        (length,) = struct.unpack_from(">I", data, offset)
        words = array.array("h", data[offset + 4 : offset + 4 + length])
        if sys.byteorder == "little":
            words.byteswap()
        for entry in range(words[4] + 2, words[4] + 2 + 2 * words[words[4] + 1], 2):
            header = words[entry + 1] - 1
            gates = words[words[header] - 1 :][: words[header + 5]]
            found.setdefault((words[9], struct.pack(">h", words[entry]).decode()), []).append(gates)
        offset += length + 8
    return found


def table(corpus, columns, row, sequences=THE_SIX):
    print("| | " + " | ".join(columns) + " |\n" + "|---" * (len(columns) + 1) + "|")
    rows = []
    for sequence in sequences:
        rows.append(row(unpack(corpus, sequence)))
        print(f"| {sequence} | " + " | ".join(f"{value:.3f}" for value in rows[-1]) + " |", flush=True)
    means = [statistics.geometric_mean(column) for column in zip(*rows)]
    print("| geometric mean | " + " | ".join(f"{value:.3f}" for value in means) + " |\n")


def speed(corpus):
    def row(bzip2_bytes):
        rounds, shares = [], []
        for _ in range(3):
            baseline, _ = run("bzip2", "-9", "-c", "new.uf")
            times, shares = [], []
            for effort in ["best", "fast"]:
                times.append(run(UFLINK, "compress", "new.uf", "-o", "frame", "-r", "old.uf", "--effort", effort)[0])
                times.append(run(UFLINK, "decompress", "frame", "-o", "out.uf", "-r", "old.uf")[0])
                shares.append(size("frame") / bzip2_bytes)
            rounds.append([seconds / baseline for seconds in times])
        return shares + [statistics.median(column) for column in zip(*rounds)]

    table(corpus, ["best size", "fast size", "best compress", "best decompress", "fast compress", "fast decompress"], row)


def jpeg_xl_bytes():
    """One lossless image of value ranks for each sweep and field. Headers are not counted."""
    total = 0
    for rays in planes("new.uf").values():
        ranks = {value: rank for rank, value in enumerate(sorted(set().union(*rays)))}
        code, most = ("B", 255) if len(ranks) <= 256 else ("H", 65535)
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
    subprocess.run("for f in old new; do for _ in 0 1 2 3 4 5 6 7 8 9; do cat $f.uf; done >$f.ten; done", shell=True, check=True)
    for command, source, output in [("compress", "new.{}", "frame.{}"), ("decompress", "frame.{}", "out.{}")]:
        one, ten = (run(UFLINK, command, source.format(end), "-o", output.format(end), "-r", f"old.{end}") for end in ["uf", "ten"])
        print(f"{command}: {one[1]:.0f} MB; at ten times the size, {ten[0] / one[0]:.1f} times the time and {ten[1] / one[1]:.1f} times the memory")


def reduce(corpus):
    def row(_):
        lossless = compress("-r", "old.uf")["bytes"]
        preview = compress("--reduce", "assimilation")["bytes"]
        run(UFLINK, "decompress", "frame", "-o", "preview.uf")
        figures = [size("new.uf") / preview, (preview + compress("-r", "preview.uf")["bytes"]) / lossless]
        for smoothing in ["runs", "trends", "planes"]:
            rule = f"max-error = 0.5\nsmoothing = '{smoothing}'\n"
            mask = "threshold = 5\nmasks-ray = true\n"
            Path("profile.toml").write_text(f"[fields.reflectivity]\n{rule}{mask}[fields.velocity]\n{rule}[fields.width]\n{rule}")
            figures.append(compress("--reduce", "profile.toml")["bytes"] / preview)
        return figures

    columns = ["ratio", "preview + exact over lossless", "runs", "trends", "planes"]
    table(corpus, columns, row, ["huntsville", "clear-air", "captains-flat", "helchteren"])


def plain_run_length_bytes(rays):
    """A value and a count for every run. Each takes one byte, or more where it needs them, as in `rle`."""
    ranks = {value: rank for rank, value in enumerate(sorted(set().union(*rays)))}
    runs = itertools.groupby(itertools.chain.from_iterable(rays))
    return sum(max(1, math.ceil(number.bit_length() / 7)) for value, run in runs for number in [2 * ranks[value], len(list(run))])


def papers(corpus):
    def row(_):
        def reflectivity(summary):
            return next(field["bytes"] for field in summary["fields"] if field["name"] == "DZ")

        rays = [ray for (_, name), plane in planes("new.uf").items() if name == "DZ" for ray in plane]
        baseline = len(bz2.compress(b"".join(struct.pack(f">{len(ray)}h", *ray) for ray in rays)))
        pan, plain = compress("--method", "pan", "-r", "old.uf"), plain_run_length_bytes(rays)
        figures = [reflectivity(pan) / baseline, pan["header_bytes"] / compress("--method", "pan")["header_bytes"]]
        return figures + [reflectivity(compress("--method", method)) / plain for method in ["lp-rlm", "rle", "rle-blocks"]]

    table(corpus, ["pan / bzip2", "XOR / intra headers", "lp-rlm / plain", "rle / plain", "rle-blocks / plain"], row)

    # Synthetic. The paper gives its two symbols an entropy of 0.9339 bits, which a share of 0.35 has.
    noise = random.Random(1)
    for name, stays in [("independent symbols", 0.0), ("symbols in runs", 0.6)]:
        symbols = itertools.accumulate(range(262_143), lambda last, _, stays=stays: last if noise.random() < stays else int(noise.random() < 0.35), initial=0)
        Path("lidar.txt").write_bytes(bytes(48 + symbol for symbol in symbols))
        print(f"lzw-huffman, 256 kB of {name}: {size('lidar.txt') / compress('--method', 'lzw-huffman', file='lidar.txt')['bytes']:.2f}:1")

    # Synthetic sea temperature in tenths of a degree, with land as zero.
    def sea(row, column):
        is_land = math.sin(row / 70) + math.cos(column / 110) > 0.3
        return 0 if is_land else round(280 - row / 4 + 20 * math.sin(column / 90) + noise.gauss(0, 0.7))

    rows = [[sea(row, column) for column in range(800)] for row in range(600)]
    Path("sea.grid").write_bytes(b"".join(struct.pack("<800h", *row) for row in rows))
    for method in ["rle", "rle-blocks", "bzip2", "best"]:
        share = compress("--method", method, "--grid", "600x800", file="sea.grid")["bytes"] / plain_run_length_bytes(rows)
        print(f"{method} on a sea-temperature grid: {share:.3f} of plain run lengths")


def main():
    parts = {part.__name__: part for part in [speed, peers, scale, reduce, papers]}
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
