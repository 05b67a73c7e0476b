"""From the text of a flag to its value."""

import argparse
import re
from collections.abc import Callable
from typing import Any

TRANSFORMS = ("none", "log", "diff", "logreturn", "logreturn100")


def names(text: str) -> list[str]:
    """Names with bare commas between; "GDP, real" and a\\,b are each one name."""
    return [name.replace("\\,", ",") for name in re.split(r"(?<!\\),(?! )", text) if name]


class Names(argparse.Action):
    """Gathers names given apart or with commas between."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        found = [name for value in values for name in names(value)]
        setattr(namespace, self.dest, (getattr(namespace, self.dest) or []) + found)


def count(least: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"must be a whole number of at least {least}, not {text!r}")
        return int(text)

    return convert


def lags(text: str) -> int | str:
    if text not in ("aic", "bic", "hqic") and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"must be a whole number, aic, bic or hqic, not {text!r}")
    return int(text) if text.isdecimal() else text


def jobs(text: str) -> int:
    if not re.fullmatch(r"-1|[1-9]\d*", text):
        raise argparse.ArgumentTypeError(f"must be a number of processes, or -1 for every core, not {text!r}")
    return int(text)


def variances(text: str) -> float | list[float]:
    try:
        values = [float(part) for part in text.split(",")]
        if all(0 <= value < float("inf") for value in values):
            return values if len(values) > 1 else values[0]
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a variance, or several with commas between, not {text!r}")


def start(text: str) -> float | list[float] | str:
    return text if text == "diffuse" else variances(text)


def transform(text: str) -> tuple[str | None, str]:
    name, _, how = text.rpartition("=")
    if how not in TRANSFORMS:
        raise argparse.ArgumentTypeError(f"{how!r} is not one of {', '.join(TRANSFORMS)}")
    return name or None, how


def separator(text: str) -> str:
    return {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)


def positive(text: str) -> float:
    try:
        if 0 < float(text) < float("inf"):
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a positive number, not {text!r}")


def restriction(text: str) -> tuple[str, str, str]:
    """A shock, a series, and the signs of its response by horizon."""
    if not (found := re.fullmatch(r"([^:]+):(.+)=([-+?]+)", text)):
        raise argparse.ArgumentTypeError(f"must be SHOCK:NAME=SIGNS, as in policy:rate=+++, not {text!r}")
    return found[1], found[2], found[3]


def shape(text: str) -> tuple[int, int, int]:
    """The numbers of series, lags and exogenous columns."""
    if not (found := re.fullmatch(r"([1-9]\d*),(\d+)(?:,(\d+))?", text)):
        raise argparse.ArgumentTypeError(f"must be SERIES,LAGS or SERIES,LAGS,EXOG, as in 3,2, not {text!r}")
    return int(found[1]), int(found[2]), int(found[3] or 0)
