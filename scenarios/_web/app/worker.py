"""The process that makes the calls: an order on each line in, and news on each line out."""

import json
import os
import queue
import signal
import threading
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

from analysis.internal import InputError, speak_in, strict

from ..._runner import progress
from .calls import Call
from .jobs import end_with_its_own
from .tasks import LOOK
from .terms import fault_of, in_the_app, said, unexpected

News = dict[str, Any]

_STAGES = {
    LOOK: "Reading the file",
    "fit": "Fitting the curves",
    "run": "Running the experiment",
    "pilot": "Finding animals that behave as yours did",
    "design": "Trying designs within the budget",
}
_BETWEEN_NEWS = 0.1  # seconds


def outcome(order: dict[str, Any], tell: Callable[[News], None]) -> News:
    """Make an order's calls in the working folder, telling of their progress."""
    from . import sheet

    calls, stage, last = [Call(**call) for call in order["calls"]], "", 0.0

    def hear(what: str, done: int, total: int) -> None:
        nonlocal last
        if done in (0, total) or time.monotonic() - last > _BETWEEN_NEWS:
            last, detail = time.monotonic(), said(what)["text"]
            tell({"status": "working", "stage": stage, "what": detail, "done": done, "of": total})

    found: News = {}
    progress.listeners.append(hear)
    try:
        for number, call in enumerate(calls, 1):
            stage = _STAGES[call.name]
            stage = f"Step {number} of {len(calls)}: {stage}" if len(calls) > 1 else stage
            hear("", 0, 0)
            if call.name == LOOK:
                return {"status": "done", **sheet.look(str(call.subject), call.options)}
            with speak_in(in_the_app):
                result = call.make(order["workers"])
            if call.name == "fit":
                found["groups"] = sheet.groups_of(result)
            elif call.name == "pilot":
                found["doubts"] = [said(warning)["text"] for warning in result.warnings]
    except InputError as error:
        return {"status": "failed", "fault": fault_of(error)}
    except Exception as error:
        traceback.print_exc()
        return {"status": "failed", "fault": unexpected(error)}
    finally:
        progress.listeners.remove(hear)
    return {"status": "done", **found}


def _take_orders(pipe: BinaryIO, orders: "queue.Queue[bytes]") -> None:
    for line in pipe:
        orders.put(line)
    end_with_its_own(os.getpid())  # the server has gone, and nobody wants the work
    os._exit(0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server to act on
    # The pipes are moved aside: nothing printed may get among the news, and on Windows some
    # libraries cannot load while a thread waits on standard input.
    inward, outward = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    orders: queue.Queue[bytes] = queue.Queue()
    threading.Thread(target=_take_orders, args=[inward, orders], daemon=True).start()

    def tell(news: News) -> None:
        outward.write(json.dumps(strict(news)).encode() + b"\n")
        outward.flush()

    from . import sheet  # noqa: F401 - loaded while the user is still choosing a file

    while True:
        order = json.loads(orders.get())
        os.chdir(order["folder"])
        news = outcome(order, tell)
        os.chdir(Path(order["folder"]).parent)  # Windows cannot remove a folder that is in use
        tell(news)


if __name__ == "__main__":
    main()
