"""The web application: every route, and the loops that run beside them."""

from fastapi import FastAPI
from fastapi.staticfiles import StaticFiles
from sqlalchemy import select

from nightstand_analysis.server import api, hub_routes, metrics
from nightstand_analysis.server.alerts.watch import watch_for_alerts
from nightstand_analysis.server.analyses.worker import analyse
from nightstand_analysis.server.background import Loop, every
from nightstand_analysis.server.delivery.outbox import deliver
from nightstand_analysis.server.entries.invitations import send_invitations
from nightstand_analysis.server.pages import (
    admin,
    alerts,
    corrections,
    diary,
    downloads,
    entries,
    files,
    person,
    person_alerts,
    questionnaire,
    signing_in,
    ward,
)
from nightstand_analysis.server.service import CurrentService, Service
from nightstand_analysis.server.web.failures import answer_failures
from nightstand_analysis.server.web.protection import Protection
from nightstand_analysis.server.web.rendering import STATIC
from nightstand_gateway import __version__

ALERT_LOOPS: list[Loop] = [
    every(10, watch_for_alerts),
    every(60, send_invitations),
    every(5, deliver),
]
ANALYSIS_LOOPS: list[Loop] = [analyse]


def create_app(service: Service) -> FastAPI:
    # The interactive API pages would load scripts from other hosts.
    app = FastAPI(title="Nightstand", version=__version__, docs_url=None, redoc_url=None)
    app.state.service = service
    app.state.metrics = metrics.Metrics(service)
    app.state.ingest_queue = hub_routes.IngestQueue()
    app.add_middleware(Protection)
    answer_failures(app)

    # Routes are tried in order, and nearly all requests are hubs'.
    app.include_router(hub_routes.router)
    app.get("/healthz", tags=["operation"])(health)
    app.include_router(metrics.router)
    app.mount("/static", StaticFiles(directory=STATIC))
    for part in (ward, signing_in, admin, alerts, questionnaire, api):
        app.include_router(part.router)
    for tab in (person, corrections, person_alerts, entries, diary, files, downloads):
        app.include_router(tab.router)
    return app


def health(service: CurrentService) -> dict[str, str]:
    """Answers 200 while the server can reach its database."""
    with service.database.read() as connection:
        connection.execute(select(1))
    return {"status": "ok"}
