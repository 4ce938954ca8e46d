#!/usr/bin/env python3
"""uflink beside rsync, over the kernel's TCP on a modelled satellite link.

Usage: benches/tcp.py CORPUS [--alone] [SCENARIO]...

CORPUS is as for codec.py. `--alone` leaves the peers out. Build with `cargo build --release`
first, and run it as root, with ip, rsync and bzip2 on the path. It touches no network of the host.
"""

import asyncio
import bz2
import contextlib
import itertools
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from sky import Channel, Host, Link

UFLINK = Path(__file__).resolve().parent.parent / "target/release/uflink"
GEOSTATIONARY = 0.7
THIN = Channel(64, GEOSTATIONARY)
PATIENCE = 900
# An interruption begins after this many packets of a file.
PACKETS_BEFORE = 15
# Long enough for the next layer to fill the window.
BUSY_SECONDS = 20
# Long enough for the reports about a file to cross.
REPORT_SECONDS = 8


async def wait_until(holds):
    async with asyncio.timeout(PATIENCE):
        while not holds():
            await asyncio.sleep(0.02)


async def run(command, folder):
    process = await asyncio.create_subprocess_exec(
        *map(str, command), cwd=folder, stdout=subprocess.DEVNULL
    )
    if await process.wait() != 0:
        sys.exit(f"failed: {command}")


class Voyage:
    """Two hosts, their links and their folders."""

    def __init__(self, folder, channels):
        self.folder = folder
        self.outbox = folder / "ship/outbox"
        self.inbox = folder / "shore/inbox/ship"
        self.ship = Host()
        self.shore = Host()
        self.channel = channels[0]
        self.links = [Link(*each, self.ship, self.shore) for each in enumerate(channels)]
        self.link = self.links[0]

    def close(self):
        for part in [self.ship, self.shore, *self.links]:
            part.close()

    async def settle(self):
        """Lets the last answers cross."""
        await asyncio.sleep(3 * self.channel.round_trip + self.channel.seconds_for(3000) + 1)


class Uflink:
    name = "uflink"

    def __init__(self, mode="lossless", up_to=None):
        self.mode = mode
        self.up_to = up_to

    async def start(self, voyage):
        folder = voyage.folder
        addresses = [f"{link.shore_address}:7447" for link in voyage.links]
        init = [UFLINK, "init", folder, "--listen", "0.0.0.0:7447", "--connect", addresses[0]]
        await run(init, folder)
        self.settings = folder / "ship.toml"
        self.settings.write_text(f'{self.settings.read_text()}mode = "{self.mode}"\n')
        first = f'address = "{addresses[0]}"'
        if self.up_to:
            paths = f'paths = [{{ name = "first", {first}, up-to = "{self.up_to}" }}]'
            budget = 'daily-budget = "100 GB"\n'
            self.settings.write_text(self.settings.read_text().replace(first, paths) + budget)
        if len(addresses) > 1:
            spare = f'address = "{addresses[1]}", bind = "sat1", on-demand = true'
            paths = f'paths = [{{ name = "first", {first} }}, {{ name = "spare", {spare} }}]'
            self.settings.write_text(self.settings.read_text().replace(first, paths))

        self.log = folder / "ship.log"
        shore_log = folder / "shore.log"
        voyage.shore.start([UFLINK, "receive", "--config", folder / "shore.toml"], shore_log)
        await wait_until(lambda: "ready" in shore_log.read_text())
        voyage.ship.start([UFLINK, "send", "--config", self.settings], self.log)
        await wait_until(lambda: self.connections() > 0)
        await voyage.settle()

    async def send(self, voyage, names):
        await wait_until(lambda: all((voyage.inbox / name).exists() for name in names))

    def connections(self):
        return self.log.read_text().count(" connected ")

    def frame_bytes(self):
        return sum(map(int, re.findall(r" bytes=(\d+)", self.log.read_text())))

    def billed(self):
        status = [UFLINK, "status", "--json", "--config", self.settings]
        # An alarm gives an exit code, and the count all the same.
        said = subprocess.run(status, capture_output=True, check=False).stdout
        return json.loads(said)["bytes_today"]


