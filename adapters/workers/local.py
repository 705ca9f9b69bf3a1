"""Child processes, started as they are needed.

The standard process pool cannot end one hung call, and one crash breaks all of its calls.
"""

import os
import pickle
import signal
import subprocess
import sys
from contextlib import suppress
from typing import IO, Any, cast

from stopwise.adapters.workers.base import Call, Pool, WorkerLostError

# The pool is the parallelism: a library's own threads would only compete with it.
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


class _Worker:
    def __init__(self, niceness: int) -> None:
        child = ["-P", "-m", "stopwise.adapters.workers.child", str(os.getpid()), str(niceness)]
        self.process = subprocess.Popen(
            [sys.executable, *child],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**_ONE_THREAD, **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
            process_group=0,  # Ctrl-C is for the parent, which then ends its workers
        )
        self._requests = cast(IO[bytes], self.process.stdin)
        self._answers = cast(IO[bytes], self.process.stdout)

    def ask(self, request: bytes) -> bytes:
        try:
            pickle.dump(request, self._requests)
            self._requests.flush()
            return cast(bytes, pickle.load(self._answers))
        except (OSError, EOFError, pickle.UnpicklingError):
            status = self.end()
            how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
            raise WorkerLostError(f"the worker process ended ({how})") from None

    def end(self) -> int:
        self.process.kill()
        with suppress(OSError):
            self._requests.close()
        self._answers.close()
        return self.process.wait()


class LocalPool(Pool):
    """Runs up to `size` calls at once, and keeps up to `spare` idle processes warm."""

    def __init__(self, size: int, spare: int | None = None, niceness: int = 0) -> None:
        super().__init__(size)
        self._spare = size if spare is None else spare
        self._niceness = niceness
        self._idle: list[_Worker] = []

    def _attempt(self, call: Call) -> Any:
        request = pickle.dumps(call.function)
        with self._lock:
            worker = self._idle.pop() if self._idle else None
        worker = worker or _Worker(self._niceness)
        self._arm(call, worker.process.kill)
        answer = worker.ask(request)
        self._release(call, worker)
        result, error = pickle.loads(answer)
        if error is not None:
            raise error
        return result

    def _release(self, call: Call, worker: _Worker) -> None:
        with self._lock:
            self._arm(call, None)
            if not call.aborted and len(self._idle) < self._spare:
                self._idle.append(worker)
                return
        worker.end()

    def _close(self) -> None:
        with self._lock:
            self._spare = 0
            while self._idle:
                self._idle.pop().end()
