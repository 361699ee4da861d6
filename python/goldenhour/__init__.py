"""Plans trauma systems: which hospitals should be trauma centres, and where helicopters should stand.

`solve` takes frames or paths, and `run` takes a job file::

    results = goldenhour.solve("coverage", hospitals=frame, demand=frame, params={"centers": 5, "depots": 0})
    results.runs[0].objective, results.runs[0].plan["major"], results.to_pandas()

Both release the GIL and stop on Ctrl-C. Bad input raises `InputError`. The project's manual defines the models.
"""

from . import params
from ._errors import Error, Fault, InputError, InputWarning, PlanWarning
from ._evaluator import Evaluator, Scores
from ._jobs import command, read, run, status, submit
from ._native import __version__
from ._progress import Progress
from ._results import Plan, Results, Run
from ._study import Study, solve

__all__ = [
    "Error",
    "Evaluator",
    "Fault",
    "InputError",
    "InputWarning",
    "Plan",
    "PlanWarning",
    "Progress",
    "Results",
    "Run",
    "Scores",
    "Study",
    "__version__",
    "command",
    "params",
    "read",
    "run",
    "solve",
    "status",
    "submit",
]
