import pytest

import rdl_bridge as rdl


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "line.csv").write_text(text, encoding="utf-8")
        return rdl.read(tmp_path / "line.csv", **options)

    return read
