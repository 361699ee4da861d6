"""Results as objects, as frames, and in a notebook."""

from __future__ import annotations

import dataclasses
import html
import importlib
import json
from typing import TYPE_CHECKING, Any, TypedDict

from ._errors import refusal

if TYPE_CHECKING:
    import geopandas
    import pandas


class Plan(TypedDict):
    """A whole network and fleet, by id. Give it as `plan` to score it under any model."""

    major: list[str]
    intermediate: list[str]
    helicopters: dict[str, int]


@dataclasses.dataclass(frozen=True)
class Run:
    """One finished run, with the fields of `results.json`."""

    run: int
    id: str = dataclasses.field(repr=False)
    """The hash of its settings and inputs, which lasts when the sweep changes."""
    case: str | None
    model: str
    method: str
    seed: int
    status: str
    """`optimal`, `feasible`, `infeasible` or `no_plan`."""
    objective: float | None
    """The plan's score by the model's evaluator."""
    bound: float | None
    """A proved bound for the whole problem."""
    gap: float | None
    reason: str | None
    """Why there is no plan."""
    plan: Plan | None = dataclasses.field(repr=False)
    params: dict[str, Any] = dataclasses.field(repr=False)
    metrics: dict[str, Any] = dataclasses.field(repr=False)
    validation: dict[str, Any] | None = dataclasses.field(repr=False)
    """What the plan is worth on patients that did not choose it, if that was asked for."""
    alternatives: list[dict[str, Any]] = dataclasses.field(repr=False)
    """The next best plans that `solve.alternatives` asks for, each with `plan`, `objective` and `proved`."""
    broken_limits: list[dict[str, Any]] = dataclasses.field(repr=False)
    warnings: list[str] = dataclasses.field(repr=False)
    warning_details: list[dict[str, Any]] = dataclasses.field(repr=False)
    """The `kind` and fields of each warning."""
    stale: str | None = dataclasses.field(repr=False)
    cut_off_by_clock: bool = dataclasses.field(repr=False)
    seconds: float = dataclasses.field(repr=False, compare=False)


def imported(package: str) -> Any:
    try:
        return importlib.import_module(package)
    except ImportError as error:
        raise ImportError(f"this needs {package}: pip install {package}") from error


def _row(run: Run) -> dict[str, Any]:
    first = ["run", "case", "model", "method", "seed", "status", "objective", "bound", "gap"]
    row = {name: getattr(run, name) for name in first}
    for prefix, fields in [("params", run.params), ("metrics", run.metrics), ("validation", run.validation or {})]:
        for name, value in fields.items():
            if not isinstance(value, dict) and (prefix == "params" or not isinstance(value, list)):
                is_bare = prefix != "validation" and (name not in row or name in ("model", "method", "seed"))
                row[name if is_bare else f"{prefix}.{name}"] = value
    return {**row, **{f"plan.{name}": part for name, part in (run.plan or {}).items()}, "seconds": run.seconds}


@dataclasses.dataclass(frozen=True, repr=False)
class Results:
    """The finished runs of a job. It prints as the command's summary, and in a notebook it shows the report too."""

    runs: list[Run]
    """In the sweep's order."""
    complete: bool
    notes: list[str]
    """What a reader must know about the inputs, such as that they are synthetic."""
    summary: str = dataclasses.field(compare=False)
    report: str = dataclasses.field(compare=False)
    """The text of `report.html`, which works offline."""
    _sites: str = dataclasses.field(compare=False)

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each run: its scores, parameters, single metrics and plan."""
        frame: pandas.DataFrame = imported("pandas").DataFrame([_row(run) for run in self.runs])
        return frame

    def to_geopandas(self, run: int | None = None) -> geopandas.GeoDataFrame:
        """A point in WGS 84 for each site in a plan or in today's network, for one run or for all.

        It has the columns of `plans.geojson`, such as `kind`, `today`, `change` and `volume`.
        """
        if run is not None and all(known.run != run for known in self.runs):
            raise refusal("`run`", f"there is no run {run}", "give the `run` of one of `runs`")
        features = json.loads(self._sites or "{}").get("features", [])
        features = [feature for feature in features if run in (None, feature["properties"]["run"])]
        frames = imported("geopandas").GeoDataFrame
        return frames.from_features(features, crs=4326) if features else frames({"run": []}, geometry=[], crs=4326)

    def __repr__(self) -> str:
        return self.summary.strip() or "\n".join([*map(repr, self.runs), *self.notes])

    def _repr_html_(self) -> str:
        style = "width: 100%; height: 42em; border: 1px solid #ccc; background: white"
        page = f'<iframe title="Report" sandbox="allow-scripts allow-downloads" style="{style}" srcdoc="{html.escape(self.report)}">'
        return f'<pre style="overflow: auto">{html.escape(repr(self))}</pre>' + (
            f"{page}</iframe>" if self.report else ""
        )


def results_of(found: dict[str, Any], texts: list[str]) -> Results:
    """`texts` are the summary, the page and the sites."""
    names = [field.name for field in dataclasses.fields(Run)]
    runs = [Run(**{name: run.get(name) for name in names}) for run in found["runs"]]
    return Results(runs, found["complete"], found["notes"], *texts)
