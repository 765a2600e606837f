"""`signatures = strip-national` removes good signatures that ordinary mail programs would call broken."""

import pytest

from tests.peers import der
from tests.peers.framing import parse, unwrap, wrap_detached, wrap_opaque
from tests.peers.nss import Nss
from tests.peers.sealgate_cli import OwnCommandLine
from tests.rig.mail import ALICE, ANNA, BOB, TEXT, body, compose, content_type, values, verdict
from tests.rig.profiles import EVERY_PROFILE, GOST, INTL

NATIONAL = [each for each in EVERY_PROFILE if each is not INTL]

each_format = pytest.mark.parametrize("detached", [True, False], ids=["detached", "opaque"])


@pytest.fixture
def start(site_b, person):
    def deliver(entity, author=ALICE):
        return site_b.receive(author, [BOB], compose(entity, author)).copy_for(BOB)

    def prepare(profile):
        roots = {person(ALICE).root, person(ALICE, profile).root}
        site_b.start_gateway(identities=[person(BOB)], trust=roots, settings={"signatures": "strip-national"})
        return deliver

    return prepare


@pytest.fixture
def sign(person, peer):
    return lambda entity, profile, detached=True: peer(profile.peer).sign_mail(entity, person(ALICE, profile),
                                                                               detached, profile.dialect)


def joined(first, second):
    """One SignedData with the digests, certificates and signers of both."""
    tree, other = der.read(first), der.read(second)
    for field in 1, 3, -1:
        own = tree[1][0][field]
        own.parts = sorted(own.parts + other[1][0][field].parts, key=der.Node.encode)
    return tree.encode()


def assert_is_plain(mail):
    assert (verdict(mail), content_type(mail), body(mail)) == ("pass", "text/plain", body(TEXT))


@pytest.mark.parametrize("profile", NATIONAL, ids=str)
def test_good_national_signature_is_removed_and_any_other_stays(profile, start, sign, person, openssl):
    deliver = start(profile)

    for detached in True, False:
        signed = sign(TEXT, profile, detached)
        assert_is_plain(deliver(signed))
        assert_is_plain(deliver(openssl.encrypt_mail(signed, person(BOB))))
        borrowed = deliver(signed, ANNA)
        assert (verdict(borrowed), content_type(borrowed)) == ("policy", "multipart/signed")


@each_format
def test_international_signature_stays(detached, start, sign, person, openssl):
    deliver, signed = start(GOST), sign(TEXT, INTL, detached)

    for entity in signed, openssl.encrypt_mail(signed, person(BOB)):
        assert openssl.verify_mail(deliver(entity), person(ALICE).root) == TEXT


@pytest.mark.parametrize("profile", [each for each in NATIONAL if not each.dialect], ids=str)
def test_of_two_signers_the_international_one_stays_and_verifies(profile, start, person, peer, openssl):
    deliver = start(profile)

    for detached in True, False:
        cms = joined(openssl.sign(TEXT, person(ALICE), detached),
                     peer(OwnCommandLine).sign(TEXT, person(ALICE, profile), detached))
        mail = deliver(wrap_detached(cms, TEXT) if detached else wrap_opaque(cms, "signed-data"))
        assert values(mail, "Authentication-Results")[0].count("smime=pass") == 2
        assert len(der.read(unwrap(mail)[0])[1][0][-1].parts) == 1
        assert parse(mail).get_param("micalg") == "sha-256"
        for reader in openssl, peer(Nss):
            assert reader.verify_mail(mail, person(ALICE).root) == TEXT


@each_format
def test_national_layer_is_removed_around_an_international_one(detached, start, sign, person, openssl):
    deliver = start(GOST)

    assert openssl.verify_mail(deliver(sign(sign(TEXT, INTL), GOST, detached)), person(ALICE).root) == TEXT
    assert_is_plain(deliver(sign(sign(TEXT, GOST, detached), GOST)))


def test_national_layer_stays_if_removing_it_would_break_an_international_one(start, sign, person, openssl):
    deliver, inner = start(GOST), sign(TEXT, GOST)

    assert openssl.verify_mail(deliver(sign(inner, INTL)), person(ALICE).root) == inner


def test_opaque_national_layer_is_opened_and_the_international_one_around_it_is_attached(start, sign, person,
                                                                                         openssl):
    inner = sign(TEXT, GOST, False)

    readable, original = parse(start(GOST)(sign(inner, INTL))).iter_parts()

    assert (readable.get_content_type(), readable.get_payload(decode=True)) == ("text/plain", body(TEXT))
    assert openssl.verify(original.get_payload(decode=True), person(ALICE).root) == inner
