"""A method's output, of which only the start and the end are kept."""

HEAD_BYTES, TAIL_BYTES = 16_384, 49_152


class Log:
    def __init__(self) -> None:
        self._head, self._tail, self._total = b"", b"", 0

    def add(self, output: bytes) -> None:
        room = HEAD_BYTES - len(self._head)
        self._head += output[:room]
        self._tail = (self._tail + output[room:])[-TAIL_BYTES:]
        self._total += len(output)

    def content(self) -> bytes:
        dropped = self._total - len(self._head) - len(self._tail)
        return self._head + (f"\n[{dropped:,} bytes left out]\n".encode() if dropped else b"") + self._tail
