from pathlib import Path

import pytest


@pytest.fixture
def read(cli):
    def run(text, *flags):
        Path("file").write_bytes(text if isinstance(text, bytes) else text.encode())
        return cli("read file --json", *flags)

    return run
