"""The firm of tests/rig/people.py."""

import pytest

from tests.rig.gateway import write_policy
from tests.rig.people import ALIASES, USER, VIRTUAL


@pytest.fixture
def people(tmp_path):
    """The [gateway] settings of a firm with these aliases."""
    (tmp_path / "virtual").write_text(VIRTUAL)
    (tmp_path / "aliases").write_text(ALIASES)
    return {"local_domains": "a.example, catch.example, other.example",
            "alias_domains": "a-eu.example:a.example, b-old.example:b.example",
            "aliases": f"{tmp_path}/virtual, {tmp_path}/aliases"}


@pytest.fixture
def policy(tmp_path, people):
    def write(sections="", identities=(), peers=(), trust=None, **settings):
        folder = tmp_path / f"gateway-{len(list(tmp_path.iterdir()))}"
        return write_policy(folder, "a.example", sections + USER, identities, peers, trust,
                            {**people, **settings})

    return write
