"""FIX logs written by hand, and the scenarios that are made from them."""

import tomllib
from datetime import datetime, timedelta

from pearlgate.decoding.fix import explain_fix
from pearlgate.gateway.scenarios.script import read_script
from pearlgate.incidents.writer import scenario_from

START = datetime(2026, 3, 2, 15)


def stamp(seconds):
    return f"{START + timedelta(seconds=seconds):%Y%m%d-%H:%M:%S.%f}"[:-3]


def log_of(story, client="BRAVO42", exchange="EPRL", version="4.2", lead=0):
    """Each line has its seconds, `>` from the client or `<` to it, and fields between spaces.

    It gets the header and the required tags that it lacks. `lead` sets the exchange's clock ahead.
    """
    lines, numbers = [], {">": 0, "<": 0}
    for line in story.strip().splitlines():
        seconds, way, *fields = line.split()
        given = dict(each.replace("~", " ").split("=", 1) for each in fields)
        number = int(given.get("34", numbers[way] + 1))
        numbers[way] = max(numbers[way], number)
        sides = (client, exchange) if way == ">" else (exchange, client)
        sent = stamp(float(seconds) + lead * (way == "<"))
        tags = {"35": "", "34": number, "49": sides[0], "52": sent, "56": sides[1]}
        if given["35"] in ("D", "G", "F"):
            tags |= {"55": "IBM", "54": "1", "60": sent} | (
                {} if given["35"] == "F" else {"40": "2"}
            )
        body = "".join(f"{tag}={value}\x01" for tag, value in (tags | given).items())
        head = f"8=FIX.{version}\x019={len(body.encode())}\x01{body}"
        lines.append(f"{head}10={sum(head.encode()) % 256:03}\x01\n")
    return "".join(lines)


class Converted:
    """It has the scenario's text, its rules and steps as tables, and the notes as one text."""

    def __init__(self, log, configuration, valid=True, **options):
        found = explain_fix(log.encode().decode("latin1"))
        self.text, notes = scenario_from(found, "messages.log", configuration, **options)
        self.raw = tomllib.loads(self.text)
        self.notes = "\n".join(each for part in notes.sections().values() for each in part)
        self.rules = {
            (each["when"]["type"], each["when"]["nth"]): each["then"]
            for each in self.raw.get("rules", [])
        }
        self.steps = [each for each in self.raw["steps"] if each.get("expect") != "order"]
        self.deeds = [each for each in self.steps if "do" in each]
        if valid:
            read_script(self.raw, configuration.settings, configuration.directory)
