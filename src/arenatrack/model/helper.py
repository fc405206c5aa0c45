"""Another Python process that works for this one, on a core of its own and outside this one's lock.

Unlike a worker of a batch's pool, it keeps one function with its large arguments for all of its tasks.
"""

import importlib
import os
import pickle
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from arenatrack.model.cores import CORES_VARIABLE, keep_to_given_cores
from arenatrack.model.threads import ONE_BLAS_THREAD

# On Windows, a process that Fiji has started would otherwise give its helper a console window.
_NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)


class HelperError(Exception):
    """The helper has failed or was stopped, and takes no more work."""


class Helper:
    """It imports `modules` while it waits for work. It ends with this process, as its input then closes."""

    def __init__(self, modules: Sequence[str]) -> None:
        environment = {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), CORES_VARIABLE: "1"}
        self._has_function = False
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *modules],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | ONE_BLAS_THREAD | environment,
            creationflags=_NO_WINDOW,
        )

    def call(self, pickled_function: bytes, *arguments: object) -> Any:
        """What the function returns there. It must be the same function each time, since it is sent only once."""
        requests, answers = self._process.stdin, self._process.stdout
        assert requests and answers
        try:
            if not self._has_function:
                requests.write(pickled_function)
                self._has_function = True
            pickle.dump(arguments, requests)
            requests.flush()
            return pickle.load(answers)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError) as error:
            self.stop()
            raise HelperError from error

    def stop(self) -> None:
        """At once, even if another thread is waiting for its answer."""
        self._process.kill()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            assert pipe
            with suppress(OSError):
                pipe.close()


def _serve(modules: Sequence[str]) -> None:
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # what a library prints must not get among the answers
    keep_to_given_cores()
    for module in modules:
        importlib.import_module(module)
    with suppress(EOFError):
        function = pickle.load(sys.stdin.buffer)
        while True:
            arguments = pickle.load(sys.stdin.buffer)
            pickle.dump(function(*arguments), answers, pickle.HIGHEST_PROTOCOL)
            answers.flush()


if __name__ == "__main__":
    _serve(sys.argv[1:])
