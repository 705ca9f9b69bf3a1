"""Puts the page, the API and their guards together."""

from fastapi import FastAPI

from stopwise.adapters.web.backend import Backend
from stopwise.adapters.web.settings import WebSettings


def create_app(backend: Backend, settings: WebSettings) -> FastAPI:
    app = FastAPI(docs_url=None, redoc_url=None)
    app.get("/api/v1/status")(backend.health)
    return app
