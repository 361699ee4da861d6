"""Job files, their folders, and the command."""

import json
import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from . import _native
from ._errors import Error, Frames, InputError, InputWarning, PlanWarning, fault_of, refusal, unpack, warn
from ._progress import Watcher, watching
from ._results import Results, results_of
from ._values import job_value

FilePath = str | os.PathLike[str]
# The command, as this Python runs it. The working folder must not shadow this package.
PROGRAM = [sys.executable, "-c", "import sys; del sys.path[0]; from goldenhour.__main__ import main; main()"]
_native.set_program(PROGRAM)
# The process that has the solver's threads, once there are any.
_owners: set[int] = set()


def claim_threads() -> None:
    """A fork has none of its parent's threads, and would wait for them for ever."""
    if _owners - {os.getpid()}:
        remedy = 'start workers with `multiprocessing.get_context("spawn")`, or use threads'
        raise Error(f"this process was forked from one that had already solved: {remedy}")
    _owners.add(os.getpid())


def solved(job: _native.Job, out: FilePath | None, progress: Watcher, frames: Frames | None = None) -> Results:
    claim_threads()
    with watching(progress) as on_progress:
        answer = job.solve(out, on_progress)
    results = results_of(*unpack(answer, frames))
    warn((text for run in results.runs for text in run.warnings), PlanWarning)
    return results


def _overrides(keys: Mapping[str, Any] | None) -> list[str]:
    """Each as `--set` takes it, and as the job's record keeps it."""
    return [f"{key}={_native.written(job_value(value, key))}" for key, value in (keys or {}).items()]


def run(
    job: FilePath,
    out: FilePath | None = None,
    *,
    set: Mapping[str, Any] | None = None,
    refresh: bool = False,
    overwrite: bool = False,
    progress: Watcher = None,
) -> Results:
    """Solves every run of a job file, as `goldenhour run` does.

    Args:
        job: The job file.
        out: The folder for results and saved work. Run again, the job resumes. Without it nothing is written.
        set: Keys to override, such as `{"params.access_min": 45}`.
        refresh: Whether to solve again the runs that the clock cut off.
        overwrite: Whether to discard the folder's results and saved work.
        progress: True or False, or a function of a `Progress`. By default a terminal or a notebook shows it.
    """
    try:
        text = Path(job).read_text(encoding="utf-8")
    except OSError as error:
        raise refusal(os.fspath(job), f"cannot read it: {error.strerror}", "check the job's path") from None
    except UnicodeError:
        raise refusal(os.fspath(job), "this is not UTF-8 text", "save the job as UTF-8") from None
    return solved(_native.Job(job, text, [], _overrides(set), refresh, overwrite), out, progress)


def read(out: FilePath) -> Results:
    """The results in a job's folder, whichever build or release wrote them."""
    claim_threads()
    found, _ = unpack(_native.read_results(out))
    files = [Path(out, name) for name in ("report.html", "plans.geojson")]
    return results_of(found, ["", *(file.read_text(encoding="utf-8") if file.exists() else "" for file in files)])


def command(*args: FilePath | float) -> str:
    """Runs any command in a process of its own, and gives what it prints.

    For example, `command("generate", "--hospitals", 60, "--out", "area")`.
    """
    import subprocess

    words = [os.fspath(arg) if isinstance(arg, os.PathLike) else str(arg) for arg in args]
    words = [*PROGRAM, "--json-messages", "--quiet", *words]
    done = subprocess.run(words, check=False, capture_output=True, encoding="utf-8")
    # The other lines are those of programs that it ran.
    lines = done.stderr.split("\n")
    messages = [json.loads(line) for line in lines if line.startswith('{"')]
    warn((message["warning"] for message in messages if "warning" in message), InputWarning)
    if faults := [fault_of(fault, {}) for message in messages for fault in message.get("faults", [])]:
        raise InputError(faults)
    if done.returncode != 0:
        said = [line for line in lines if not line.startswith('{"')] + [it.get("failure", "") for it in messages]
        raise Error(
            "\n".join(said).strip() or done.stdout.strip() or f"the command ended with status {done.returncode}"
        )
    return done.stdout


def submit(
    job: FilePath,
    out: FilePath,
    *,
    set: Mapping[str, Any] | None = None,
    array: int | None = None,
    minutes: int | None = None,
    sbatch: Sequence[str] = (),
    refresh: bool = False,
    overwrite: bool = False,
    wait: bool = False,
) -> str:
    """Checks a job file and queues it on Slurm, as `goldenhour submit` does. Gives Slurm's id for the job.

    Args:
        job, out, set, refresh, overwrite: As for `run`.
        array: The number of shards to split the sweep into.
        minutes: The wall time to ask for, which sets the ranks. The default is 60.
        sbatch: Options for `sbatch`, such as `["--account=trauma"]`.
        wait: Whether to return only when all is published. If the job does not finish, that raises `Error`.
    """
    options = [f"--set={override}" for override in _overrides(set)]
    options += [f"--{name}={value}" for name, value in [("array", array), ("minutes", minutes)] if value is not None]
    options += [
        f"--{name}" for name, is_on in [("refresh", refresh), ("overwrite", overwrite), ("wait", wait)] if is_on
    ]
    return command("submit", job, "--out", out, *options, "--", "--parsable", *sbatch).strip()


def status(out: FilePath) -> dict[str, Any]:
    """How a folder's job stands, as `goldenhour status --json` gives it: `total`, `done`, `running`, `failed` and more."""
    counts: dict[str, Any] = json.loads(command("status", out, "--json"))
    return counts
