"""A Diarena plugin."""
