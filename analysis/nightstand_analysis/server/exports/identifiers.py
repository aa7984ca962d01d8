"""Ids for what other systems import. The same night has the same id each time it is exported."""

import uuid

from nightstand_analysis.server.access.actor import Person

# Names Nightstand's own FHIR code system, and is the namespace of every id.
NIGHTSTAND = uuid.UUID("6f1d2c0e-8a57-4b39-9e64-3c7b5a41d2f8")


def stable_id(public_url: str, person: Person, *parts: object) -> str:
    return str(uuid.uuid5(NIGHTSTAND, " ".join(map(str, (public_url, person.id, *parts)))))
