"""A TCP relay in front of a server, so that a test can take the server away without touching it."""

import select
import socket
import time
from contextlib import suppress
from threading import Thread
from urllib.parse import urlsplit

_DEFAULT_PORTS = {"postgresql": 5432, "redis": 6379, "amqp": 5672}


class Relay:
    """`url` reaches the server while `up` is true. Otherwise connections are cut, old and new alike.

    While `hanging`, they stay open and carry nothing. With a `tls` context, clients must speak TLS to the relay.
    """

    def __init__(self, url, tls=None):
        parts = urlsplit(url)
        self._server = parts.hostname, parts.port or _DEFAULT_PORTS[parts.scheme]
        self._tls = tls
        self._listener = socket.create_server(("127.0.0.1", 0))
        login, at, _ = parts.netloc.rpartition("@")
        self.url = parts._replace(netloc=f"{login}{at}127.0.0.1:{self._listener.getsockname()[1]}").geturl()
        self.up = True
        self.hanging = False
        Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_error):
        self.up = False
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                Thread(target=self._carry, args=[self._listener.accept()[0]], daemon=True).start()

    def _carry(self, accepted):
        with (
            suppress(OSError),
            accepted,
            self._tls.wrap_socket(accepted, server_side=True) if self._tls else accepted as client,
            socket.create_connection(self._server) as server,
        ):
            while self.up:
                for source in select.select([client, server], [], [], 0.1)[0]:
                    while self.hanging and self.up:
                        time.sleep(0.02)
                    if not self.up or not (data := source.recv(1 << 16)):
                        return
                    (server if source is client else client).sendall(data)
