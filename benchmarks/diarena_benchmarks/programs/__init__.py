"""Adapters of search engines outside Diarena."""
