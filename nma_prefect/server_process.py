"""The embedded Prefect server. nma_prefect.server runs this file as a script, in the server's home folder.

It prints its port, and serves until its parent's lifeline is cut or it is told to terminate.
"""

import asyncio
import gc
import os
import socket
import sys
import threading
from pathlib import Path

from nma_prefect.lifeline import wait_until_cut

import truststore
from filelock import FileLock
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_DATABASE = Path("prefect.db")
_STOP_SECONDS = 60
_BLIND_DRAIN_SECONDS = 5
# FastAPI's pages on the API take their scripts from other hosts. /openapi.json has the same content.
_API_PAGES = ("/docs", "/docs/oauth2-redirect", "/redoc")
# Prefect's UI needs inline styles and eval. The charts are data: URLs.
_POLICY = {
    "X-Frame-Options": "DENY",
    "Content-Security-Policy": "default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'; "
    "frame-ancestors 'none'",
}
_started, _stopping = threading.Event(), threading.Event()


def main(port: int, ui: bool, parent: Path) -> None:
    """Serve on ``port`` (0 for any free one), with or without the UI. ``parent`` is a lifeline."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError) as error:
        print(os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error, flush=True)
        return
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each answer's body waits 40 ms
    port = listener.getsockname()[1]
    print(port, flush=True)
    _configure(port, ui)
    truststore.inject_into_ssl()  # Notifications pass the bank's proxy too.
    threading.Thread(target=_watch_parent, args=(parent, ui), daemon=True).start()
    # Start-up makes millions of objects and little garbage.
    gc.disable()
    asyncio.run(_serve(listener, ui))
    os._exit(0)


def _configure(port: int, ui: bool) -> None:
    # A database that the user has set for another Prefect server must not be touched.
    for name in [name for name in os.environ if name.startswith("PREFECT_") and "_DATABASE_" in name]:
        del os.environ[name]
    if not os.environ.get("PREFECT_SERVER_API_AUTH_STRING"):
        os.environ.pop("PREFECT_SERVER_API_AUTH_STRING", None)  # Prefect would ask for the empty password.
    os.environ.update(
        PREFECT_API_URL=f"http://127.0.0.1:{port}/api",
        PREFECT_SERVER_API_PORT=str(port),
        PREFECT_SERVER_DATABASE_CONNECTION_URL=f"sqlite+aiosqlite:///{_DATABASE}",
        PREFECT_SERVER_DATABASE_MIGRATE_ON_START="false",
        PREFECT_SERVER_DATABASE_TIMEOUT="60",
        PREFECT_SERVER_CORS_ALLOWED_ORIGINS=f"http://127.0.0.1:{port}",
        PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION=str(ui),
        PREFECT_SERVER_REGISTER_BLOCKS_ON_START=str(ui),
        PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE="500",
        PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL="1",
        PREFECT_SERVER_UI_API_URL="/api",
        PREFECT_SERVER_UI_ENABLED=str(ui),
        # By default the UI is copied into site-packages, which may be read-only.
        PREFECT_SERVER_UI_STATIC_DIRECTORY=str(Path("ui").absolute()),
    )
    if ui:
        Path("ui").mkdir(exist_ok=True)


def _watch_parent(parent: Path, ui: bool) -> None:
    wait_until_cut(parent)
    if ui:
        # Runs from the command line that have joined this server.
        for guest in Path().glob("*.guest"):
            wait_until_cut(guest)
    _stopping.set()
    if _started.is_set():
        threading.Event().wait(_STOP_SECONDS)
    os._exit(1)


async def _serve(listener: socket.socket, ui: bool) -> None:
    import uvicorn
    from prefect.server.api.server import create_app

    await _migrate()
    app = _guarded(create_app(ephemeral=not ui))
    config = uvicorn.Config(
        app, log_level="error", lifespan="on", timeout_keep_alive=60, timeout_graceful_shutdown=2
    )
    server = uvicorn.Server(config)
    gc.freeze()
    gc.enable()
    _started.set()
    serving = asyncio.create_task(server.serve([listener]))
    while not (serving.done() or _stopping.is_set()):
        await asyncio.sleep(0.05)
    if not serving.done():
        await _drain_events()
    server.should_exit = True
    await serving


async def _migrate() -> None:
    """Create or upgrade the database, once for each release of Prefect and by one server at a time."""
    import prefect
    from prefect.server.database import provide_database_interface

    stamp = Path("prefect.db.version")
    with FileLock("prefect.db.lock"):
        if not (stamp.exists() and _DATABASE.exists()):
            # Whatever is here was left by a first start that did not finish.
            for path in (stamp, _DATABASE, Path("prefect.db-wal"), Path("prefect.db-shm")):
                path.unlink(missing_ok=True)
        elif stamp.read_text() == prefect.__version__:
            return
        await provide_database_interface().create_db()
        stamp.write_text(prefect.__version__)


async def _drain_events() -> None:
    """Wait until Prefect's queues are empty. It would drop the task states in them when it stops.

    The queues are private. With a Prefect that keeps them elsewhere, give them some seconds instead.
    """
    try:
        from prefect.server.utilities.messaging.memory import Topic

        while any(not waiting._queue.empty() for waiting in Topic.by_name("events")._subscriptions):
            await asyncio.sleep(0.05)
    except (ImportError, AttributeError, TypeError):
        await asyncio.sleep(_BLIND_DRAIN_SECONDS)


def _guarded(app: ASGIApp) -> ASGIApp:
    """Refuse requests from other sites' pages. Our pages cannot be framed, and load nothing from outside."""

    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await app(scope, receive, send)
        request = Headers(scope=scope)
        host = request.get("host", "")

        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_POLICY)
            await send(message)

        answer = app
        local = host.partition(":")[0] in ("127.0.0.1", "localhost")
        if not local or request.get("origin", f"http://{host}") != f"http://{host}":
            answer = PlainTextResponse("Only for pages of this server.", 403)
        elif scope["path"].rstrip("/").removeprefix("/api") in _API_PAGES:
            answer = PlainTextResponse("The API is described at /openapi.json.", 404)
        return await answer(scope, receive, send_with_policy)

    return guard


if __name__ == "__main__":
    main(int(sys.argv[1]), ui=sys.argv[2] == "ui", parent=Path(sys.argv[3]))
