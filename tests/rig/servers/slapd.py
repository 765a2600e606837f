"""A private OpenLDAP server on loopback, from the package that ./run unpacks."""

import base64
import os
import ssl
import subprocess

from tests.peers.peer import run
from tests.rig.environment import BUILD, PATIENCE, HarnessError, Port, wait_until

ROOT = BUILD / "slapd"
BASE, READER, PASSWORD = "cn=people", "cn=reader,cn=people", "pässword"
CERT = "userCertificate;binary"

SYNTAX = "1.3.6.1.4.1.1466.115.121.1"
STANDARD = "".join(f"include {ROOT}/etc/ldap/schema/{name}.schema\n"
                   for name in ("core", "cosine", "inetorgperson"))
# The standard schema has userCertificate only with ;binary, and userSMIMECertificate only without it. This
# schema has the opposite forms, and proxyAddresses. Except for the ;binary, that is what Active Directory
# has.
UNUSUAL = f"""
attributetype (0.9.2342.19200300.100.1.3 NAME 'mail' EQUALITY caseIgnoreMatch SYNTAX {SYNTAX}.15)
attributetype (1.2.840.113556.1.2.210 NAME 'proxyAddresses' EQUALITY caseIgnoreMatch SYNTAX {SYNTAX}.15)
attributetype (2.5.4.36 NAME 'userCertificate' SYNTAX {SYNTAX}.40)
attributetype (2.16.840.1.113730.3.1.40 NAME 'userSMIMECertificate' SYNTAX {SYNTAX}.49)
"""
# The classes of a user, a group and a dynamic group in Active Directory.
ACTIVE_DIRECTORY = UNUSUAL + f"""
attributetype (2.5.4.31 NAME 'member' EQUALITY distinguishedNameMatch SYNTAX {SYNTAX}.12)
objectclass (1.2.840.113556.1.5.9 NAME 'user' SUP top STRUCTURAL
    MAY (cn $ mail $ proxyAddresses $ userCertificate))
objectclass (1.2.840.113556.1.5.8 NAME 'group' SUP top STRUCTURAL MAY (cn $ mail $ proxyAddresses $ member))
objectclass (2.999.2 NAME 'msExchDynamicDistributionList' SUP top STRUCTURAL MAY (cn $ mail))
"""


def cert_der(identity):
    return ssl.PEM_cert_to_DER_cert(identity.cert.read_text())


def server_certificate(folder, name, alternative="IP:127.0.0.1"):
    """Returns a root, and the certificate and key that it has issued to a server."""
    root, root_key, cert, key = (folder / f"{name}-{part}.pem" for part in ("ca", "ca-key", "cert", "key"))
    new = "openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-noenc"
    run(*new, "-subj", f"/CN={name}", "-keyout", root_key, "-out", root)
    run(*new, "-subj", "/CN=127.0.0.1", "-keyout", key, "-out", cert, "-CA", root, "-CAkey", root_key,
        "-addext", f"subjectAltName={alternative}", "-addext", "basicConstraints=CA:FALSE")
    return root, cert, key


def _ldif(name, attributes):
    lines = [f"dn:: {base64.b64encode(name.encode()).decode()}"]
    if "objectClass" not in dict(attributes):
        lines += ["objectClass: thing", "objectClass: extensibleObject"]
    for attribute, value in attributes:
        data = value if isinstance(value, bytes) else value.encode()
        lines.append(f"{attribute}:: {base64.b64encode(data).decode()}")
    return "\n".join(lines) + "\n\n"


class Slapd:
    """Each of `entries` is a list of (attribute, value), and `named` has more under their own names.
    Only READER may read them, unless `public`."""

    def __init__(self, folder, entries, schema=STANDARD, tls=None, public=False, settings="", named={}):
        self.folder, self.plain, self.secure, self.process = folder, Port(), Port(), None
        self.ca = tls and tls[0]
        self._environment = {**os.environ, "LD_LIBRARY_PATH": str(next(ROOT.glob("usr/lib/*-linux-*")))}
        (folder / "data").mkdir()
        (folder / "password").write_text(PASSWORD + "\n", encoding="utf-8")
        (folder / "password").chmod(0o600)
        (folder / "slapd.conf").write_text("\n".join([
            schema, "objectclass (2.999.1 NAME 'thing' SUP top STRUCTURAL MUST cn)", settings,
            f"TLSCertificateFile {tls[1]}\nTLSCertificateKeyFile {tls[2]}" if tls else "",
            f"modulepath {ROOT}/usr/lib/ldap", "moduleload back_mdb.so", "database mdb", f"suffix {BASE}",
            f"directory {folder}/data", "dbnosync",
            f"access to * by {'*' if public else 'users'} read by anonymous auth", ""]))
        ldif = _ldif(BASE, []) + _ldif(READER, [("userPassword", PASSWORD)])
        ldif += "".join(_ldif(f"cn={number},{BASE}", entry) for number, entry in enumerate(entries))
        ldif += "".join(_ldif(name, entry) for name, entry in named.items())
        done = subprocess.run(self._command("-T", "add"), input=ldif.encode(), env=self._environment,
                              capture_output=True, timeout=PATIENCE)
        if done.returncode != 0:
            raise HarnessError(f"slapadd failed: {done.stderr.decode()}")

    def _command(self, *arguments):
        return [ROOT / "usr/sbin/slapd", *arguments, "-f", self.folder / "slapd.conf"]

    def start(self):
        urls = f"ldap://{self.plain}" + (f" ldaps://{self.secure}" if self.ca else "")
        with open(self.folder / "log", "wb") as log:
            self.process = subprocess.Popen(self._command("-d", "stats", "-h", urls), env=self._environment,
                                            stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        wait_until(lambda: self.process.poll() is not None or self._listens(), self.log)
        if self.process.poll() is not None:
            raise HarnessError(f"slapd did not start:\n{self.log()}")

    def _listens(self):
        """slapd logs that it has started before it listens, and a trial connection would show in the log."""
        with open("/proc/net/tcp") as table:
            ports = {int(row[1].split(":")[1], 16) for row in map(str.split, table) if row[3] == "0A"}
        return self.plain.number in ports and (not self.ca or self.secure.number in ports)

    def log(self):
        return (self.folder / "log").read_text(errors="replace")

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait(PATIENCE)

    def close(self):
        self.stop()
        self.plain.close()
        self.secure.close()
