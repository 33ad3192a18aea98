"""A relay that delays like Wi-Fi: `python -m bench.wifi PORT SEED` prints the port to dial.

The model is the unit tests': 1 ms and an exponential 3 ms, and for one packet in a hundred 20 to
120 ms more. It uses threads, because asyncio's timers are good only to a millisecond.
"""

import contextlib
import random
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from threading import Thread


def carry(source: socket.socket, sink: socket.socket, seed: float) -> None:
    def deliver(due: float, data: bytes) -> None:
        time.sleep(max(0, due - time.monotonic()))
        sink.sendall(data)

    dice = random.Random(seed)
    sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    with ThreadPoolExecutor(1) as in_order, contextlib.suppress(OSError):
        while data := source.recv(1 << 16):
            delay = 0.001 + dice.expovariate(1 / 0.003)
            delay += dice.uniform(0.02, 0.12) if dice.random() < 0.01 else 0
            in_order.submit(deliver, time.monotonic() + delay, data)


def main(port: int, seed: int) -> None:
    seeds = random.Random(seed)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        print(listener.getsockname()[1], flush=True)
        while True:
            ends = listener.accept()[0], socket.create_connection(("127.0.0.1", port))
            for source, sink in (ends, ends[::-1]):
                Thread(target=carry, args=(source, sink, seeds.random()), daemon=True).start()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
