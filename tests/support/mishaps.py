"""Calls that go wrong in a worker, which must be able to import them."""

import os
import time

import psutil


def die_once(marker):
    if not marker.exists():
        marker.touch()
        os._exit(1)
    return "survived"


def hang(pid_file):
    pid_file.write_text(str(os.getpid()))
    time.sleep(600)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
