"""One address on loopback in front of servers that a test has started, as a provider or a proxy has."""

import contextlib
import selectors
import socket
import threading


class Relay:
    """Passes TCP on to `target`, which may change: connections stay with the server that they got."""

    def __init__(self, target, rewrite=lambda data: data, tls=None):
        self.target = target
        self._rewrite, self._tls = rewrite, tls
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._sockets, self._silenced = [], set()
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def silence(self):
        """The connections so far lose all that is sent on them, as when a network drops packets."""
        self._silenced.update(self._sockets)

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                threading.Thread(target=self._join, args=(near,), daemon=True).start()

    def _join(self, near):
        with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
            stack.enter_context(near)
            if self._tls:
                near = stack.enter_context(self._tls.wrap_socket(near, server_side=True))
            far = stack.enter_context(socket.create_connection(("127.0.0.1", self.target)))
            for end in (near, far):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._sockets += near, far
            with selectors.DefaultSelector() as selector:
                selector.register(near, selectors.EVENT_READ, (far, self._rewrite))
                selector.register(far, selectors.EVENT_READ, (near, bytes))
                while True:
                    for ready, _ in selector.select():
                        (other, rewrite), data = ready.data, ready.fileobj.recv(1 << 20)
                        if not data:
                            return
                        if near not in self._silenced:
                            other.sendall(rewrite(data))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for end in (self._listener, *self._sockets):
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
        self._listener.close()
