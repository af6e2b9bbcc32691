"""With this folder on PYTHONPATH, every process starts its children as it would on macOS."""

import os
import sys

import billiard.context

from worker import processes

billiard.context._default_context._default_context = billiard.context._concrete_contexts["spawn"]
processes.FORK_IS_SAFE = False
processes._prctl = None
vars(os).pop("sched_getaffinity", None)

if "worker.celery_worker" in sys.orig_argv or "--billiard-fork" in sys.orig_argv:
    from celery import platforms

    platforms.set_pdeathsig = lambda name: None

if "--billiard-fork" in sys.orig_argv and os.environ.get("BREAK_POOL_PROCESSES"):
    import celery

    # The pool's processes start, but the task is never registered in them.
    celery.shared_task = lambda **_: lambda task: task
