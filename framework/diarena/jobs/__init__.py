"""Saved pipelines of commands."""
