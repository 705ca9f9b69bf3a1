"""An invented bottling line, lived on a fast clock against the real daemon."""
