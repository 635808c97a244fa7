"""`sprtmon`, with one more route that only stores an event: the baseline for a request."""

import orjson
from fastapi import Request, Response

from monitor.cli import main
from monitor.web import app
from tests.benchmarks.load import Bare

add_writing_routes = app.add_writing_routes


def add_routes(application, *args):
    bare = Bare()

    @application.post("/bare")
    async def store(request: Request):
        bare.insert([orjson.loads(await request.body())])
        return Response(b"{}", media_type="application/json")

    add_writing_routes(application, *args)


if __name__ == "__main__":
    app.add_writing_routes = add_routes
    main()
