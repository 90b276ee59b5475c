"""A worker process. A decoder that crashes takes down one of these, and not the batch."""

import os
import pickle
import sys
import threading
from typing import IO

from gpucat.batch.recipe import Engine
from gpucat.batch.task import Job
from gpucat.batch.workers.channel import Channel


def serve(incoming: IO[bytes]) -> None:
    outgoing = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a codec prints must not get among the messages
    sys.stdout = sys.stderr
    job: Job
    job, backend, lanes, threads = pickle.load(incoming)
    channel = Channel(incoming, outgoing, lanes, on_close=lambda: os._exit(0))  # also if the main process is killed

    def work(lane: int) -> None:
        def reserve(size: int) -> None:
            channel.send(lane, size)
            channel.receive(lane)

        while True:
            channel.send(lane, job.run(channel.receive(lane), Engine(backend, threads, reserve)))

    for lane in range(1, lanes):
        threading.Thread(target=work, args=(lane,), daemon=True).start()
    work(0)
