"""Puts test keys into the file formats that CAs hand out, such as PKCS #12 and CFCA's SM2 file."""

import base64
import hashlib

from tests.peers import der, peer as tools
from tests.peers.der import integer, oid
from tests.rig.cms.builder import octets, sequence
from tests.rig.profiles import GM

PASSWORD = "пароль 密码"


def tool(*arguments, stdin=b""):
    return tools.run("/usr/bin/openssl", *arguments, stdin=stdin)


def export(owner, options="", password=PASSWORD):
    return tool("pkcs12", "-export", "-inkey", owner.key, "-in", owner.cert, "-passout", f"pass:{password}",
                "-iter", "3", *options.split())


def binary(path):
    return base64.b64decode("".join(line for line in path.read_text().splitlines() if "-----" not in line))


def encrypt(cipher, key, iv, plain, *options):
    return tool("enc", *options, f"-{cipher}", "-K", key.hex(), "-iv", iv.hex(), stdin=plain)


def both(cipher):
    return f"-keypbe {cipher} -certpbe {cipher}"


def cfca(key_owner, cert_owner):
    scalar = der.read(der.read(binary(key_owner.key))[2].octets)[1].octets
    derived = hashlib.new("sm3", PASSWORD.encode() + b"\0\0\0\1").digest()
    encrypted = encrypt("sm4-cbc", derived[16:], derived[:16], scalar)
    data = oid(f"{GM}.6.1.4.2.1")
    return sequence(integer(1), sequence(data, oid(f"{GM}.1.104"), octets(encrypted)),
                    sequence(data, octets(binary(cert_owner.cert)))).encode()
