"""A study that is made in Python: a job, and the tables that it names."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _native
from ._errors import Error, refusal, renamed, unpack
from ._evaluator import Evaluator
from ._frames import id_text, is_frame, matrix_of, table_of
from ._jobs import FilePath, claim_threads, solved
from ._progress import Watcher
from ._results import Results
from ._values import job_value
from .params import FILE_KEYS

if TYPE_CHECKING:
    import numpy.typing
    import pandas

    Table = pandas.DataFrame | FilePath

Section = Mapping[str, Any] | None
# Gives the job's name for a file that is not a frame, from its path and whether that name starts at the job's folder.
Place = Callable[[Path, bool], str]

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
    *FILE_KEYS,
]
JOB_FILES = ["plan.from", "solve.start.from", "sample.file"]
# The files that a job finds in its area's folder by their names.
AREA_NAMES = ["hospitals", "demand", "bases", "tornadoes", "boundaries", "about"]
OTHER_FOLDER = "choose another folder, or set `overwrite`"


class Study:
    """One model on one area, with any cases and sweep. Its input is checked when it is used.

    Args:
        model: Such as `"mistriage"` or `"coverage"`.
        hospitals, demand, bases: Each a DataFrame, a GeoDataFrame, or the path of a file that the command reads.
        ground_minutes: Drive times: an array with a row for each demand row and a column for each hospital, a frame
            (long, or wide with ids), or a path. NaN and infinity mean that there is no road.
        area: The keys of `[area]`, or the path of an area's folder. A table that is given replaces the folder's.
        cases: The job's `[[case]]` tables.
        method, seed, params, travel, solve, sweep, sample, plan, validation, robust, stages, results: As in a job file.
            `validation["demand"]` and `sample["file"]` may be frames. Without `area`, a path is relative to the working folder.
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
        sample: Section = None,
        cases: Sequence[Mapping[str, Any]] | None = None,
        plan: Section = None,
        validation: Section = None,
        results: Section = None,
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
            "results": results,
        }
        given.update(robust=robust, stages=stages, sweep=sweep, sample=sample)
        self._top = {"model": model, "method": method, "seed": seed}
        self._sections = {name: _table(name, keys) for name, keys in given.items() if keys is not None}
        if isinstance(cases, Mapping) or is_frame(cases):
            raise refusal("`cases`", "this is not a list", "give a list of dicts, as `to_dict('records')` does")
        lifted = [_table("cases", case).items() for case in cases or []]
        self._cases = [
            {key: math.inf if value is None and key != "name" else value for key, value in case} for case in lifted
        ]
        self._frames: dict[str, bytes] = {}
        for role, table in [("hospitals", hospitals), ("demand", demand), ("bases", bases)]:
            if table is not None:
                self._sections["area"][role] = self._named(role, table)
            elif role != "bases" and not any(self._sections["area"].get(key) for key in ("dir", role)):
                raise refusal(JOB, f"there is no `{role}`", "give it as a frame or a path, or give a folder as `area`")
        if is_frame(later := self._sections.get("validation", {}).get("demand")):
            self._sections["validation"]["demand"] = self._named("validation-demand", later)
        if is_frame(design := self._sections.get("sample", {}).get("file")):
            self._sections["sample"]["file"] = self._named("design", design)
        if isinstance(ground_minutes, str | os.PathLike):
            self._sections["travel"]["ground_minutes"] = _absolute(ground_minutes)
        elif ground_minutes is not None:
            headers = self._sections["area"].get("columns")
            name, matrix = matrix_of(ground_minutes, demand, hospitals, headers if isinstance(headers, Mapping) else {})
            self._sections["travel"]["ground_minutes"], self._frames[name] = name, matrix
        self._folder = _absolute(self._sections["area"]["dir"]) if folder.get("dir") else None

    def _named(self, role: str, table: Any) -> str:
        if isinstance(table, str | os.PathLike):
            return _absolute(table)
        if not is_frame(table):
            raise refusal(
                role, f"a {type(table).__name__} is not a table", "give a DataFrame, a GeoDataFrame or a path"
            )
        self._frames[f"{role}.csv"] = table_of(table)
        return f"{role}.csv"

    def _placed(self, key: str, value: Any, place: Place) -> Any:
        if isinstance(value, Mapping):
            return {name: self._placed(f"{key}.{name}", inner, place) for name, inner in value.items()}
        key = key if "." in key else f"params.{key}"
        if key in AREA_FILES + JOB_FILES and isinstance(value, list | tuple):
            return [self._placed(key, item, place) for item in value]
        if key not in AREA_FILES + JOB_FILES or not isinstance(value, str | os.PathLike) or value in self._frames:
            return value
        value = os.path.expanduser(value)
        start = self._folder if self._folder and key in AREA_FILES else ""
        is_beside = key == "travel.osm" and not os.path.exists(os.path.join(start, value))
        return place(Path(os.path.abspath(os.path.join("" if is_beside else start, value))), key in JOB_FILES)

    def _values(self, folder: str, place: Place) -> dict[str, Any]:
        """The job, in the shape of its file."""

        def section(name: str, keys: Mapping[str, Any]) -> dict[str, Any]:
            prefix = "" if name in ("sweep", "stages", "case") else f"{name}."
            return {key: self._placed(f"{prefix}{key}", value, place) for key, value in keys.items()}

        sections = {**self._sections, "area": {**self._sections["area"], "dir": folder}}
        tables = {name: section(name, keys) for name, keys in sections.items() if keys or name != "travel"}
        if "design.csv" in self._frames:
            tables["sample"]["file"] = os.path.join(folder, "design.csv")
        cases = [section("case", case) for case in self._cases] or None
        return dict(job_value({**self._top, **tables, "case": cases}, JOB))

    def _frame_names(self) -> dict[str, str]:
        return {os.path.join(self._folder or MEMORY, file): Path(file).stem for file in self._frames}

    def _job(self, overwrite: bool = False) -> _native.Job:
        folder = self._folder or MEMORY
        files = [(os.path.join(folder, name), table) for name, table in self._frames.items()]
        return _native.Job(JOB, self._values(folder, lambda path, _: str(path)), files, [], False, overwrite)

    def check(self) -> str:
        """Raises `InputError` for any fault, and otherwise describes the study and the time that it needs."""
        claim_threads()
        return renamed(unpack(self._job().check(), self._frame_names())[0], self._frame_names())

    def solve(self, out: FilePath | None = None, *, overwrite: bool = False, progress: Watcher = None) -> Results:
        """Solves every run. With `out` it fills that folder as the command does, and else it writes nothing.

        `overwrite` discards the results of another job there.
        `progress` is True or False, or a function of a `Progress`. By default a terminal or a notebook shows it.
        """
        return solved(self._job(overwrite), out, progress, self._frame_names())

    def evaluator(self, run: int = 0) -> Evaluator:
        """Makes ready to score many plans, under the settings of one run. It needs NumPy."""
        claim_threads()
        if run < 0:
            raise refusal("`run`", f"there is no run {run}", "count the runs from 0")
        answer, native = self._job().evaluator(run)
        about, _ = unpack(answer, self._frame_names())
        assert native is not None
        return Evaluator(native, about)

    def save(self, folder: FilePath, *, overwrite: bool = False) -> Path:
        """Writes `job.toml` and `area/`, with a copy of each file that it reads, for the command or a cluster.

        Gives the job's path. A frame is written whole, with any columns that no model reads. Another study's files
        are replaced only if `overwrite` is set.
        """
        import filecmp
        import shutil

        self.check()
        files: dict[str, bytes | Path] = {}
        if self._folder:
            found = _found_by_name(Path(self._folder))
            files.update((path.name, path) for name, path in found if not self._sections["area"].get(name))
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

        text = _native.Job(JOB, self._values("area", place), [], [], False, False).text()
        targets = {Path(folder, "area", name): file for name, file in files.items()}
        targets[Path(folder, "job.toml")] = text.encode()
        if self._folder and Path(folder, "area").resolve() == Path(self._folder).resolve():
            raise refusal(os.fspath(folder), "the study reads its area from there", "choose another folder")
        stale = [path for _, path in _found_by_name(Path(folder, "area")) if path not in targets]
        if stale and not overwrite:
            raise refusal(str(stale[0]), "the job would read this file of another study", OTHER_FOLDER)
        for target, file in list(targets.items()):
            if not target.exists():
                continue
            if filecmp.cmp(file, target, shallow=False) if isinstance(file, Path) else file == target.read_bytes():
                del targets[target]
            elif not overwrite:
                raise refusal(str(target), "a different file is there already", OTHER_FOLDER)
        try:
            Path(folder, "area").mkdir(parents=True, exist_ok=True)
            for path in stale:
                path.unlink()
            for target, file in targets.items():
                # A copy is no more readable than its source, and a frame is its owner's alone.
                is_job = target.name == "job.toml"
                mode = file.stat().st_mode & 0o666 | 0o600 if isinstance(file, Path) else 0o666 if is_job else 0o600
                target.touch(mode)
                target.chmod(target.stat().st_mode & mode)
                if isinstance(file, Path):
                    shutil.copyfile(file, target)
                else:
                    target.write_bytes(file)
        except OSError as error:
            raise Error(f"cannot save the study: {error}") from error
        return Path(folder, "job.toml")


