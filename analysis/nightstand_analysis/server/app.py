"""The web application: every route, and the loops that run beside them."""

import logging

from fastapi import FastAPI, Request
from fastapi.responses import JSONResponse
from sqlalchemy import select

from nightstand_analysis.server import hub_routes, metrics
from nightstand_analysis.server.alerts.watch import watch_for_alerts
from nightstand_analysis.server.background import Loop, every
from nightstand_analysis.server.database import UNAVAILABLE
from nightstand_analysis.server.delivery.outbox import deliver
from nightstand_analysis.server.entries.invitations import send_invitations
from nightstand_analysis.server.service import CurrentService, Service
from nightstand_gateway import __version__

ALERT_LOOPS: list[Loop] = [
    every(10, watch_for_alerts),
    every(60, send_invitations),
    every(5, deliver),
]
ANALYSIS_LOOPS: list[Loop] = []

_log = logging.getLogger(__name__)


def create_app(service: Service) -> FastAPI:
    # The interactive API pages would load scripts from other hosts.
    app = FastAPI(title="Nightstand", version=__version__, docs_url=None, redoc_url=None)
    app.state.service = service
    app.state.metrics = metrics.Metrics(service)
    app.state.ingest_queue = hub_routes.IngestQueue()
    for error in UNAVAILABLE:
        app.add_exception_handler(error, _database_unavailable)

    # Routes are tried in order, and nearly all requests are hubs'.
    app.include_router(hub_routes.router)
    app.get("/healthz", tags=["operation"])(health)
    app.include_router(metrics.router)
    return app


def health(service: CurrentService) -> dict[str, str]:
    """Answers 200 while the server can reach its database."""
    with service.database.read() as connection:
        connection.execute(select(1))
    return {"status": "ok"}


async def _database_unavailable(_: Request, error: Exception) -> JSONResponse:
    _log.warning("The database is unavailable: %s", type(getattr(error, "orig", error)).__name__)
    detail = "The database is busy or out of reach. Try again in a moment."
    return JSONResponse({"detail": detail}, 503, {"Retry-After": "10"})
