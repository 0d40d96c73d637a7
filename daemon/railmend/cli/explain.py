"""`railmend explain`: why a train does not run as published."""

import argparse

from railmend.cli.output import say
from railmend.cli.remote import add_common_flags, ask
from railmend_protocol import Explanation


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("train", metavar="TRAIN")
    add_common_flags(parser)


def run(args: argparse.Namespace) -> int:
    return ask(args, lambda client: client.explain(args.train), _show)


def _show(explanation: Explanation) -> None:
    if explanation.change is None:
        say(explanation.text)
        return
    say(f"Train {explanation.train}")
    for effect in explanation.change.effects:
        say(f"  {effect.text}")
    say("Why")
    for number, cause in enumerate(explanation.chain, 1):
        say(f"  {number}. {cause.text}")
    if explanation.events:
        say(f"Events: {', '.join(explanation.events)}")