def _table(name: str, keys: object) -> dict[str, Any]:
    if not isinstance(keys, Mapping):
        raise refusal(f"`{name}`", f"a {type(keys).__name__} is not a table of keys", "give a dict")
    return {key: _plain(key, value) for key, value in keys.items()}


def _plain(key: str, value: Any) -> Any:
    """A key's value as it can be written, any number of times."""
    value = list(value) if isinstance(value, Iterator) else value
    if key == "start" and isinstance(value, Mapping):
        return _table(key, value)
    if key == "helicopters" and hasattr(value, "items"):
        return {id_text(base): count for base, count in value.items()}
    is_ids = (
        key in ("keep", "forbid", "major", "intermediate") and hasattr(value, "__len__") and not isinstance(value, str)
    )
    return [id_text(id) if isinstance(id, float) else id for id in value] if is_ids else value


def _absolute(path: FilePath) -> str:
    return os.path.abspath(os.path.expanduser(path))


def _found_by_name(folder: Path) -> list[tuple[str, Path]]:
    named = [(path.name.partition(".")[0].lower(), path) for path in _listed(folder)]
    return [(name, path) for name, path in named if name in AREA_NAMES]


def _listed(folder: Path) -> Iterator[Path]:
    return (path for path in sorted(folder.glob("*")) if path.is_file())


def solve(
    model: str, *, out: FilePath | None = None, overwrite: bool = False, progress: Watcher = None, **study: Any
) -> Results:
    """Solves a `Study`, whose keywords this takes: `hospitals`, `demand`, `params`, `method` and the rest.

    A study with no feasible plan is no error: its runs' `status` and `reason` say so.
    """
    return Study(model, **study).solve(out, overwrite=overwrite, progress=progress)
