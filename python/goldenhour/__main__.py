"""The `goldenhour` command."""

import os
import signal
import sys

from . import _native


def main() -> None:
    """Runs the command line, and exits with its status."""
    # Python would only note Ctrl-C until the command returned.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # Where the wheel's MPI libraries are, and where its extras put an MPI.
    os.environ["GOLDENHOUR_MPI_DIR"] = os.path.join(os.path.dirname(__file__), "_mpi")
    os.environ["GOLDENHOUR_PYTHON_PREFIX"] = sys.prefix
    sys.exit(_native.command(["goldenhour", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
