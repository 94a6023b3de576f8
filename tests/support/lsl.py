"""Real LSL streams that are looked for on this machine's loopback only.

liblsl reads its configuration once, on first use, from the file named in LSLAPICFG. Importing
this module writes that file and sets the variable, which subprocesses inherit. Each process that
imports it, and so each pytest-xdist worker, has its own session id and ports, and sees no stream
but its own and its subprocesses'. Take `lsl` from here, never from mne_lsl.

All queries and connections go to 127.0.0.1. liblsl has no setting for the address of an outlet's
own data port, which listens on every interface while the outlet lives.
"""

import atexit
import os
import secrets
import socket
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

PORTS = 32  # for outlets, and for each query as long as it waits for answers


def _free_ports():
    """The first of PORTS + 1 unused ports, below the range that the system hands out itself."""
    while True:
        first = 20_000 + 40 * secrets.randbelow(300)
        with ExitStack() as stack:
            try:
                for port in range(first, first + PORTS + 1):
                    for kind in (socket.SOCK_DGRAM, socket.SOCK_STREAM):
                        stack.enter_context(socket.socket(type=kind)).bind(("127.0.0.1", port))
            except OSError:
                continue
        return first


SESSION_ID = f"eegwork-test-{secrets.token_hex(6)}"
_first = _free_ports()
_handle, CONFIG = tempfile.mkstemp(prefix="lsl_api-", suffix=".cfg")
# A query to one address reaches only one outlet; KnownPeers asks each port in turn.
with os.fdopen(_handle, "w") as _file:
    _file.write(f"""\
[ports]
IPv6 = disable
MulticastPort = {_first}
BasePort = {_first + 1}
PortRange = {PORTS}
AllowRandomPorts = 0

[multicast]
ResolveScope = machine
MachineAddresses = {{127.0.0.1}}
ListenAddress = 127.0.0.1
Interfaces = {{127.0.0.1}}

[lab]
KnownPeers = {{127.0.0.1}}
SessionID = {SESSION_ID}

[tuning]
MulticastMinRTT = 0.05
MulticastMaxRTT = 0.5
UnicastMinRTT = 0.1
UnicastMaxRTT = 0.5

[log]
level = -3
""")
os.environ["LSLAPICFG"] = CONFIG
atexit.register(Path(CONFIG).unlink, missing_ok=True)


class _Lsl:
    """``mne_lsl.lsl``, imported on first use."""

    def __getattr__(self, name):
        from mne_lsl import lsl

        return getattr(lsl, name)


lsl = _Lsl()


def unique_name(stem="test"):
    return f"{stem}-{secrets.token_hex(4)}"


def open_inlet(name, timeout=30.0):
    """Find the stream `name` and subscribe to it."""
    found = lsl.resolve_streams(timeout, name=name)
    assert found, f"no LSL stream {name!r} within {timeout:g} s"
    inlet = lsl.StreamInlet(found[0])
    inlet.open_stream(timeout)
    return inlet


def wait_until(condition, timeout=30.0):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still waiting after {timeout:g} s"
        time.sleep(0.02)
    return value
