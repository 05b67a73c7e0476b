"""The released tvpfast as a peer: taken from git into a temporary folder, and run in a process of its own.

    with released("model = tvpfast.TVVAR(data, 2)", data=data) as evaluate:
        evaluate("model.fit().llf")  # compiles
        compare("table", "case", ours, {"Release": lambda: evaluate("model.fit().llf")})

The process has one thread, and the cores of its parent: one, under the `compare` and `one_core` fixtures. Values go
to and fro as pickles and are timed with the call, so ask for small arrays and numbers, never for tvpfast's objects.
"""

import io
import os
import pickle
import subprocess
import sys
import zipfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from processes import THREAD_SETTINGS

COMMIT = "58305e4"

_SERVER = """
import pickle, sys, warnings
answers, sys.stdout = sys.stdout.buffer, sys.stderr
import numpy as np, tvpfast
assert tvpfast.__file__.startswith(sys.argv[1]), f"{tvpfast.__file__} is not the release"
warnings.simplefilter("ignore", tvpfast.DegenerateFitWarning)
setup, names = pickle.load(sys.stdin.buffer)
names |= {"np": np, "tvpfast": tvpfast}
exec(setup, names)
while sys.stdin.buffer.peek(1):
    pickle.dump(eval(pickle.load(sys.stdin.buffer), names), answers)
    answers.flush()
"""


@cache
def _folder():
    """The release's sources, which last as long as this process, so that its kernels compile once."""
    command = ["git", "-C", str(Path(__file__).parents[1]), "archive", "--format=zip", COMMIT, "src"]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"a comparison with the release needs git and a clone that has commit {COMMIT}")
    folder = TemporaryDirectory(prefix="tvpfast-released-")
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder.name)
    return folder


@contextmanager
def released(setup="", **names):
    """Run `setup` beside `np`, `tvpfast` and the `names`, and give a function that evaluates an expression there."""
    source = str(Path(_folder().name, "src"))
    environment = os.environ | dict.fromkeys(THREAD_SETTINGS, "1") | {"PYTHONPATH": source}
    command = [sys.executable, "-c", _SERVER, source]
    with subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:

        def send(message):
            pickle.dump(message, process.stdin)
            process.stdin.flush()

        def evaluate(expression):
            send(expression)
            assert process.stdout.peek(1), f"the release failed on {expression!r}: see standard error"
            return pickle.load(process.stdout)

        try:
            send((setup, names))
            yield evaluate
        finally:
            process.kill()
