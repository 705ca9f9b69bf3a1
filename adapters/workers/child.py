"""A worker process: reads calls from standard input and answers on standard output."""

import ctypes
import os
import pickle
import signal
import sys
import traceback
from contextlib import suppress
from pathlib import Path

_PR_SET_PDEATHSIG = 1


def _die_with(parent: int) -> None:
    """On Linux even a hung solver ends with its parent. Elsewhere the closed pipe ends us."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        sys.exit()


def _answer(request: bytes) -> bytes:
    try:
        return pickle.dumps((pickle.loads(request)(), None))
    except Exception as error:
        error.add_note(f"In the worker:\n{traceback.format_exc()}")
        try:
            answer = pickle.dumps((None, error))
            pickle.loads(answer)
        except Exception:
            return pickle.dumps((None, RuntimeError(repr(error))))
        return answer


def main(parent: int, niceness: int) -> None:
    _die_with(parent)
    with suppress(OSError):
        os.nice(niceness)
    with suppress(OSError):  # short of memory, Linux should end a solve and not the daemon
        Path("/proc/self/oom_score_adj").write_text("500")
    # Whatever a solver prints must not get among the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    with suppress(EOFError, BrokenPipeError):
        while True:
            pickle.dump(_answer(pickle.load(sys.stdin.buffer)), answers)
            answers.flush()


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
