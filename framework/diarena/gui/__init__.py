"""The local web page of `diarena gui`."""