class Rsync:
    name = "rsync with zstd"
    flags = ("--compress", "--compress-choice=zstd", "--compress-level=9")

    async def start(self, voyage):
        voyage.outbox.mkdir(parents=True)
        voyage.inbox.mkdir(parents=True)
        settings = voyage.folder / "rsyncd.conf"
        lines = ["uid = 0", "reverse lookup = no", "[inbox]", "read only = no"]
        settings.write_text("\n".join([*lines, f"path = {voyage.inbox}"]))
        daemon = ["rsync", "--daemon", "--no-detach", f"--config={settings}"]
        voyage.shore.start(daemon, voyage.folder / "shore.log")
        await voyage.settle()

    async def send(self, voyage, names):
        target = f"rsync://{voyage.link.shore_address}/inbox/"
        await run(voyage.ship.inside(["rsync", *self.flags, *names, target]), voyage.outbox)


class Bzip2Rsync(Rsync):
    name = "bzip2 + rsync"
    flags = ()

    async def send(self, voyage, names):
        packed = [f"{name}.bz2" for name in names]
        await run(["bzip2", "-9", *names], voyage.outbox)
        await super().send(voyage, packed)
        await run(["bunzip2", *packed], voyage.inbox)


@contextlib.asynccontextmanager
async def sailing(tool, *channels):
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.closing(Voyage(Path(folder), channels)) as voyage,
    ):
        await tool.start(voyage)
        yield voyage


async def deliver(voyage, tool, files):
    """Returns the seconds from the files' appearing aboard to the last one's being ashore."""
    for name, content in files.items():
        (voyage.folder / name).write_bytes(content)
    for name in files:
        (voyage.folder / name).rename(voyage.outbox / name)
    began = time.monotonic()
    await tool.send(voyage, list(files))
    took = time.monotonic() - began
    for name, content in files.items():
        if (voyage.inbox / name).read_bytes() != content:
            sys.exit(f"{tool.name} altered {name}")
    await voyage.settle()
    return took


def describe_bytes(voyage, tool):
    carried = sum(link.carried() for link in voyage.links)
    return (
        f"{carried / tool.frame_bytes():.2f} IP bytes for each of the frames'; "
        f"the budget counted {tool.billed() / carried:.3f} of them; "
        f"{tool.connections()} connections"
    )


