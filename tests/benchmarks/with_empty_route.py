"""`sprtmon`, with one more route that does nothing: the baseline for a request."""

from fastapi import Request, Response

from monitor.cli import main
from monitor.web import app

add_writing_routes = app.add_writing_routes


def add_routes(application, *args):
    @application.post("/empty")
    async def empty(request: Request):
        return Response(b"{}", media_type="application/json")

    add_writing_routes(application, *args)


if __name__ == "__main__":
    app.add_writing_routes = add_routes
    main()
