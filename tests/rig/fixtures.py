"""The pytest fixtures that all tests with keys or mail sites share. A conftest.py imports them with `*`.

Each test process has one MTA for each site and one set of keys. Each test starts its own sealgate.
"""

import functools
import os
import tempfile
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import pytest

from tests.peers.openssl import OpenSsl
from tests.rig.mta.interface import Tuning
from tests.rig.mta.site import MTA, open_site
from tests.rig.pki.certificates import Authority
from tests.rig.pki.revocation_ca import Server
from tests.rig.profiles import INTL
from tests.rig.servers.postgres import Postgres

pytest.register_assert_rewrite("tests.rig.edge_case_checks", "tests.rig.command", "tests.rig.mail")


@pytest.fixture(scope="session")
def authority(tmp_path_factory):
    """authority(PROFILE, NAME) returns a root CA. The same arguments give the same CA."""
    folder = tmp_path_factory.mktemp("pki")
    make = functools.cache(lambda name, profile, algorithm: Authority(folder, name, profile, algorithm))
    return lambda profile=INTL, name="Test CA": make(f"{name} {profile}", profile.name, profile.algorithm)


@pytest.fixture(scope="session")
def person(authority):
    """person(ADDRESS, PROFILE, OPTIONS OF CERT ISSUE) returns a key and certificate.

    The same arguments give the same ones.
    """
    issue = functools.cache(Authority.issue)

    def find(address, profile=INTL, options="", algorithm=None, issuer="Test CA"):
        return issue(authority(profile, issuer), address, *options.split(),
                     algorithm=algorithm or profile.algorithm)

    return find


@pytest.fixture(scope="session")
def peer(tmp_path_factory):
    """peer(CLASS) is the one instance of that peer."""
    with ExitStack() as stack:
        yield functools.cache(
            lambda kind: stack.enter_context(closing(kind(tmp_path_factory.mktemp("peer")))))


@pytest.fixture(scope="session")
def openssl(peer):
    return peer(OpenSsl)


@pytest.fixture
def folder():
    """A temporary folder.

    Unlike tmp_path, its path is short enough for sockets, and every user may enter it.
    """
    with tempfile.TemporaryDirectory(prefix="sealgate-", dir="/tmp") as name:
        os.chmod(name, 0o755)
        yield Path(name)


@pytest.fixture
def server(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    with closing(Server()) as running:
        yield running


@pytest.fixture(scope="session")
def postgres(tmp_path_factory):
    own = tmp_path_factory.getbasetemp()
    with closing(Postgres(own.parent if "PYTEST_XDIST_WORKER" in os.environ else own)) as running:
        running.start()
        yield running


@pytest.fixture
def database(postgres):
    return postgres.database()


@pytest.fixture(params=["sqlite", "postgresql"] if MTA == "postfix" else ["sqlite"])
def store(request):
    """The [gateway] settings for an empty store of each kind."""
    return request.getfixturevalue("database").settings if request.param == "postgresql" else {}


@pytest.fixture
def world(tmp_path, server, person):
    # Imported late, so that register_assert_rewrite() applies to its imports.
    from tests.rig.cms.cades import World

    return World(tmp_path, server, person)


@pytest.fixture(scope="session")
def sites():
    with ExitStack() as stack:
        yield functools.cache(lambda domain, tuning=Tuning(): stack.enter_context(open_site(domain, tuning)))


def lend(site):
    yield site
    site.sink.offers_8bitmime, site.sink.refusal = True, None
    if site.milter:
        print(site.milter.log())  # shown if the test has failed
    site.stop_gateway()
    assert site.collect() == [], "mail left that the test did not account for"


@pytest.fixture
def tuned_site(sites):
    """tuned_site(DOMAIN, FIELDS OF Tuning) is a site whose MTA has other settings."""
    with ExitStack() as stack:
        yield lambda domain, **fields: stack.enter_context(
            contextmanager(lend)(sites(domain, Tuning(**fields))))


@pytest.fixture
def site_a(sites):
    yield from lend(sites("a.example"))


@pytest.fixture
def site_b(sites):
    yield from lend(sites("b.example"))
