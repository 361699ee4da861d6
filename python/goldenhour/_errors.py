"""Exceptions and warnings, and how the extension's answers become them."""

import itertools
import json
import os
import sys
import warnings
from collections.abc import Iterable, Mapping
from types import FrameType
from typing import Any, NamedTuple


class Error(Exception):
    """A failure that is not the input's fault, such as a full disk. The next call works."""


class Fault(NamedTuple):
    """One thing that is wrong with the input."""

    place: str
    """The table and its row and column, or the job's line."""
    cause: str
    remedy: str


class InputError(Error, ValueError):
    """Bad input. Nothing was solved, and `faults` lists all that was found."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = list(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        lines = []
        for remedy, faults in itertools.groupby(self.faults, lambda fault: fault.remedy):
            lines += [f"{fault.place}: {fault.cause}" for fault in faults] + [f"  To fix: {remedy}"]
        return "\n".join(lines)


class InputWarning(UserWarning):
    """Something doubtful in the input, such as rows that were left out."""


class PlanWarning(UserWarning):
    """What a planner should know before acting on a plan."""


def refusal(place: str, cause: str, remedy: str) -> InputError:
    return InputError([Fault(place, cause, remedy)])


def warn(texts: Iterable[str], category: type[Warning]) -> None:
    """Warns once of each text, at the line that called this package."""
    level, frame = 1, sys._getframe()
    caller: FrameType | None = frame
    while caller and os.path.dirname(caller.f_code.co_filename) == os.path.dirname(frame.f_code.co_filename):
        level, caller = level + 1, caller.f_back
    for text in dict.fromkeys(texts):
        warnings.warn(text, category, stacklevel=level)


# The name that the caller knows each table in memory by, under the path that stands for it.
Frames = Mapping[str, str]


def renamed(text: str, frames: Frames) -> str:
    for path, name in frames.items():
        text = text.replace(path, name)
    return text


def fault_of(fault: Mapping[str, Any], frames: Frames) -> Fault:
    """A frame's row is also named by its position, where a file's first is row 2."""
    place, at = renamed(fault["place"], frames), fault["at"]
    if at and at["file"] in frames:
        column = "" if at["column"] is None else f", column `{at['column']}`"
        place = f"{frames[at['file']]}, row {at['row']} (iloc[{at['row'] - 2}]){column}"
    return Fault(place, renamed(fault["cause"], frames), renamed(fault["remedy"], frames))


def unpack(answer: tuple[str, list[str]], frames: Frames | None = None) -> tuple[Any, list[str]]:
    """The value and the texts of an answer. Its warnings are given, and its error is raised."""
    found, frames = json.loads(answer[0]), frames or {}
    if "faults" in found:
        raise InputError(fault_of(fault, frames) for fault in found["faults"])
    if "failure" in found:
        raise Error(found["failure"])
    warn((renamed(text, frames) for text in found["warnings"]), InputWarning)
    return found["value"], answer[1]
