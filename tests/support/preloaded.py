"""Imported once by the process that services are forked from."""

import app.cli.main  # noqa: F401
from app.cli.serving import server

server.load_models()
