"""The administration pages. An administrator of some sites sees and changes only those."""

from fastapi import APIRouter

from nightstand_analysis.server.pages.admin import (
    accounts,
    audit_log,
    hubs,
    notifications,
    people,
    sites,
    watches,
)

router = APIRouter(prefix="/admin", include_in_schema=False)
for _pages in (people, watches, hubs, accounts, sites, notifications, audit_log):
    router.include_router(_pages.router)
