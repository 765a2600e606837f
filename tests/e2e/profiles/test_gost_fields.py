"""The fields that TC26's recommendation of 2014 requires, but that the peers do not check."""

import pytest

from tests.peers import der
from tests.rig.cms.builder import body_of, certificate
from tests.rig.cms.fields import Envelope, Signed, unpem
from tests.rig.command import key_of, sealgate
from tests.rig.mail import BOB, TEXT
from tests.rig.profiles import GOST

TC26, CRYPTOPRO = "1.2.643.7.1.1", "1.2.643.2.2"
SBOX_Z = GOST.cipher_oid

each_size = pytest.mark.parametrize("bits, arc", [(256, 1), (512, 2)])


def envelopes(bob, *options):
    return [Envelope(sealgate("encrypt", "--to", bob.cert, *options, "--format", "der", stdin=TEXT))
            for _ in range(2)]


def key_algorithm(identity):
    return certificate(identity)[0][6][0].value()


@each_size
def test_digest_signature_and_mac_have_their_identifiers_and_sizes(bits, arc, person):
    bob = person(BOB, GOST, algorithm=f"gost{bits}")

    signed = Signed(sealgate("sign", *key_of(bob), "--format", "der", stdin=TEXT))
    authenticated = body_of(sealgate("mac", "--to", bob.cert, "--mac", f"hmac-streebog{bits}", stdin=TEXT))

    assert signed.digest.value() == [f"{TC26}.2.{arc + 1}", None]
    assert (signed.algorithm[0].value(), len(signed.signature.octets)) == (f"{TC26}.1.{arc}", bits // 4)
    assert (authenticated[2].value(), len(authenticated[-1].octets)) == ([f"{TC26}.4.{arc}", None], bits // 8)


@each_size
def test_key_agreement_has_an_originator_key_and_a_fresh_ukm(bits, arc, person):
    bob = person(BOB, GOST, algorithm=f"gost{bits}")

    first, second = (each.recipients[0].value() for each in envelopes(bob, "--variant", "kari"))

    _, [[algorithm, _]], [ukm], agreement, [[_, wrapped]] = first
    assert algorithm == key_algorithm(bob)
    assert agreement == [f"{TC26}.6.{arc}", [f"{CRYPTOPRO}.13.1", [SBOX_Z]]]
    assert [len(part) for part in der.read(wrapped).value()] == [32, 4]
    assert len(ukm) == 8 and [ukm] != second[2]


@pytest.mark.parametrize("key", ["gost256", "gost512"])
def test_key_transport_repeats_the_recipients_parameters_with_a_fresh_ukm_and_iv(key, person):
    bob = person(BOB, GOST, algorithm=key)
    fresh = []

    for envelope in envelopes(bob):
        [[_, _, algorithm, transport]] = envelope.recipients.value()
        cipher, [iv, sbox] = envelope.cipher.value()
        _, [wrap_sbox, [ephemeral, _], ukm] = der.read(transport).value()
        assert algorithm == ephemeral == key_algorithm(bob)
        assert (cipher, sbox, wrap_sbox, len(iv), len(ukm)) == (f"{CRYPTOPRO}.21", SBOX_Z, SBOX_Z, 8, 8)
        fresh += [iv, ukm]

    assert len(set(fresh)) == 4


@pytest.mark.parametrize("key, names_digest", [
    ("gost256", True), ("gost256-tca", True), ("gost512-c", True),
    ("gost256-tcb", False), ("gost256-tcc", False), ("gost256-tcd", False)])
def test_key_names_its_digest_unless_rfc_9215_forbids_that(key, names_digest, person):
    _, parameters = der.read(unpem(person(BOB, GOST, algorithm=key).cert.read_bytes()))[0][6][0].parts

    assert len(parameters.parts) == 1 + names_digest
