"""Users and API tokens. Nobody can hand out, or take over, more sites than their own."""

from typing import Any

from fastapi import APIRouter, HTTPException, Response
from sqlalchemy import ColumnElement, Connection, Row, select

from nightstand_analysis.server.access import accounts, links
from nightstand_analysis.server.access.accounts import IS_ENABLED, IS_USER
from nightstand_analysis.server.access.actor import actor_of
from nightstand_analysis.server.access.roles import Role
from nightstand_analysis.server.tables.access import accounts as table
from nightstand_analysis.server.web.guards import Id, MayAdminister, not_found
from nightstand_analysis.server.web.paging import PageNumber, paged
from nightstand_analysis.server.web.visit import Visit
from nightstand_gateway.errors import NightstandError

MOST_TOKEN_DAYS = 3650

router = APIRouter()


@router.get("/users")
def users_page(visit: MayAdminister, page: PageNumber = 1) -> Response:
    return _list_page(visit, "admin/users.html", IS_USER, page)


@router.post("/users")
def add_user(visit: MayAdminister) -> Response:
    username, name = visit.form.text("username"), visit.form.text("name")
    with visit.changing(lambda: users_page(visit)) as connection:
        role, site_ids = _granted(visit, connection)
        user_id = accounts.add_user(connection, username, role, site_ids, visit.now, name)
        visit.audit(connection, "changed", f"user {username}: added as {_words(role, site_ids)}")
        return _link_page(visit, connection, accounts.account(connection, user_id))


@router.get("/users/{user_id}")
def user_page(visit: MayAdminister, user_id: Id) -> Response:
    with visit.service.database.read() as connection:
        user = _other(visit, connection, user_id, IS_USER)
        granted, own = actor_of(connection, user), visit.actor.sites(connection)
    return visit.page("admin/user.html", user=user, granted=granted, sites=own)


@router.post("/users/{user_id}")
def change_user(visit: MayAdminister, user_id: Id) -> Response:
    with visit.changing(lambda: user_page(visit, user_id)) as connection:
        user = _other(visit, connection, user_id, IS_USER)
        role, site_ids = _granted(visit, connection)
        accounts.change_account(connection, user_id, visit.form.text("name"), role, site_ids)
        visit.audit(connection, "changed", f"user {user.username}: now {_words(role, site_ids)}")
    return visit.redirect("/admin/users", "Saved.")


@router.post("/users/{user_id}/reset")
def reset_password(visit: MayAdminister, user_id: Id) -> Response:
    with visit.service.database.write() as connection:
        user = _other(visit, connection, user_id, IS_USER & IS_ENABLED)
        accounts.set_password(connection, user_id, None)
        visit.audit(connection, "changed", f"user {user.username}: password reset")
        return _link_page(visit, connection, user)


@router.post("/users/{user_id}/disable")
def disable_user(visit: MayAdminister, user_id: Id) -> Response:
    with visit.service.database.write() as connection:
        user = _other(visit, connection, user_id, IS_USER)
        accounts.disable(connection, user_id, visit.now)
        visit.audit(connection, "changed", f"user {user.username}: disabled")
    return visit.redirect("/admin/users", f"{user.name} is signed out and cannot sign in.")


@router.post("/users/{user_id}/enable")
def enable_user(visit: MayAdminister, user_id: Id) -> Response:
    with visit.service.database.write() as connection:
        user = _other(visit, connection, user_id, IS_USER)
        accounts.enable(connection, user_id)
        visit.audit(connection, "changed", f"user {user.username}: enabled")
    return visit.redirect("/admin/users", f"{user.name} can sign in again.")


@router.get("/tokens")
def tokens_page(visit: MayAdminister, page: PageNumber = 1) -> Response:
    return _list_page(visit, "admin/tokens.html", ~IS_USER & IS_ENABLED, page)


@router.post("/tokens")
def add_token(visit: MayAdminister) -> Response:
    name = visit.form.text("name")
    with visit.changing(lambda: tokens_page(visit)) as connection:
        role, site_ids = _granted(visit, connection)
        days = visit.form.integer("days", "Days until it expires")
        if days is not None and not 1 <= days <= MOST_TOKEN_DAYS:
            raise NightstandError(f"A token can last from 1 to {MOST_TOKEN_DAYS} days.")
        expires_at = None if days is None else visit.now + days * 86_400
        token = accounts.add_api_token(connection, name, role, site_ids, visit.now, expires_at)
        visit.audit(connection, "changed", f"API token {name}: added as {_words(role, site_ids)}")
    return visit.page("admin/token.html", name=name, token=token)


@router.post("/tokens/{token_id}/revoke")
def revoke_token(visit: MayAdminister, token_id: Id) -> Response:
    with visit.service.database.write() as connection:
        token = _other(visit, connection, token_id, ~IS_USER)
        accounts.disable(connection, token_id, visit.now)
        visit.audit(connection, "changed", f"API token {token.name}: revoked")
    return visit.redirect("/admin/tokens", "The token is revoked.")


def _list_page(visit: Visit, template: str, which: ColumnElement[bool], page: int) -> Response:
    query = select(table).where(which, visit.actor.over_accounts())
    with visit.service.database.read() as connection:
        rows, paging = paged(
            connection, query.order_by(~IS_ENABLED, table.c.name, table.c.id), page
        )
        listed = [(row, actor_of(connection, row)) for row in rows]
        own = visit.actor.sites(connection)
    return visit.page(template, accounts=listed, paging=paging, sites=own)


def _link_page(visit: Visit, connection: Connection, user: Row[Any]) -> Response:
    link = links.sign_in_link(visit.service, connection, user.id, choose_password=True)
    return visit.page("admin/user_link.html", user=user, link=link, days=links.LINK_DAYS)


def _other(
    visit: Visit, connection: Connection, account_id: int, which: ColumnElement[bool]
) -> Row[Any]:
    """Since nobody can demote or disable themselves, an administrator always remains."""
    if account_id == visit.actor.id:
        raise HTTPException(403, "Only another administrator can change your own account.")
    query = select(table).where(table.c.id == account_id, which, visit.actor.over_accounts())
    account = connection.execute(query).first()
    if account is None:
        raise not_found("account")
    return account


def _granted(visit: Visit, connection: Connection) -> tuple[Role, list[int] | None]:
    role, ticked = visit.form.choice("role", "Role", Role), visit.form.all("sites")
    if "all" in ticked and visit.actor.site_ids is None:
        return role, None
    return role, [site_id for site_id in visit.actor.sites(connection) if str(site_id) in ticked]


def _words(role: Role, site_ids: list[int] | None) -> str:
    if site_ids is None:
        return f"{role} at all sites"
    return f"{role} at site {', '.join(map(str, site_ids))}"