class Bench:
    def __init__(self, corpus, peers):
        self.corpus = corpus
        self.peers = peers

    def volumes(self, radar, count=None):
        paths = sorted((self.corpus / radar).iterdir())[:count]
        return {path.stem: bz2.decompress(path.read_bytes()) for path in paths}

    def one_by_one(self, radar):
        return [{name: content} for name, content in self.volumes(radar).items()]

    async def race(self, channel, batches):
        """The limit is the time that a tool's own IP bytes take to cross."""
        means = []
        for tool in [Uflink(), *self.peers]:
            times = []
            limits = []
            async with sailing(tool, channel) as voyage:
                for files in batches:
                    before = voyage.link.up.carried
                    times.append(await deliver(voyage, tool, files))
                    sent = voyage.link.up.carried - before
                    limits.append(channel.seconds_for(sent) + channel.round_trip / 2)
                means.append(statistics.mean(times))
                each = ", ".join(f"{seconds:.1f}" for seconds in times)
                over = means[-1] / statistics.mean(limits)
                print(f"{tool.name}: mean {means[-1]:.1f} s ({each}), {over:.2f} of its limit")
                if isinstance(tool, Uflink):
                    print(f"  {describe_bytes(voyage, tool)}")
        if self.peers:
            print(f"uflink takes {means[0] / min(means[1:]):.2f} of the faster peer's time")

    async def interrupt(self, tools, interruption, channel=THIN):
        """Prints the longest wait for a packet of the file, once the interruption is over."""
        for tool in tools:
            async with sailing(tool, channel) as voyage:
                times = voyage.link.up.file_packet_times
                times.clear()
                delivery = asyncio.create_task(deliver(voyage, tool, self.volumes("avesnes", 1)))
                await wait_until(lambda times=times: len(times) >= PACKETS_BEFORE)
                await interruption(voyage)
                times[:] = [time.monotonic()]
                await delivery
                wait = max(later - earlier for earlier, later in itertools.pairwise(times))
                print(f"{tool.name}: waited {wait:.1f} s")
                if isinstance(tool, Uflink):
                    print(f"  {describe_bytes(voyage, tool)}")

    async def thin(self):
        await self.race(THIN, self.one_by_one("avesnes"))

    async def lossy(self):
        await self.race(Channel(512, GEOSTATIONARY, 0.02), self.one_by_one("helchteren"))

    async def broad(self):
        await self.race(Channel(2000, GEOSTATIONARY, 0.005), self.one_by_one("helchteren"))

    async def fast(self):
        await self.race(Channel(20_000, 0.06), [self.volumes("huntsville")])

    async def small(self):
        """Slices from the middle of records, so none is a volume."""
        volume = bz2.decompress(min((self.corpus / "native").glob("mc3e*")).read_bytes())
        starts = range(9, 500_000, 5000)
        files = {f"{start:06}.dat": volume[start : start + 5000] for start in starts}
        await self.race(Channel(512, GEOSTATIONARY), [files])

    async def blackout(self):
        async def darken(voyage):
            voyage.link.set_dark(True)
            await asyncio.sleep(60)
            voyage.link.set_dark(False)

        await self.interrupt([Uflink(), *self.peers], darken)

    async def address(self):
        """rsync never recovers from this."""

        async def renumber(voyage):
            voyage.link.give_address(voyage.ship, 3)

        await self.interrupt([Uflink()], renumber)

    async def gap(self):
        async def hold(voyage):
            voyage.link.hold(70)
            await asyncio.sleep(70)

        await self.interrupt([Uflink()], hold)

    async def crawl(self):
        await Bench(self.corpus, []).race(Channel(2.4, 2), [self.volumes("avesnes", 1)])

    async def far(self):
        await Bench(self.corpus, []).race(Channel(64, 15), [self.volumes("avesnes", 1)])

    async def failover(self):
        tool = Uflink()
        async with sailing(tool, THIN, THIN) as voyage:
            first, spare = voyage.links
            delivery = asyncio.create_task(deliver(voyage, tool, self.volumes("helchteren", 1)))
            await wait_until(lambda: len(first.up.file_packet_times) >= PACKETS_BEFORE)

            first.set_dark(True)
            print(f"the spare carries on after {await time_to_next_packet(spare):.1f} s")
            await asyncio.sleep(30)
            first.set_dark(False)
            print(f"the first is back after {await time_to_next_packet(first):.1f} s")
            await delivery
            print(f"  {describe_bytes(voyage, tool)}")

    async def scans(self, channel):
        """Each huntsville volume appears while the link is busy with the last one's third layer."""
        tool = Uflink("progressive")
        async with sailing(tool, channel) as voyage:
            for name, content in self.volumes("huntsville").items():
                (voyage.folder / name).write_bytes(content)
                (voyage.folder / name).rename(voyage.outbox / name)
                began = time.monotonic()
                for layer in ["glance", "sketch"]:
                    await wait_until((voyage.inbox.with_suffix(f".{layer}") / name).exists)
                    print(f"{name}: {layer} after {time.monotonic() - began:.1f} s", flush=True)
                await asyncio.sleep(BUSY_SECONDS)
            print(f"  {tool.connections()} connections")

    async def layers(self):
        await self.scans(Channel(9.6, 1.5))

    async def glances(self):
        await self.scans(Channel(2.4, 2))

    async def idle(self):
        tool = Uflink()
        async with sailing(tool, THIN) as voyage:
            billed = tool.billed()
            carried = voyage.link.carried()
            # Three heartbeats, and a little more for the last one's answer.
            await asyncio.sleep(185)
            billed = tool.billed() - billed
            carried = voyage.link.carried() - carried
            print(f"{carried * 480 / 1000:.0f} kB a day; the budget counted {billed / carried:.3f}")

    async def estimate(self):
        """The volumes come faster than a radar's, so the estimate is for the time they took."""
        cases = [("progressive", layer) for layer in ["glance", "sketch", "reduced", "exact"]]
        cases += [("reduced", "reduced"), ("lossless", "exact")]
        for radar, channel in [("avesnes", THIN), ("captains-flat", Channel(512, GEOSTATIONARY))]:
            runs = [self.estimate_over_carried(radar, channel, *case) for case in cases]
            for (mode, layer), (both, up) in zip(cases, await asyncio.gather(*runs), strict=True):
                print(f"{radar}, {mode}, {layer}: {both:.3f} of the IP bytes, {up:.3f} of those up")

    async def estimate_over_carried(self, radar, channel, mode, layer):
        volumes = self.volumes(radar)
        async with sailing(Uflink(mode, layer), channel) as voyage:
            arrivals = voyage.inbox.with_suffix("" if layer == "exact" else f".{layer}")
            before, up_before = voyage.link.carried(), voyage.link.up.carried
            began = time.monotonic()
            for name, content in volumes.items():
                (voyage.folder / name).write_bytes(content)
                (voyage.folder / name).rename(voyage.outbox / name)
                await wait_until((arrivals / name).exists)
                await asyncio.sleep(REPORT_SECONDS)
            seconds = round((time.monotonic() - began) / len(volumes))
            carried = (voyage.link.carried() - before) / len(volumes)
            up = (voyage.link.up.carried - up_before) / len(volumes)
        command = [UFLINK, "estimate", self.corpus / radar, "--json", f"--every={seconds}s"]
        process = await asyncio.create_subprocess_exec(*command, stdout=subprocess.PIPE)
        costs = json.loads((await process.communicate())[0])["costs"]
        cost = next(it for it in costs if (it["mode"], it["layer"]) == (mode, layer))
        estimated_up = cost["slowest_link_bits_per_second"] * seconds / 8
        return cost["bytes_a_volume"] / carried, estimated_up / up


