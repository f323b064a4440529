"""A program written against a release keeps working."""

import pytest

from tests.helpers import FIXTURES
from tests.release.surface import surface


@pytest.fixture(scope="module")
def today():
    return set(surface())


@pytest.mark.parametrize("release", sorted(FIXTURES.glob("surface-*.txt")), ids=lambda path: path.stem)
def test_every_released_name_argument_flag_and_key_remains(release, today):
    released = release.read_text(encoding="utf-8").splitlines()
    assert len(released) > 1000
    assert [line for line in released if line not in today] == []
