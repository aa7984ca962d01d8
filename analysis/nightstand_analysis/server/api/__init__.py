"""The JSON API under /api/v1."""

from fastapi import APIRouter

from nightstand_analysis.server.api import people, person_records, text_messages
from nightstand_analysis.server.web.guards import DOCUMENT_TOKEN

router = APIRouter(prefix="/api/v1", tags=["api"], dependencies=[DOCUMENT_TOKEN])
for part in (people, person_records, text_messages):
    router.include_router(part.router)
