"""`python -m diarena` is the `diarena` command."""

from diarena.cli.main import main

if __name__ == "__main__":
    main()
