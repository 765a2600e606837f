"""A newer learned certificate replaces an imported one where that is safe, and is named otherwise."""

import dataclasses
import time
from contextlib import closing
from datetime import datetime, timezone

import pytest

from tests.peers import peer as peers
from tests.rig.cert_learning import dated, signed_by
from tests.rig.mail import BOB, ENCRYPT, section
from tests.rig.partners import Desk, fingerprint, lasting, reads
from tests.rig.pki.certificates import Authority
from tests.rig.pki.revocation_ca import RevokingCa
from tests.rig.profiles import GOST
from tests.rig.servers.slapd import BASE, READER, Slapd, server_certificate


@pytest.fixture
def old(person):
    return person(BOB, options=lasting(-300, 65))


@pytest.fixture
def new(person):
    return person(BOB)


def assert_stays(desk, old, reason, in_check=True):
    assert reads(old, desk.send())
    [note] = desk.notes()
    assert "the newer certificate" in note and reason in note and note in desk.explain()
    assert (reason in desk.check()) == in_check


def test_renewal_from_the_same_ca_is_followed(old, new, tmp_path, store):
    desk = Desk(tmp_path, ENCRYPT, trust=[old.root], settings=store)
    desk.cert("import", old.cert)

    desk.receive(signed_by(new))

    assert reads(new, desk.send()) and BOB not in desk.check()
    assert f"in place of the imported {fingerprint(old)[:16]}" in desk.explain()


def test_replayed_mail_brings_no_older_certificate_back(old, new, person, tmp_path):
    desk = Desk(tmp_path, ENCRYPT, trust=[old.root])
    desk.cert("import", old.cert)
    desk.receive(dated(person(BOB, options=lasting(-400, 99)), hours=-3))
    assert reads(old, desk.send()) and desk.notes() == []
    desk.receive(dated(new, hours=-1))

    assert desk.receive(dated(old, hours=-2)) == "pass"

    assert reads(new, desk.send())


def test_later_import_stays_until_the_next_renewal(old, new, person, tmp_path, store):
    middle = person(BOB, options=lasting(-100, 265))
    desk = Desk(tmp_path, ENCRYPT, trust=[old.root], settings=store)
    desk.receive(signed_by(middle))

    desk.cert("import", old.cert)
    desk.receive(signed_by(old)), desk.receive(signed_by(middle))

    assert_stays(desk, old, "imported after the newer one was learned")
    desk.receive(signed_by(new))
    assert reads(new, desk.send())


@pytest.mark.parametrize("name", ["Other CA", "Test CA intl"], ids=["other name", "same name"])
def test_certificate_from_another_ca_is_named_but_not_followed(name, old, tmp_path):
    other = Authority(tmp_path, name, "intl", "p256").issue(BOB)
    desk = Desk(tmp_path / "a", ENCRYPT, trust=[old.root, other.root])
    desk.cert("import", old.cert)

    assert desk.receive(signed_by(other)) == "pass"

    assert_stays(desk, old, "from another CA")
    assert f"cert remove {fingerprint(old)[:16]}" in desk.check()
    desk.cert("remove", fingerprint(old)[:16])
    assert reads(other, desk.send()) and BOB not in desk.check()


def test_certificate_of_another_profile_is_named_but_not_followed(old, person, tmp_path):
    desk = Desk(tmp_path, ENCRYPT, trust=[old.root, person(BOB, GOST).root])
    desk.cert("import", old.cert)

    desk.receive(signed_by(person(BOB, GOST)))

    assert_stays(desk, old, "another profile")


def test_approved_certificate_stays(old, new, tmp_path):
    desk = Desk(tmp_path, ENCRYPT)
    desk.receive(signed_by(old))
    desk.cert("approve", BOB)
    desk.cert("import", "--trust", old.root)

    desk.receive(signed_by(new))

    assert_stays(desk, old, "you have approved the older one")


def test_file_stays(old, new, tmp_path):
    desk = Desk(tmp_path, ENCRYPT, peers=[old])

    desk.receive(signed_by(new))

    assert_stays(desk, old, "a file always comes first")


def test_domains_certificate_stays_and_is_no_finding(old, new, tmp_path):
    domain = section("peer b", cert=old.cert, addresses="*@b.example")
    desk = Desk(tmp_path, ENCRYPT + domain, trust=[old.root])

    desk.receive(signed_by(new))

    assert_stays(desk, old, "a domain's certificate always comes first", in_check=False)


def test_directorys_certificate_stays(old, new, tmp_path_factory):
    der = peers.run("openssl", "x509", "-in", old.cert, "-outform", "DER")
    tls = server_certificate(tmp_path_factory.mktemp("tls"), "directory")
    with closing(Slapd(tmp_path_factory.mktemp("slapd"), [[("mail", BOB), ("userCertificate;binary", der)]],
                       tls=tls)) as server:
        server.start()
        directory = section("directory staff", url=f"ldaps://{server.secure}", base=BASE, ca=server.ca,
                            bind_dn=READER, password_file=server.folder / "password")
        desk = Desk(tmp_path_factory.mktemp("a"), ENCRYPT + directory, trust=[old.root])

        desk.receive(signed_by(new))

        assert_stays(desk, old, "the directory always comes first")


def test_revoked_renewal_is_not_followed(old, new, server, authority, tmp_path):
    ca = RevokingCa(tmp_path, server, authority())
    renewed, desk = ca.issue(new, "crl"), Desk(tmp_path / "a", ENCRYPT, trust=[old.root])
    desk.cert("import", old.cert)
    desk.receive(signed_by(renewed))
    assert reads(renewed, desk.send())

    ca.revoke(renewed)
    desk.edit("revocation = off", "revocation = soft")

    assert reads(old, desk.send()) and desk.notes() == []


def test_import_whose_issuer_is_fetched_is_followed_and_its_expiry_is_shown(authority, partner, server,
                                                                            tmp_path):
    branch = Authority(tmp_path, "Branch", "intl", "p256", authority())
    der = peers.run("openssl", "x509", "-in", branch.cert, "-outform", "DER")
    server.routes["/branch"] = lambda request: der
    old = dataclasses.replace(partner(BOB), cert=tmp_path / "old.pem")
    (tmp_path / "more").write_text(f"subjectAltName = email:{BOB}\n"
                                   f"authorityInfoAccess = caIssuers;URI:{server.url}/branch\n")
    peers.run("openssl", "x509", "-new", "-key", old.key, "-subj", "/CN=Bob", "-out", tmp_path / "self.pem")
    peers.run("openssl", "x509", "-in", tmp_path / "self.pem", "-CA", branch.cert, "-CAkey", branch.key,
              "-days", "10", "-extfile", tmp_path / "more", "-out", old.cert)
    desk = Desk(tmp_path / "a", ENCRYPT, trust=[branch.root],
                settings={"fetch_issuers": "yes", "issuer_networks": "127.0.0.1"})
    desk.cert("import", old.cert)
    assert reads(old, desk.send()) and f"the imported certificate of {BOB} expires" in desk.check()
    time.sleep(1)  # so that the renewal starts later
    new = branch.issue(BOB, "--not-before", f"{datetime.now(timezone.utc):%Y-%m-%dT%H:%M:%SZ}")

    assert desk.receive(signed_by(new)) == "pass"

    assert reads(new, desk.send()) and BOB not in desk.check()
