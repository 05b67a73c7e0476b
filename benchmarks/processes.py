"""Measurements that need a process of their own: thread settings, peak memory and start-up."""

import json
import os
import subprocess
import sys
from pathlib import Path

from timing import CAN_PIN, CORES

THREAD_SETTINGS = [f"{library}_NUM_THREADS" for library in ("OPENBLAS", "MKL", "OMP", "NUMBA")]
THREAD_SETTINGS += ["VECLIB_MAXIMUM_THREADS", "OMP_THREAD_LIMIT"]


def python(*arguments, cores, **variables):
    """The output of Python run on one core with one thread, or on several cores with default settings."""
    environment = {name: value for name, value in os.environ.items() if name not in THREAD_SETTINGS}
    environment |= dict.fromkeys(THREAD_SETTINGS if cores == 1 else (), "1") | variables
    if CAN_PIN:
        os.sched_setaffinity(0, CORES[-cores:])  # the child inherits this thread's cores
    try:
        done = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True)
    finally:
        if CAN_PIN:
            os.sched_setaffinity(0, CORES)
    assert done.returncode == 0, done.stderr
    return done.stdout


def job(name, *arguments, cores=1):
    """The result of the function ``name`` of jobs.py, run in a new process."""
    script = Path(__file__).with_name("jobs.py")
    return json.loads(python(str(script), name, json.dumps(arguments), cores=cores).splitlines()[-1])
