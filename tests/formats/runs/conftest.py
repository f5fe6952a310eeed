import pytest

from diarena.errors import InputError
from diarena.formats.runs.options import RunOptions
from diarena.run.inputs import read_run


@pytest.fixture
def read(tmp_path):
    """Read a run from text or bytes, saved under a name that says nothing of its format."""

    def read(content, threads=1, mobility=False, **options):
        path = tmp_path / "sample.bin"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_run(path, RunOptions(**options), threads, mobility=mobility)

    return read


@pytest.fixture
def refusal(read):
    """The message with which `read` refuses; it always names the file."""

    def refusal(content, **options):
        with pytest.raises(InputError, match=r"sample\.bin") as caught:
            read(content, **options)
        return str(caught.value)

    return refusal
