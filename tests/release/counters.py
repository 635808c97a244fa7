"""A stand-in for Prometheus on loopback, whose counters rise by known amounts however they are polled."""

import json
import math
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

_SCRAPE = 0.5  # seconds


class Counters:
    """`series` maps (metric, service) to its values at successive scrapes.

    The first value holds until a second after the time that the first query asks for, and the last for ever.
    """

    def __init__(self, series):
        self._series, self._first = series, {}
        answer = self._answer

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                query = parse_qs(urlsplit(self.path).query)
                body = json.dumps(answer(query["query"][0], float(query["time"][0]))).encode()
                self.send_response(200)
                self.send_header("content-length", str(len(body)))
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *args):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.port = self._server.server_address[1]
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def _answer(self, query, end):
        metric, seconds = re.fullmatch(r"(\w+)\[(\d+)s\]", query).groups()
        origin = self._first.setdefault("time", math.ceil(end) + 1)
        scrapes = range(math.ceil((end - int(seconds) - origin) / _SCRAPE), math.floor((end - origin) / _SCRAPE) + 1)
        result = [
            {
                "metric": {"__name__": name, "job": "shop", "instance": service or "other"}
                | ({"service": service} if service else {}),
                "values": [[origin + n * _SCRAPE, str(values[min(max(n, 0), len(values) - 1)])] for n in scrapes],
            }
            for (name, service), values in self._series.items()
            if name == metric
        ]
        return {"status": "success", "data": {"resultType": "matrix", "result": result}}

    def rewind(self):
        self._first.clear()

    def close(self):
        self._server.shutdown()
        self._server.server_close()