async def time_to_next_packet(link):
    began = time.monotonic()
    before = len(link.up.file_packet_times)
    await wait_until(lambda: len(link.up.file_packet_times) > before)
    return time.monotonic() - began


SCENARIOS = [
    "thin",
    "lossy",
    "broad",
    "fast",
    "small",
    "blackout",
    "address",
    "gap",
    "crawl",
    "far",
    "failover",
    "layers",
    "glances",
    "idle",
    "estimate",
]


async def main(corpus, *words):
    names = [word for word in words if word != "--alone"] or SCENARIOS
    if unknown := set(names) - set(SCENARIOS):
        sys.exit(f"there is no scenario {unknown.pop()!r}; choose from {', '.join(SCENARIOS)}")
    bench = Bench(Path(corpus), [] if "--alone" in words else [Bzip2Rsync(), Rsync()])
    for name in names:
        print(f"== {name}", flush=True)
        await getattr(bench, name)()


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    # The links' devices are made in a namespace of this script's own, and moved on from there.
    if "UFLINK_BENCH_APART" not in os.environ:
        os.environ["UFLINK_BENCH_APART"] = "yes"
        os.execvp("unshare", ["unshare", "--net", sys.executable, "-B", *sys.argv])
    asyncio.run(main(*sys.argv[1:]))
