import functools

import pytest


@pytest.fixture
def partner(person):
    """Like `person`, with keys that are quick to make."""
    return functools.partial(person, algorithm="p256")


@pytest.fixture
def stranger(partner):
    """Somebody whose CA no gateway trusts."""
    return functools.partial(partner, issuer="Other CA")
