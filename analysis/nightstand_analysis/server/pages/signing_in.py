"""Signing in and out, one-time links, and changing one's password."""

from fastapi import APIRouter, HTTPException, Response
from sqlalchemy import Connection

from nightstand_analysis.server import registry
from nightstand_analysis.server.access import accounts, audit, links, passwords, sign_ins
from nightstand_analysis.server.access.actor import Actor, actor_of
from nightstand_analysis.server.access.roles import Role
from nightstand_analysis.server.web.guards import Anybody, MayRead
from nightstand_analysis.server.web.visit import SIGN_IN_COOKIE, PublicVisit
from nightstand_gateway.errors import NightstandError

router = APIRouter(include_in_schema=False)


@router.get("/sign-in")
def sign_in_page(visit: Anybody) -> Response:
    with visit.service.database.read() as connection:
        has_users = accounts.has_users(connection)
    wanted = visit.form.text("next") or visit.request.query_params.get("next", "/")
    return visit.page("sign_in.html", next=wanted, has_users=has_users)


@router.post("/sign-in")
def sign_in(visit: Anybody) -> Response:
    username = visit.form.text("username")
    with visit.checking(lambda: sign_in_page(visit), 429):
        actor = _check_password(visit, username, "password")
    with visit.checking(lambda: sign_in_page(visit), 401):
        if actor is None:
            raise NightstandError("The username or the password is wrong. Check both.")
    with visit.service.database.write() as connection:
        return _let_in(visit, connection, actor.id, "with a password", visit.form.text("next"))


@router.post("/sign-out")
def sign_out(visit: MayRead) -> Response:
    with visit.service.database.write() as connection:
        sign_ins.end_sign_in(connection, visit.request.cookies[SIGN_IN_COOKIE])
        visit.audit(connection, "signed out", "")
    response = visit.redirect("/sign-in", "You are signed out.")
    response.delete_cookie(SIGN_IN_COOKIE)
    return response


@router.get("/welcome/{token}")
def welcome_page(visit: Anybody, token: str) -> Response:
    """A link to choose a password is not used up by opening it: chat programs open links too."""
    link, username = _link(visit, token)
    if link.account_id is None or link.choose_password:
        return visit.page("welcome.html", username=username, shortest=passwords.SHORTEST)
    with visit.service.database.write() as connection:
        _use_link(visit, connection, token)
        return _let_in(visit, connection, link.account_id, "with a one-time link")


@router.post("/welcome/{token}")
def welcome(visit: Anybody, token: str) -> Response:
    link, username = _link(visit, token)
    if not link.choose_password:
        return welcome_page(visit, token)
    with visit.checking(lambda: welcome_page(visit, token)):
        hashed = _chosen_password(visit, username or visit.form.text("username"))
    with visit.changing(lambda: welcome_page(visit, token)) as connection:
        _use_link(visit, connection, token)
        account_id = link.account_id or _first_administrator(visit, connection)
        accounts.set_password(connection, account_id, hashed)
        return _let_in(visit, connection, account_id, "with a link, and chose a password")


@router.get("/password")
def password_page(visit: MayRead) -> Response:
    return visit.page("password.html", shortest=passwords.SHORTEST)


@router.post("/password")
def change_password(visit: MayRead) -> Response:
    username = _username(visit, visit.actor.id)
    with visit.checking(lambda: password_page(visit)):
        if _check_password(visit, username, "current") is None:
            raise NightstandError("The current password is wrong. Type it again.")
        hashed = _chosen_password(visit, username)
    with visit.service.database.write() as connection:
        accounts.set_password(connection, visit.actor.id, hashed)
        visit.audit(connection, "changed", "their own password")
        notice = "Your password is changed, and you are signed out everywhere else."
        return _let_in(visit, connection, visit.actor.id, "with the new password", notice=notice)


def _check_password(visit: PublicVisit, username: str, field: str) -> Actor | None:
    address = visit.request.client.host if visit.request.client else ""
    actor = passwords.check_password(visit.service, username, visit.form.raw(field), address)
    if actor is None:
        with visit.service.database.write() as connection:
            # What was typed for an unknown username is often a password.
            known = accounts.user_named(connection, username)
            who = accounts.plain_username(username) if known else "An unknown user"
            audit.record(connection, visit.now, who, "was refused", f"a sign-in from {address}")
    return actor


def _chosen_password(visit: PublicVisit, username: str) -> str:
    if visit.form.raw("password") != visit.form.raw("again"):
        raise NightstandError("The two passwords differ. Type both again.")
    return passwords.new_password_hash(visit.form.raw("password"), username)


def _first_administrator(visit: PublicVisit, connection: Connection) -> int:
    username, name = visit.form.text("username"), visit.form.text("name")
    registry.site_named(connection, visit.form.text("site") or None)
    return accounts.add_user(connection, username, Role.ADMINISTRATOR, None, visit.now, name)


def _link(visit: PublicVisit, token: str) -> tuple[links.Link, str]:
    """With the name of its user, if it has one."""
    with visit.service.database.read() as connection:
        link = links.find_link(connection, token, visit.now)
    if link is None:
        raise _dead_link()
    return link, _username(visit, link.account_id) if link.account_id else ""


def _use_link(visit: PublicVisit, connection: Connection, token: str) -> None:
    if not links.use_link(connection, token, visit.now):
        raise _dead_link()


def _dead_link() -> HTTPException:
    return HTTPException(
        404,
        f"This link has been used, or is over {links.LINK_DAYS} days old. "
        "Sign in with your password, or ask an administrator for a new link.",
    )


def _username(visit: PublicVisit, account_id: int) -> str:
    with visit.service.database.read() as connection:
        return str(accounts.account(connection, account_id).username)


def _let_in(
    visit: PublicVisit,
    connection: Connection,
    account_id: int,
    how: str,
    path: str = "/",
    notice: str = "",
) -> Response:
    actor = actor_of(connection, accounts.account(connection, account_id))
    audit.record(connection, visit.now, actor, "signed in", how)
    sign_ins.end_sign_in(connection, visit.request.cookies.get(SIGN_IN_COOKIE, ""))
    token = sign_ins.start_sign_in(connection, account_id, visit.now)
    response = visit.redirect(path, notice)
    visit.set_cookie(response, SIGN_IN_COOKIE, token, None)
    return response
