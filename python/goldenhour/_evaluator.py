"""Scoring plans by the thousand, for an algorithm of your own."""

from __future__ import annotations

import dataclasses
import functools
import time
from typing import TYPE_CHECKING, Any

from . import _native
from ._errors import Error, refusal
from ._jobs import claim_threads
from ._results import Plan, imported

if TYPE_CHECKING:
    import numpy
    from numpy.typing import ArrayLike, NDArray

# Plans go to the evaluator in batches that grow until one takes this long, so that Ctrl-C is soon heard.
BATCH_SECONDS = 0.1
MOST_HELICOPTERS = 1000


@dataclasses.dataclass(frozen=True)
class Scores:
    """An entry for each plan."""

    objective: NDArray[numpy.float64]
    """NaN for a plan that has none, such as one with no major centre."""
    feasible: NDArray[numpy.bool_]
    """Whether it meets every limit."""


class Evaluator:
    """A model on an area, ready to score plans as `evaluate` does. `Study.evaluator` makes one.

    Attributes:
        hospitals, bases: Their ids, in the order of a plan's columns and of a fleet's.
        today, fleet: Today's kinds and helicopters, in those orders.
        minimises: Whether a lower objective is better.
    """

    def __init__(self, native: _native.Evaluator, about: dict[str, Any]) -> None:
        self._native, self._numpy = native, imported("numpy")
        self.hospitals: list[str] = about["hospitals"]
        self.bases: list[str] = about["bases"]
        self.today: NDArray[numpy.uint8] = self._numpy.array(about["today"], dtype="uint8")
        self.fleet: NDArray[numpy.uint32] = self._numpy.array(about["fleet"], dtype="uint32")
        self.minimises: bool = about["minimises"]
        self._intermediate = self.today == 1

    def _table(self, name: str, given: ArrayLike, ids: list[str], most: int, meaning: str) -> Any:
        """Some plans as an array of whole numbers or truth values, with a row for each."""
        remedy = f"give an array of shape (plans, {len(ids)}), with {meaning}"
        if hasattr(given, "columns") and sorted(map(str, given.columns)) == sorted(ids):
            given = given.rename(columns=str)[ids]  # type: ignore[union-attr]
        try:
            table = self._numpy.atleast_2d(given)
        except ValueError:
            raise refusal(name, "its rows are not all of one length", remedy) from None
        if table.ndim != 2 or table.shape[1] != len(ids):
            raise refusal(name, f"its shape is {self._numpy.shape(given)}", remedy)
        is_whole = table.dtype.kind in "biu" or (table.dtype.kind == "f" and (table == table.round()).all())
        if not is_whole or (table.size and (table.min() < 0 or table.max() > most)):
            raise refusal(name, f"it has values other than the whole numbers from 0 to {most}", remedy)
        return table

    def _kinds(self, kinds: ArrayLike) -> Any:
        meaning = "a column for each hospital: 0 neither, 1 intermediate, 2 major; or True for major"
        table = self._table("`kinds`", kinds, self.hospitals, 2, meaning)
        if table.dtype.kind == "b":
            return self._numpy.maximum(2 * table.view("uint8"), self._intermediate)
        return table.astype("uint8", copy=False)

    def _fleets(self, helicopters: ArrayLike, plans: int) -> Any:
        table = self._table("`helicopters`", helicopters, self.bases, MOST_HELICOPTERS, "a column for each base")
        if len(table) not in (1, plans):
            remedy = f"give an array of shape ({plans}, {len(self.bases)}), or one fleet for all"
            raise refusal("`helicopters`", f"its shape is {table.shape}", remedy)
        return self._numpy.broadcast_to(table.astype("uint32"), (plans, len(self.bases)))

    def score(self, kinds: ArrayLike, helicopters: ArrayLike | None = None) -> Scores:
        """Scores plans on all cores, with the GIL released.

        Args:
            kinds: A row for each plan and a column for each hospital: 0 neither, 1 intermediate, 2 major. Among truth
                values True is major, and False leaves today's intermediate centres as they are.
            helicopters: A row for each plan, or one for all, and a column for each base. The default is today's fleet.
        """
        claim_threads()
        table = self._kinds(kinds)
        fleets = None if helicopters is None else self._fleets(helicopters, len(table))
        objective, feasible, done, size = bytearray(), bytearray(), 0, 16
        while done < len(table):
            began, batch = time.monotonic(), slice(done, done + size)
            try:
                scores = self._native.score(table[batch].tobytes(), None if fleets is None else fleets[batch].tobytes())
            except RuntimeError as error:
                raise Error(str(error)) from None
            objective += scores[0]
            feasible += scores[1]
            done, size = done + size, size * (4 if time.monotonic() - began < BATCH_SECONDS / 4 else 1)
        return Scores(self._numpy.frombuffer(objective, "float64"), self._numpy.frombuffer(feasible, "bool"))

    def plan(self, kinds: ArrayLike, helicopters: ArrayLike | None = None) -> Plan:
        """One plan by its ids, as `plan` and `solve["start"]` take it."""
        table, fleet = self._kinds(kinds), self._fleets(self.fleet if helicopters is None else helicopters, 1)[0]
        if len(table) != 1:
            raise refusal("`kinds`", f"its shape is {table.shape}", f"give one plan, of shape ({len(self.hospitals)},)")
        major, intermediate = (
            [id for id, own in zip(self.hospitals, table[0], strict=True) if own == kind] for kind in (2, 1)
        )
        staffed = {id: int(count) for id, count in zip(self.bases, fleet, strict=True) if count}
        return Plan(major=major, intermediate=intermediate, helicopters=staffed)

    @functools.cached_property
    def _demand(self) -> tuple[list[str], tuple[list[float], list[bool]]]:
        return self._native.demand()

    @property
    def demand(self) -> list[str]:
        """The ids of the demand rows, in the order of the matrices' rows."""
        return self._demand[0]

    @functools.cached_property
    def patients(self) -> NDArray[numpy.float64]:
        """Each demand row's weight."""
        return self._numpy.array(self._demand[1][0])  # type: ignore[no-any-return]

    @functools.cached_property
    def severe(self) -> NDArray[numpy.bool_]:
        """Whether each demand row is severe."""
        return self._numpy.array(self._demand[1][1])  # type: ignore[no-any-return]

    def _minutes(self, journey: str, sites: list[str]) -> NDArray[numpy.float64]:
        claim_threads()
        return self._numpy.frombuffer(self._native.minutes(journey)).reshape(len(self.demand), len(sites))  # type: ignore[no-any-return]

    @functools.cached_property
    def ground_minutes(self) -> NDArray[numpy.float64]:
        """The drive from each demand row to each hospital. A pair with no road is infinite."""
        return self._minutes("ground", self.hospitals)

    @functools.cached_property
    def air_minutes(self) -> NDArray[numpy.float64]:
        """The flight from each demand row to each hospital."""
        return self._minutes("air", self.hospitals)

    @functools.cached_property
    def base_minutes(self) -> NDArray[numpy.float64]:
        """The flight from each base to each demand row, with a row for each demand row."""
        return self._minutes("base", self.bases)
