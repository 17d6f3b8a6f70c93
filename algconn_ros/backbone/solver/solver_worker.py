"""The solver's process: `python -m algconn_ros.backbone.solver.solver_worker SOCKET`.

It reads a scenario, writes None once it is warm (or the `ImportError` that says why it never will
be), and then answers requests. A new one cancels the one before and is repaired at once, while the
cancelled search winds down on the other thread.
"""

import gc
import os
import signal
import sys
import threading
import traceback
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Connection
from typing import NoReturn

from algconn_ros.backbone.solver.request import PlanRequest, PlanResult
from algconn_ros.errors import InputError

BACKGROUND_NICENESS = 10
"""The long search yields the processor to repairs and to the flight's other processes."""


def serve(connection: Connection) -> None:
    """Answer requests until the other end closes."""
    scenario = connection.recv()
    try:
        from algconn_ros.backbone.solver._own_method import preload
        from algconn_ros.backbone.solver.pipeline import SolvePipeline
        from algconn_ros.synthesis.api import warm_up

        warm_up()
    except Exception as error:  # a mismatch of libraries can raise anything
        place = traceback.extract_tb(error.__traceback__)[-1].filename
        connection.send(ImportError(f"{type(error).__name__}: {error} (in {place})"))
        return
    preload(scenario.network.method, BACKGROUND_NICENESS)
    lock = threading.Lock()

    def send(message: PlanResult | str | None) -> None:
        with lock:
            connection.send(message)

    def finish(solving: SolvePipeline) -> None:
        try:
            for answer in () if solving.cancel.is_set() else solving.rest():
                send(answer)
        except InputError as error:  # the method declines these limits
            send(str(error))
        except Exception:
            traceback.print_exc()
            os._exit(1)

    gc.freeze()  # or a full collection of the libraries' objects may land in a repair
    send(None)
    background = ThreadPoolExecutor(1, initializer=os.nice, initargs=(BACKGROUND_NICENESS,))
    solving = None
    while True:
        request: PlanRequest = connection.recv()
        if solving:
            solving.cancel.set()
        solving = SolvePipeline(request, scenario)
        if repair := solving.first():
            send(repair)
        background.submit(finish, solving)


def main() -> NoReturn:
    """Serve the socket on the command line. Only the planner decides when this process ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.setswitchinterval(0.001)
    try:
        serve(Connection(int(sys.argv[1])))
    except (EOFError, ConnectionError):
        pass
    except Exception:
        traceback.print_exc()
    os._exit(1)  # without waiting for the background search


if __name__ == "__main__":
    main()
