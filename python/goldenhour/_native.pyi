from collections.abc import Callable, Sequence
from os import PathLike
from typing import TypeAlias, final

__version__: str

_Answer: TypeAlias = tuple[str, list[str]]

@final
class Job:
    def __new__(
        cls,
        path: str | PathLike[str],
        text: str,
        files: Sequence[tuple[str, bytes]],
        overrides: Sequence[str],
        refresh: bool,
        overwrite: bool,
    ) -> Job: ...
    def check(self) -> _Answer: ...
    def solve(self, out: str | PathLike[str] | None, on_progress: Callable[..., object] | None) -> _Answer: ...

def read_results(dir: str | PathLike[str]) -> _Answer: ...
def panic() -> _Answer: ...
def command(args: Sequence[str]) -> int: ...
def table(header: Sequence[str], columns: Sequence[bytes | Sequence[str]]) -> bytes: ...
def set_program(words: list[str]) -> None: ...
