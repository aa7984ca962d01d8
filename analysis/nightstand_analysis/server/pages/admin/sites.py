"""Sites: the wards or clinics by which access is divided."""

from fastapi import APIRouter, HTTPException, Response
from sqlalchemy import Connection, select, update

from nightstand_analysis.server import registry
from nightstand_analysis.server.tables.core import sites
from nightstand_analysis.server.ward.beds import beds_by_site
from nightstand_analysis.server.web.guards import Id, MayAdminister, not_found
from nightstand_analysis.server.web.visit import Visit
from nightstand_gateway.errors import NightstandError

router = APIRouter(prefix="/sites")


@router.get("")
def sites_page(visit: MayAdminister) -> Response:
    with visit.service.database.read() as connection:
        own, sizes = visit.actor.sites(connection), beds_by_site(connection, visit.actor)
    return visit.page("admin/sites.html", sites=own, sizes=sizes)


@router.post("")
def add_site(visit: MayAdminister) -> Response:
    if visit.actor.site_ids is not None:
        raise HTTPException(403, "Only an administrator of all sites can add one.")
    with visit.changing(lambda: sites_page(visit)) as connection:
        site_id = registry.site_named(connection, _free_name(visit, connection))
        visit.audit(connection, "changed", "sites: added one", site_id=site_id)
    return visit.redirect("/admin/sites", "The site is added.")


@router.post("/{site_id}")
def rename_site(visit: MayAdminister, site_id: Id) -> Response:
    with visit.changing(lambda: sites_page(visit)) as connection:
        if site_id not in visit.actor.sites(connection):
            raise not_found("site")
        name = _free_name(visit, connection, site_id)
        connection.execute(update(sites).where(sites.c.id == site_id).values(name=name))
        visit.audit(connection, "changed", "the site's name", site_id=site_id)
    return visit.redirect("/admin/sites", "The site is renamed.")


def chosen_site(visit: Visit, connection: Connection) -> int:
    """The site in the form, which has no such field for an administrator with only one."""
    own, site_id = visit.actor.sites(connection), visit.form.integer("site", "Site")
    if site_id is None and len(own) == 1:
        return next(iter(own))
    if site_id is None and not own and visit.actor.site_ids is None:
        return registry.site_named(connection)
    if site_id is None or site_id not in own:
        raise NightstandError("Choose one of your sites.")
    return site_id


def _free_name(visit: Visit, connection: Connection, site_id: int | None = None) -> str:
    name = registry.checked_name(visit.form.text("name"), "site's name")
    if connection.scalar(select(sites.c.id).where(sites.c.name == name)) not in (None, site_id):
        raise NightstandError(f"The name '{name}' is taken. Choose another for this site.")
    return name
