"""Progress, Ctrl-C and threads."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import goldenhour
import pytest


def swarm(tables, rounds):
    return goldenhour.Study("mistriage", **tables, method="bpso-published", solve={"max_rounds": rounds})


def test_ctrl_c_from_another_thread_stops_a_solve_and_the_next_one_works(tables, covering):
    """That thread runs only if the solve has released the GIL."""
    started = threading.Event()
    presser = threading.Thread(target=lambda: (started.wait(), os.kill(os.getpid(), signal.SIGINT)), daemon=True)
    presser.start()
    with pytest.raises(KeyboardInterrupt):
        swarm(tables, 10**9).solve(progress=lambda _: started.set())
    assert goldenhour.solve("coverage", **covering).runs[0].plan


def test_an_exception_in_the_callback_stops_a_solve_which_then_resumes(tables):
    def refuse(progress):
        assert progress.run == 0 and 0 <= progress.fraction <= 1
        raise ZeroDivisionError

    study = swarm(tables, 3000)
    with pytest.raises(ZeroDivisionError):
        study.solve("out", progress=refuse)
    assert study.solve("out").runs == study.solve().runs


def test_four_threads_give_the_answers_of_one(tables):
    def solve(case):
        model, params = (
            ("coverage", {"depots": 0, "centers": case}) if case % 2 else ("mistriage", {"max_centers": case})
        )
        return goldenhour.solve(model, **tables, params=params, method="exact", solve={"max_nodes": 20}).runs

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(solve, range(1, 9))) == list(map(solve, range(1, 9)))


def test_the_command_stops_on_ctrl_c_with_its_usual_status(tables):
    job = swarm(tables, 10**9).save(".")
    call = [sys.executable, "-m", "goldenhour", "run", job, "--out", "out"]
    with subprocess.Popen(call, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True) as process:
        next(line for line in process.stderr if "best" in line)
        process.send_signal(signal.SIGINT)
        process.communicate()
    assert process.returncode == 75


def test_the_package_needs_no_other(area):
    script = f"""
import sys
sys.modules.update(numpy=None, pandas=None)
import goldenhour
assert goldenhour.solve("coverage", area={str(area)!r}, params={{"centers": 2, "depots": 0}}).runs[0].plan
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_fork_after_a_solve_is_refused_and_does_not_hang(covering):
    goldenhour.solve("coverage", **covering)
    with multiprocessing.get_context("fork").Pool(1) as pool, pytest.raises(goldenhour.Error, match="spawn"):
        pool.apply_async(goldenhour.solve, ["coverage"], covering).get(60)
