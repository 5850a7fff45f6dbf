"""Two-wire RS-485 adapters, and some instruments, send each request back before its reply."""

from collections import deque

from drivers.protocol import Request

NEWLINES = b"\r\n"
_MOST_OWED = 1000  # requests; a scanner's whole set-up, which has no replies, is fewer


class EchoFilter:
    """Takes our own requests out of what is received, and passes all else.

    Text that has no terminator, such as ``1``, could also be the start of its reply, ``12.3``. It
    is taken out only if the line is `known` to echo.
    """

    def __init__(self, *, known: bool) -> None:
        self._known = known
        self._owed: deque[Request] = deque(maxlen=_MOST_OWED)
        self._held = b""  # so far, the start of an echo
        self._filler = b""  # what may come before, between and after echoes

    def expect(self, request: Request) -> None:
        """Note a request that is about to be sent."""
        self._filler = b"" if request.length else NEWLINES + request.padding
        self._owed.append(request)

    def forget(self) -> None:
        self._owed.clear()
        self._held = self._filler = b""

    def strip(self, data: bytes) -> bytes:
        """These bytes without any echo. What may yet turn into one is held back."""
        data, self._held = (self._held + data).lstrip(self._filler), b""
        while data and self._owed:
            request = self._owed[0]
            if data[0] in request.send:  # most replies differ at once
                size = self._echo_size(request, data)
                if size > len(data):
                    self._held = data
                    return b""
                data = data[size:].lstrip(self._filler)
            self._owed.popleft()
        if data:
            self._filler = b""
        return data

    def _echo_size(self, request: Request, data: bytes) -> int:
        """The length of the echo with which `data` starts, or may yet; otherwise 0."""
        sent = request.send
        body = sent if request.length else sent.strip(NEWLINES)
        if not body.startswith(data[: len(body)]):
            return 0
        if not request.length and sent[-1] in NEWLINES:  # an LM-510 echoes LF as CR LF
            return len(body) + 1 if data[len(body) : len(body) + 1] in NEWLINES else 0
        whole = request.length or sent.endswith(request.ends) or sent[-1:] < b" "
        return len(body) if whole or self._known else 0
