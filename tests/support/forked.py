"""A `rulstream` command that is forked from a process with everything loaded, which saves seconds a start."""

import multiprocessing
import os
import subprocess
import sys

from rulstream import _launch


class Forked:
    """Starts the command in a session of its own. It has the part of `subprocess.Popen` that tests use."""

    def __init__(self, arguments, environment, folder, log_path):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["tests.support.preloaded"])
        self._process = context.Process(target=_run, args=(arguments, environment, folder, log_path))
        self._process.start()
        self.pid, self.terminate, self.kill = self._process.pid, self._process.terminate, self._process.kill

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired("rulstream", timeout)
        return self.poll()


def _run(arguments, environment, folder, log_path):
    os.setsid()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    with log_path.open("ab") as log:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(log.fileno(), stream.fileno())
            stream.reconfigure(line_buffering=True)
    sys.argv = ["rulstream", *arguments]
    _launch.main()
