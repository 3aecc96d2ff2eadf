import pytest

from evprop.models.command.readings import Reading


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """What a reading with these keys takes from a file with this content: a number, or those of a field."""
    path = tmp_path_factory.mktemp("text") / "output"

    def reader(content, coordinates=None, **keys):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        values = Reading(**keys).read(path, coordinates)
        return values[0] if coordinates is None else values

    return reader
