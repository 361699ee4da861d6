"""A study that is made in Python: a job, and the tables that it names."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _native
from ._errors import refusal, unpack
from ._frames import is_frame, matrix_of, table_of
from ._jobs import FilePath, claim_threads, solved
from ._progress import Watcher
from ._results import Results
from ._toml import job_text

if TYPE_CHECKING:
    import numpy.typing
    import pandas

    Table = pandas.DataFrame | FilePath

Section = Mapping[str, Any] | None

# What stand in messages for the job's file, and for the folder of an area that has none.
JOB, MEMORY = "the study", "(memory)"
# The keys that name a file in the area's folder, and those whose files are beside the job.
AREA_FILES = [
    "area.hospitals",
    "area.demand",
    "area.bases",
    "area.places",
    "validation.demand",
    "travel.ground_minutes",
    "travel.hospital_minutes",
    "travel.osm",
    "params.scenario_file",
    "params.fresh_file",
    "params.ambulance_file",
]
JOB_FILES = ["plan.from"]


def _reworded(text: str) -> str:
    """A frame's rows are named by their positions, where a file's first is row 2."""
    frame = re.escape(MEMORY) + r"[/\\]([\w-]+)\.csv"
    text = re.sub(frame + r", row (\d+)", lambda found: f"{found[1]}, row {found[2]} (iloc[{int(found[2]) - 2}])", text)
    return re.sub(rf"^{JOB}, line \d+", JOB, re.sub(frame, r"\1", text)).replace(" (iloc[-1])", "")


class Study:
    """One model on one area, with any cases and sweep. Its input is checked when it is used.

    Args:
        model: Such as `"mistriage"` or `"coverage"`.
        hospitals, demand, bases: Each a DataFrame, a GeoDataFrame, or the path of a file that the command reads.
        ground_minutes: Drive times: an array with a row for each demand row and a column for each hospital, a frame
            (long, or wide with ids), or a path. NaN and infinity mean that there is no road.
        area: The keys of `[area]`, or the path of an area's folder. A table that is given replaces the folder's.
        cases: The job's `[[case]]` tables.
        method, seed, params, travel, solve, sweep, plan, validation, robust, stages: As in a job file.
            `validation["demand"]` may be a frame. Without `area`, a path is relative to the working folder.
    """

    def __init__(
        self,
        model: str,
        *,
        hospitals: Table | None = None,
        demand: Table | None = None,
        bases: Table | None = None,
        ground_minutes: Table | numpy.typing.ArrayLike | None = None,
        area: Section | FilePath = None,
        method: str | None = None,
        seed: int | None = None,
        params: Section = None,
        travel: Section = None,
        solve: Section = None,
        sweep: Section = None,
        cases: Sequence[Mapping[str, Any]] = (),
        plan: Section = None,
        validation: Section = None,
        robust: Section = None,
        stages: Section = None,
    ) -> None:
        folder = {"dir": area} if isinstance(area, str | os.PathLike) else area or {}
        given = {
            "area": folder,
            "travel": travel or {},
            "params": params,
            "solve": solve,
            "plan": plan,
            "validation": validation,
        }
        given.update(robust=robust, stages=stages, sweep=sweep)
        self._top = {"model": model, "method": method, "seed": seed}
        self._sections = {name: _table(name, keys) for name, keys in given.items() if keys is not None}
        self._cases = [_table("cases", case) for case in cases]
        self._frames: dict[str, bytes] = {}
        for role, table in [("hospitals", hospitals), ("demand", demand), ("bases", bases)]:
            if table is not None:
                self._sections["area"][role] = self._named(role, table)
            elif role != "bases" and not {"dir", role} & self._sections["area"].keys():
                raise refusal(JOB, f"there is no `{role}`", "give it as a frame or a path, or give a folder as `area`")
        if is_frame(later := self._sections.get("validation", {}).get("demand")):
            self._sections["validation"]["demand"] = self._named("validation-demand", later)
        if isinstance(ground_minutes, str | os.PathLike):
            self._sections["travel"]["ground_minutes"] = os.path.abspath(ground_minutes)
        elif ground_minutes is not None:
            headers = self._sections["area"].get("columns")
            matrix = matrix_of(ground_minutes, demand, hospitals, headers if isinstance(headers, Mapping) else {})
            self._sections["travel"]["ground_minutes"], self._frames["ground_minutes.csv"] = (
                "ground_minutes.csv",
                matrix,
            )
        self._folder = os.path.abspath(folder["dir"]) if "dir" in folder else None

    def _named(self, role: str, table: Any) -> str:
        if isinstance(table, str | os.PathLike):
            return os.path.abspath(table)
        if not is_frame(table):
            raise refusal(
                role, f"a {type(table).__name__} is not a table", "give a DataFrame, a GeoDataFrame or a path"
            )
        self._frames[f"{role}.csv"] = table_of(table)
        return f"{role}.csv"

    def _text(self, folder: str, place: Callable[[Path, bool], str]) -> str:
        """The job, with `place` giving the name of each file that is not a frame."""

        def placed(key: str, value: Any) -> Any:
            if isinstance(value, Mapping):
                return {name: placed(f"{key}.{name}", inner) for name, inner in value.items()}
            key = key if "." in key else f"params.{key}"
            if key in AREA_FILES + JOB_FILES and isinstance(value, list | tuple):
                return [placed(key, item) for item in value]
            if key not in AREA_FILES + JOB_FILES or not isinstance(value, str | os.PathLike) or value in self._frames:
                return value
            start = self._folder if self._folder and key in AREA_FILES else ""
            is_beside = key == "travel.osm" and not os.path.exists(os.path.join(start, value))
            return place(Path(os.path.abspath(os.path.join("" if is_beside else start, value))), key in JOB_FILES)

        def section(name: str, keys: Mapping[str, Any]) -> dict[str, Any]:
            prefix = "" if name in ("sweep", "stages", "case") else f"{name}."
            return {key: placed(f"{prefix}{key}", value) for key, value in keys.items()}

        sections = {**self._sections, "area": {**self._sections["area"], "dir": folder}}
        tables = [(f"[{name}]", section(name, keys)) for name, keys in sections.items() if keys or name != "travel"]
        return job_text(self._top, tables + [("[[case]]", section("case", case)) for case in self._cases])

    def _job(self) -> _native.Job:
        folder = self._folder or MEMORY
        files = [(os.path.join(folder, name), table) for name, table in self._frames.items()]
        return _native.Job(JOB, self._text(folder, lambda path, _: str(path)), files, [], False)

    def check(self) -> str:
        """Raises `InputError` for any fault, and otherwise describes the study and the time that it needs."""
        claim_threads()
        return _reworded(unpack(self._job().check(), _reworded)[0])

    def solve(self, out: FilePath | None = None, *, progress: Watcher = None) -> Results:
        """Solves every run. With `out` it fills that folder as the command does, and else it writes nothing.

        `progress` is True or False, or a function of a `Progress`. By default a terminal or a notebook shows it.
        """
        return solved(self._job(), out, progress, _reworded)

    def save(self, folder: FilePath, *, overwrite: bool = False) -> Path:
        """Writes `job.toml` and `area/`, with a copy of each file that it reads, for the command or a cluster.

        Gives the job's path. It replaces no file that differs, unless `overwrite` is set.
        """
        import filecmp
        import shutil

        files: dict[str, bytes | Path] = {}
        if self._folder:
            files.update((path.name, path) for path in _listed(Path(self._folder)) if path.suffix != ".toml")
        files.update(self._frames)

        def place(path: Path, is_beside_job: bool) -> str:
            if not path.is_file():
                raise refusal(str(path), "there is no such file", "check its path")
            name = path.name
            while files.get(name, path) != path:
                name = f"_{name}"
            parts = (
                [part for part in _listed(path.parent) if part.stem == path.stem]
                if path.suffix.lower() == ".shp"
                else []
            )
            files.update({Path(name).stem + part.suffix: part for part in parts}, **{name: path})
            return f"area/{name}" if is_beside_job else name

        text = self._text("area", place)
        targets = {Path(folder, "area", name): file for name, file in files.items()}
        targets[Path(folder, "job.toml")] = text.encode()
        for target, file in list(targets.items()):
            if not target.exists():
                continue
            if filecmp.cmp(file, target, shallow=False) if isinstance(file, Path) else file == target.read_bytes():
                del targets[target]
            elif not overwrite:
                raise refusal(
                    str(target), "a different file is there already", "choose another folder, or set `overwrite`"
                )
        Path(folder, "area").mkdir(parents=True, exist_ok=True)
        for target, file in targets.items():
            if isinstance(file, Path):
                shutil.copyfile(file, target)
            else:
                target.write_bytes(file)
        return Path(folder, "job.toml")


def _table(name: str, keys: object) -> dict[str, Any]:
    if not isinstance(keys, Mapping):
        raise refusal(f"`{name}`", f"a {type(keys).__name__} is not a table of keys", "give a dict")
    return dict(keys)


def _listed(folder: Path) -> Iterator[Path]:
    if not folder.is_dir():
        raise refusal(str(folder), "no such folder", "give `area` the folder with hospitals.csv and demand.csv")
    return (path for path in sorted(folder.iterdir()) if path.is_file())


def solve(model: str, *, out: FilePath | None = None, progress: Watcher = None, **study: Any) -> Results:
    """Solves a `Study`, whose keywords this takes: `hospitals`, `demand`, `params`, `method` and the rest.

    A study with no feasible plan is no error: its runs' `status` and `reason` say so.
    """
    return Study(model, **study).solve(out, progress=progress)
