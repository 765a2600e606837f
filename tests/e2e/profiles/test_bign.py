"""bign mail from Postfix, checked field by field (STB 34.101.23 annex B, STB 34.101.78) and by a receiver."""

import pytest

from tests.peers.framing import parse, unwrap
from tests.rig.cms.fields import Envelope, Signed
from tests.rig.command import REFUSED, fails, key_of, sealgate
from tests.rig.mail import ALICE, BOB, SECRET, SIGN, TEXT, body, compose, flip, rule, values, verdict
from tests.rig.profiles import BIGN, STB

ENVELOPED = "1.2.840.113549.1.7.3", "enveloped-data"
AUTH_ENVELOPED = "1.2.840.113549.1.9.16.1.23", "authEnveloped-data"


@pytest.mark.parametrize("key, digest, algorithm, size", [
    ("bign128", "31.81", "45.12", 48), ("bign192", "77.12", "45.14", 72), ("bign256", "77.13", "45.15", 96)])
def test_signature_has_the_hash_and_size_of_its_level(key, digest, algorithm, size, site_a, site_b, person):
    alice = person(ALICE, BIGN, algorithm=key)
    site_a.start_gateway(SIGN, [alice])
    site_b.start_gateway(trust=[alice.root])

    wire = site_a.submit(ALICE, [BOB], compose()).copy_for(BOB)

    signed = Signed(unwrap(wire)[0])
    assert parse(wire).get_param("micalg") == "unknown"
    assert signed.digests.value() == [signed.digest.value()] == [[f"{STB}.{digest}", None]]
    assert signed.algorithm.value() == [f"{STB}.{algorithm}", None]  # bee2evp crashes without the NULL
    assert len(signed.signature.octets) == size
    assert [verdict(site_b.receive(ALICE, [BOB], mail).copy_for(BOB))
            for mail in (wire, wire.replace(SECRET, SECRET.upper()))] == ["pass", "fail"]


@pytest.mark.parametrize("key, token_size, cipher, arc, kind", [
    ("bign128", 80, "belt-cfb256", 33, ENVELOPED), ("bign192", 96, "belt-ctr256", 43, ENVELOPED),
    ("bign256", 112, "belt-cbc256", 23, ENVELOPED), ("bign128", 80, "belt-dwp256", 63, AUTH_ENVELOPED)])
def test_envelope_has_the_token_of_its_level_and_a_bare_iv(key, token_size, cipher, arc, kind, site_a, site_b,
                                                           person):
    bob = person(BOB, BIGN, algorithm=key)
    site_a.start_gateway(rule(encrypt="required", cipher=cipher), peers=[bob])
    site_b.start_gateway(identities=[bob])

    wire = site_a.submit(ALICE, [BOB], compose()).copy_for(BOB)
    delivered = site_b.receive(ALICE, [BOB], wire).copy_for(BOB)

    envelope = Envelope(unwrap(wire)[0])
    [(version, _, transport, token)], (oid, iv) = envelope.recipients.value(), envelope.cipher.value()
    assert (envelope.type, parse(wire).get_param("smime-type")) == kind
    assert (version, transport, len(token)) == (0, [f"{STB}.45.41", None], token_size)
    assert (oid, type(iv), len(iv)) == (f"{STB}.31.{arc}", bytes, 16)
    assert body(delivered) == body(TEXT)
    assert values(delivered, "X-Sealgate-Decrypted") == [f"profile=bign cipher={cipher}"]


def test_damage_to_an_authenticated_envelope_is_refused_in_the_same_words(person):
    bob = person(BOB, BIGN)
    cms = sealgate("encrypt", "--to", bob.cert, "--cipher", "belt-dwp256", "--format", "der", stdin=TEXT)
    envelope, decrypt = Envelope(cms), ("decrypt", *key_of(bob))
    token, iv, ciphertext = (cms.index(each.octets) for each in
                             (envelope.recipients[0][3], envelope.cipher[1], envelope.ciphertext))

    assert sealgate(*decrypt, stdin=cms) == TEXT
    assert len({fails(REFUSED, *decrypt, stdin=flip(cms, place))
                for place in (token, token + 79, iv, ciphertext, -1)}) == 1
