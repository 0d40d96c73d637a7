"""`railmend export`: a stored day as an events file."""

import argparse
import sys
from pathlib import Path

import msgspec

from railmend.cli.output import say
from railmend.dispatch.store.export import stored_events
from railmend.formats.text import write_file


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("state", metavar="STATE", type=Path, help="a daemon's state directory, running or not")
    parser.add_argument("-o", "--output", metavar="EVENTS", help="the file to write; by default, standard output")


def run(args: argparse.Namespace) -> int:
    events = stored_events(args.state)
    lines = msgspec.json.Encoder().encode_lines(events)
    if args.output is None:
        sys.stdout.buffer.write(lines)
    else:
        write_file(args.output, lines)
        say(f"Wrote {len(events)} event{'s' * (len(events) != 1)} to {args.output}.")
    return 0
