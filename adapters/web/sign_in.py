"""Lets a browser keep a token, in a cookie that scripts cannot read."""

import re
from urllib.parse import parse_qsl

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from stopwise.adapters.web.given import TheBody, TheSettings
from stopwise.adapters.web.guard import access_of, cookie_name
from stopwise.adapters.web.rendering import html

_REMEMBERED_SECONDS = 30 * 24 * 3600

router = APIRouter(include_in_schema=False)


@router.post("/sign-in")
def sign_in(request: Request, settings: TheSettings, body: TheBody) -> Response:
    form = dict(parse_qsl(body.decode(errors="replace")))
    token, back = form.get("token", "").strip(), form.get("back", "")
    back = back if re.fullmatch(r"/systems/[!-~]+", back) else "/"
    if access_of(token, settings) is None:
        refusal = html("sign_in.html", wrong=True, back=back)
        refusal.status_code = 401
        return refusal
    response = RedirectResponse(back, 303)
    if settings.has_tokens:
        # Behind a proxy that ends TLS, only the browser's own word tells.
        secure = request.headers.get("origin", "").startswith("https:")
        name = cookie_name(request)
        response.set_cookie(name, token, _REMEMBERED_SECONDS, httponly=True, secure=secure)
    return response


@router.post("/sign-out")
def sign_out(request: Request) -> Response:
    response = RedirectResponse("/", 303)
    response.delete_cookie(cookie_name(request))
    return response
