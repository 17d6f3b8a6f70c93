import pytest

from algconn_ros.files.gains import read_gains


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_gains(path, **options)

    return read
