"""A private OpenDKIM, from the package that ./run unpacks. Public keys come from a file, never from DNS."""

import base64
import subprocess

import dkim

from tests.peers.peer import run
from tests.rig.environment import BUILD, HarnessError, wait_until

PROGRAM = BUILD / "opendkim/usr/sbin/opendkim"
SELECTOR = "mail"


class OpenDkim:
    """Signs the mail of `domain` from 127.0.0.1, and verifies the rest. One key serves all domains."""

    def __init__(self, folder, domain, *other_domains, more=""):
        self.socket, self._key, log = folder / "socket", folder / "key.pem", folder / "log"
        run("openssl", "genrsa", "-traditional", "-out", self._key, "2048")
        run("openssl", "rsa", "-in", self._key, "-pubout", "-outform", "DER", "-out", folder / "public.der")
        record = "v=DKIM1; k=rsa; p=" + base64.b64encode((folder / "public.der").read_bytes()).decode()
        self._records = {f"{SELECTOR}._domainkey.{each}": record for each in (domain, *other_domains)}
        (folder / "records").write_text("".join(f"{name} {text}\n" for name, text in self._records.items()))
        (folder / "unbound.conf").write_text('server:\n  local-zone: "." static\n')  # no name exists
        (folder / "opendkim.conf").write_text("\n".join([
            "Mode sv", f"Domain {domain}", f"Selector {SELECTOR}", f"KeyFile {self._key}",
            "Canonicalization relaxed/simple", "OversignHeaders From", "InternalHosts 127.0.0.1",
            f"Socket local:{self.socket}", f"TestPublicKeys {folder}/records", "RequireSafeKeys no",
            f"ResolverConfiguration {folder}/unbound.conf", "Background no", "Syslog no", more, ""]))
        with open(log, "wb") as output:
            self._process = subprocess.Popen([PROGRAM, "-x", folder / "opendkim.conf"],
                                             stdin=subprocess.DEVNULL, stdout=output, stderr=output)
        wait_until(lambda: self._process.poll() is not None or self.socket.exists(), log.read_text)
        if self._process.poll() is not None:
            raise HarnessError(f"OpenDKIM did not start:\n{log.read_text()}")

    def close(self):
        self._process.kill()  # after SIGTERM, libmilter takes five seconds to stop
        self._process.wait()

    def sign_elsewhere(self, mail, domain):
        """Signs with dkimpy, as another site would."""
        return dkim.sign(mail, SELECTOR.encode(), domain.encode(), self._key.read_bytes()) + mail

    def verifies_elsewhere(self, mail):
        """Whether dkimpy accepts the first signature."""
        return dkim.verify(mail, dnsfunc=self._record)

    def _record(self, name, timeout):
        return self._records[name.decode().rstrip(".")].encode()
