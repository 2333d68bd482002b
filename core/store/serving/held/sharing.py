"""One sealed file for all processes of a user that ask for it by the same name.

The name is that of an abstract Unix socket. Whoever binds it makes the file, and hands its
descriptor to those who connect. If that process ends, another that has the file takes its place.
Only Linux has these; elsewhere each process makes a file of its own.
"""

import asyncio
import contextlib
import fcntl
import os
import socket
import struct
import sys
import tempfile
from collections.abc import AsyncIterator, Awaitable, Callable

Fill = Callable[[int], Awaitable[None]]  # writes to a descriptor

_RETRY_SECONDS, _SUCCESSION_SECONDS = 0.05, 0.5
_PEER = struct.Struct("iII")  # its process, user and group


@contextlib.asynccontextmanager
async def shared_file(name: str, fill: Fill) -> AsyncIterator[int]:
    """The file's descriptor. Others can get it from this process until the block ends."""
    with contextlib.ExitStack() as stack:
        if sys.platform != "linux":
            descriptor = stack.enter_context(tempfile.TemporaryFile()).fileno()
            await fill(descriptor)
            yield descriptor
            return
        address = f"\0hopmark-{os.getuid()}-{name}"
        listener = stack.enter_context(_new_socket())
        descriptor = await _obtain(listener, address, fill)
        stack.callback(os.close, descriptor)
        offering = asyncio.create_task(_offer(listener, address, descriptor))
        try:
            yield descriptor
        finally:
            offering.cancel()
            await asyncio.wait([offering])


async def _obtain(listener: socket.socket, address: str, fill: Fill) -> int:
    while not _is_bound(listener, address):
        with contextlib.suppress(ConnectionError, BlockingIOError), _new_socket() as owner:
            owner.connect(address)
            if not _is_this_users(owner):
                break
            await _readable(owner)
            for descriptor in socket.recv_fds(owner, 1, 1, socket.MSG_CMSG_CLOEXEC)[1]:
                return descriptor
        await asyncio.sleep(_RETRY_SECONDS)  # the owner has failed, or ended
    descriptor = os.memfd_create("hopmark-index", os.MFD_CLOEXEC | os.MFD_ALLOW_SEALING)
    try:
        await fill(descriptor)
        seals = fcntl.F_SEAL_WRITE | fcntl.F_SEAL_SHRINK | fcntl.F_SEAL_GROW | fcntl.F_SEAL_SEAL
        fcntl.fcntl(descriptor, fcntl.F_ADD_SEALS, seals)
    except BaseException:
        os.close(descriptor)
        raise
    return descriptor


async def _offer(listener: socket.socket, address: str, descriptor: int) -> None:
    while not _is_bound(listener, address):
        await asyncio.sleep(_SUCCESSION_SECONDS)
    while True:
        await _readable(listener)
        with contextlib.suppress(OSError), listener.accept()[0] as asker:
            if _is_this_users(asker):
                socket.send_fds(asker, [b"."], [descriptor])


def _new_socket() -> socket.socket:
    return socket.socket(socket.AF_UNIX, socket.SOCK_STREAM | socket.SOCK_NONBLOCK)


def _is_bound(listener: socket.socket, address: str) -> bool:
    if not listener.getsockname():
        with contextlib.suppress(OSError):
            listener.bind(address)
            listener.listen(socket.SOMAXCONN)
    return bool(listener.getsockname())


def _is_this_users(peer: socket.socket) -> bool:
    """An abstract socket has no permissions, so each end checks the other."""
    credentials = peer.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _PEER.size)
    return bool(_PEER.unpack(credentials)[1] == os.geteuid())


async def _readable(end: socket.socket) -> None:
    loop, ready = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(end.fileno(), ready.set)
    try:
        await ready.wait()
    finally:
        loop.remove_reader(end.fileno())
