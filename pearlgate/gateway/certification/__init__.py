"""Putting one session's client through a checklist. See docs/guides/certify.md."""
