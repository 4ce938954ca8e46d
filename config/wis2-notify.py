#!/usr/bin/env python3
"""Announces a delivered volume on a WIS2 broker. It is meant as uflink's post-delivery command.

It needs mosquitto_pub, which reads a login from $XDG_CONFIG_HOME/mosquitto_pub.
"""

import argparse
import base64
import hashlib
import json
import subprocess
import time
import uuid
from pathlib import Path
from urllib.parse import quote

CORE = "http://wis.wmo.int/spec/wnm/1/conf/core"
BLOCK_BYTES = 1 << 20


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--broker", required=True, help="like mqtts://broker.example.org:8883")
    parser.add_argument("--topic", required=True, help="it starts with origin/a/wis2/")
    parser.add_argument("--inbox", required=True, type=Path)
    parser.add_argument("--url", required=True, help="where the inbox is served")
    for name in ["kind", "time", "latitude", "longitude"]:
        parser.add_argument(f"--{name}", required=True, help=f"give it {{{name}}}")
    parser.add_argument("path", type=Path)
    return parser.parse_args()


def checksum(path):
    digest = hashlib.sha512()
    with path.open("rb") as file:
        for block in iter(lambda: file.read(BLOCK_BYTES), b""):
            digest.update(block)
    return base64.b64encode(digest.digest()).decode()


def notification(arguments):
    name = quote(bytes(arguments.path.relative_to(arguments.inbox)))
    geometry = None
    if arguments.latitude:
        point = [float(arguments.longitude), float(arguments.latitude)]
        geometry = {"type": "Point", "coordinates": point}
    # A data identifier leaves out the topic's channel and version.
    subject = arguments.topic.split("/", 2)[2]
    return {
        "id": str(uuid.uuid4()),
        "conformsTo": [CORE],
        "type": "Feature",
        "geometry": geometry,
        "properties": {
            "data_id": f"{subject}/{name}",
            "datetime": arguments.time,
            "pubtime": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()),
            "integrity": {"method": "sha512", "value": checksum(arguments.path)},
        },
        "links": [
            {
                "rel": "canonical",
                "href": f"{arguments.url.rstrip('/')}/{name}",
                "type": "application/octet-stream",
                "length": arguments.path.stat().st_size,
            }
        ],
    }


def main():
    arguments = parse_arguments()
    # Only a volume has a scan time.
    if arguments.kind != "exact" or not arguments.time:
        return
    address = f"{arguments.broker}/{arguments.topic}"
    publish = ["mosquitto_pub", "--url", address, "--qos", "1", "--stdin-file"]
    subprocess.run(publish, input=json.dumps(notification(arguments)).encode(), check=True)


if __name__ == "__main__":
    main()
