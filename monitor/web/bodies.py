"""Reading request bodies within limits of size, time and total memory, and writing JSON replies."""

import asyncio
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import asynccontextmanager, nullcontext
from itertools import chain, islice
from typing import Any

import orjson
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse

from monitor.core import limits
from monitor.core.errors import LimitError

BODY_SECONDS = 30.0
LARGE = 256 * 1024
_SMALL = 4 * 1024  # a request this small is never turned away for room


class Bodies:
    def __init__(self, most: int) -> None:
        self._most, self._held = most, 0
        self._medium, self._large = asyncio.Semaphore(8), asyncio.Semaphore(1)

    @asynccontextmanager
    async def read(self, request: Request) -> AsyncIterator[bytes]:
        """The body. It counts against the service's room until the block ends."""
        declared = request.headers.get("content-length", "")
        if declared.isdigit() and int(declared) > self._most:
            raise self._too_large()
        body = bytearray()
        try:
            try:
                async with asyncio.timeout(BODY_SECONDS):
                    async for chunk in request.stream():
                        body += chunk
                        self._held += len(chunk)
                        if len(body) > self._most:
                            raise self._too_large()
                        if len(body) > _SMALL and self._held > 3 * self._most:
                            raise HTTPException(503, "the service is busy; send this again", {"retry-after": "1"})
            except TimeoutError:
                raise HTTPException(408, f"the body took over {BODY_SECONDS:g} s", {"connection": "close"}) from None
            # Parsed events take far more room than their text, so the larger a request, the fewer go on at once.
            async with self._large if len(body) > LARGE else self._medium if len(body) > _SMALL else nullcontext():
                yield bytes(body)
        finally:
            self._held -= len(body)

    def _too_large(self) -> LimitError:
        return LimitError(f"the request is larger than the limit of {limits.size(self._most)}")


def reply(content: Any, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(orjson.dumps(content), status, headers, "application/json")


def reply_each(items: Iterable[Any], lines: bool = False) -> Response:
    """An array, or JSON Lines, of any length. The first items are read now, so their errors get a status."""
    items = iter(items)

    def pages() -> Iterator[bytes]:
        opening = b"["
        while page := list(islice(items, 500)):
            if lines:
                yield b"".join(orjson.dumps(item) + b"\n" for item in page)
            else:
                yield opening + orjson.dumps(page)[1:-1]
                opening = b","
        yield b"" if lines else b"]" if opening == b"," else b"[]"

    stream = pages()
    first = next(stream)
    return StreamingResponse(chain([first], stream), media_type=f"application/{'x-ndjson' if lines else 'json'}")
