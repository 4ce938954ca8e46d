"""A ship and a shore in network namespaces of their own, joined by modelled satellite links.

Every packet passes through this process, so the kernel's TCP is the real one.
"""

import asyncio
import fcntl
import os
import random
import struct
import subprocess
import time
from dataclasses import dataclass

# From <linux/if_tun.h>.
TUNSETIFF = 0x400454CA
IFF_TUN = 0x0001
IFF_NO_PI = 0x1000
# A modem buffers one round trip, and no less than this many bytes.
SMALLEST_BUFFER = 15_000
# A packet longer than this carries part of a file.
LONGEST_CHATTER = 500


@dataclass(frozen=True)
class Channel:
    """What a link is like, the same in both directions."""

    kilobits: float
    round_trip: float
    loss: float = 0.0

    def seconds_for(self, length):
        return length * 8 / (self.kilobits * 1000)


class Host:
    """A network namespace. It lasts as long as the processes that were started in it."""

    def __init__(self):
        self.holder = subprocess.Popen(
            ["unshare", "--net", "sh", "-c", "echo; exec cat"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        self.holder.stdout.readline()
        self.processes = [self.holder]
        self.ip("link set lo up")

    def inside(self, command):
        return ["nsenter", "--net", f"--target={self.holder.pid}", *map(str, command)]

    def ip(self, arguments):
        subprocess.run(self.inside(["ip", *arguments.split()]), check=True)

    def start(self, command, log):
        with open(log, "ab") as file:
            process = subprocess.Popen(
                self.inside(command), stdin=subprocess.DEVNULL, stdout=file, stderr=file
            )
        self.processes.append(process)

    def plug_in(self, interface):
        """Returns the descriptor from which this host's packets are read."""
        descriptor = os.open("/dev/net/tun", os.O_RDWR)
        request = struct.pack("16sH", interface.encode(), IFF_TUN | IFF_NO_PI)
        fcntl.ioctl(descriptor, TUNSETIFF, request)
        handover = ["ip", "link", "set", interface, "netns", str(self.holder.pid)]
        subprocess.run(handover, check=True)
        self.ip(f"link set {interface} txqueuelen 10000 up")
        return descriptor

    def close(self):
        for process in self.processes:
            process.kill()
            process.wait()


class Beam:
    """One direction of a link: a buffer that drops what does not fit, a rate, loss and delay."""

    def __init__(self, channel, source, sink, seed):
        self.channel = channel
        self.source = source
        self.sink = sink
        self.dice = random.Random(seed)
        self.is_dark = False
        self.busy_until = 0.0
        # Nothing is served before this, and nothing is dropped for the wait.
        self.held_until = 0.0
        self.carried = 0
        self.file_packet_times = []
        asyncio.get_running_loop().add_reader(source, self.take)

    def take(self):
        packet = os.read(self.source, 2000)
        is_ipv4 = packet[0] >> 4 == 4
        if self.is_dark or not is_ipv4:
            return
        earliest = max(time.monotonic(), self.held_until)
        start = max(earliest, self.busy_until)
        end = start + self.channel.seconds_for(len(packet))
        if end - earliest > max(self.channel.round_trip, self.channel.seconds_for(SMALLEST_BUFFER)):
            return
        self.busy_until = end
        self.carried += len(packet)
        if self.dice.random() >= self.channel.loss:
            arrival = end + self.channel.round_trip / 2
            asyncio.get_running_loop().call_at(arrival, self.land, packet)

    def land(self, packet):
        if self.is_dark:
            return
        os.write(self.sink, packet)
        if len(packet) > LONGEST_CHATTER:
            self.file_packet_times.append(time.monotonic())

    def close(self):
        self.is_dark = True
        asyncio.get_running_loop().remove_reader(self.source)
        os.close(self.source)


class Link:
    """The interface `satN` on both hosts, in the network 10.N.0.0/24."""

    def __init__(self, number, channel, ship, shore):
        self.interface = f"sat{number}"
        self.network = f"10.{number}.0"
        self.shore_address = f"{self.network}.1"
        self.ship = ship
        aboard = ship.plug_in(self.interface)
        ashore = shore.plug_in(self.interface)
        self.give_address(shore, 1)
        self.give_address(ship, 2)
        self.up = Beam(channel, aboard, ashore, seed=2 * number)
        self.down = Beam(channel, ashore, aboard, seed=2 * number + 1)

    def give_address(self, host, last_part):
        host.ip(f"address flush dev {self.interface}")
        host.ip(f"address add {self.network}.{last_part}/32 dev {self.interface}")
        # Whatever this machine's default is, most hosts' is cubic.
        host.ip(f"route replace {self.network}.0/24 dev {self.interface} congctl cubic")

    def set_dark(self, is_dark):
        self.up.is_dark = is_dark
        self.down.is_dark = is_dark

    def hold(self, seconds):
        self.up.held_until = time.monotonic() + seconds
        self.down.held_until = self.up.held_until

    def carried(self):
        return self.up.carried + self.down.carried

    def close(self):
        self.up.close()
        self.down.close()
