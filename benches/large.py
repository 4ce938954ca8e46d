#!/usr/bin/env python3
"""Time and memory on a research ship's volumes at full size, beside bzip2 in the same run.

Usage: benches/large.py speed VOLUME
       benches/large.py daemons VOLUME NEXT [SETTING]...

`daemons` sends two volumes that differ, one after the other. Each SETTING is a line for the ship,
such as 'mode = "progressive"'. Build with `cargo build --release` first.
"""

import json
import os
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from codec import ROUNDS, UFLINK, print_row, run, size
from formats import round_trip

INBOX = Path("shore/inbox")
DECODING = Path("shore/state/ships/ship/decoding")
LONGEST_WAIT_S = 1200


def unpacked_megabytes(volume):
    summary = json.loads(subprocess.check_output([UFLINK, "inspect", "--json", volume]))
    return summary["form"]["unpacked_bytes"] / 1e6


def speed(volume):
    def one_round():
        baseline, _ = run("bzip2", "-9", "-c", volume)
        glance, _ = run(UFLINK, "compress", "--reduce", "glance", volume, "-o", "frame")
        figures = [glance / baseline]
        for method in ["fast", "best"]:
            frame_bytes, encoding, decoding, _ = round_trip(volume, method, None)
            figures += [encoding / baseline, decoding / baseline, frame_bytes / size(volume)]
        return figures

    print("| | glance | fast compress | decompress | size | best compress | decompress | size |")
    print("|---" * 8 + "|")
    rounds = [one_round() for _ in range(ROUNDS)]
    print_row(volume.name, [statistics.median(column) for column in zip(*rounds)])


def wait_until(what, holds):
    """Returns how many seconds that took."""
    started = time.perf_counter()
    while not holds():
        if time.perf_counter() - started > LONGEST_WAIT_S:
            sys.exit(f"gave up waiting for {what}")
        time.sleep(0.01)
    return time.perf_counter() - started


def start_daemons(settings):
    subprocess.run([UFLINK, "init", "."], check=True, capture_output=True)
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    daemons = {}
    for side, command, lines in [("shore", "receive", []), ("ship", "send", settings)]:
        path = Path(f"{side}.toml")
        usual = path.read_text().replace(":7447", f":{port}")
        path.write_text("\n".join(['http = "off"', *lines, usual]))
        with open(f"{side}.log", "w") as log:
            daemons[side] = subprocess.Popen([UFLINK, command, "--config", path], stderr=log)
    return daemons


def put(source, name):
    shutil.copyfile(source, "unfinished")
    os.rename("unfinished", f"ship/outbox/{name}")


def peak_megabytes(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def is_decoding_large_frame():
    frames = [DECODING.parent / "partial" / count.name for count in DECODING.glob("*")]
    return any(frame.exists() and size(frame) > 10e6 for frame in frames)


def daemons(volumes, settings):
    """The second volume and a small file are written while the shore decodes the first."""
    Path("small").write_bytes(os.urandom(30_000))
    running = start_daemons(settings)
    try:
        put(volumes[0], "0.nc")
        wait_until("the first volume's frame", is_decoding_large_frame)
        put(volumes[1], "1.nc")
        put("small", "small")
        waits = {"small file": wait_until("the small file", (INBOX / "ship/small").exists)}
        if (INBOX / "ship.glance").exists():
            glance = INBOX / "ship.glance/1.nc.uf"
            waits["glance"] = waits["small file"] + wait_until("the glance", glance.exists)
        was_passed = not (INBOX / "ship/0.nc").exists()
        for place, volume in enumerate(volumes):
            arrived = INBOX / f"ship/{place}.nc"
            wait_until(arrived, arrived.exists)
            if arrived.read_bytes() != volume.read_bytes():
                sys.exit(f"{volume} was altered")
        unpacked = unpacked_megabytes(volumes[0])
        for side, process in running.items():
            peak = peak_megabytes(process)
            print(f"{side}: a peak of {peak:.0f} MB, {peak / unpacked:.2f} of the unpacked size")
        for what, seconds in waits.items():
            print(f"{what}: ashore {seconds:.2f} s after it was written")
        print(f"the first volume was still being decoded then: {was_passed}")
    finally:
        for process in running.values():
            process.terminate()
            process.wait()


def main():
    with tempfile.TemporaryDirectory() as scratch:
        match sys.argv[1:]:
            case ["speed", volume]:
                volume = Path(volume).resolve()
                os.chdir(scratch)
                speed(volume)
            case ["daemons", first, second, *settings]:
                volumes = [Path(first).resolve(), Path(second).resolve()]
                os.chdir(scratch)
                daemons(volumes, settings)
            case _:
                sys.exit(__doc__)


if __name__ == "__main__":
    main()
