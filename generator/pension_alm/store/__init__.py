"""Folders of results: writing them whole, and auditing a run."""
