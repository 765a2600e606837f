"""The private Sendmail and OpenDKIM of the tests make no DNS queries.

strace makes every socket() call fail here. So a look-up is visible as an attempt, and nothing can be sent.
"""

import re
import subprocess
from contextlib import closing

import pytest

from tests.rig.environment import PATIENCE, Port
from tests.rig.mail import BOB, compose
from tests.rig.mta.interface import Tuning
from tests.rig.mta.sendmail import Sendmail
from tests.rig.servers.opendkim import PROGRAM, OpenDkim

pytestmark = pytest.mark.mta("sendmail")

IPV6_PROBE = "socket(AF_INET6, SOCK_STREAM"  # Sendmail opens and closes one as it starts
LOOK_UPS = ["/canon b.example", "/mx b.example", "/map host b.example", "/map host [127.0.0.2]"]


def without_sockets(folder, command, environment={}, text=""):
    """The output, and how many Internet sockets were asked for."""
    settings = [f"--env={name}={value}" for name, value in environment.items()]
    done = subprocess.run(
        ["strace", "--follow-forks", "--trace=socket", "--inject=socket:error=EACCES", "--output",
         folder / "trace", *settings, *command],
        input=text, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=PATIENCE)
    return done.stdout, (folder / "trace").read_text().replace(IPV6_PROBE, "", 1).count("socket(AF_INET")


@pytest.fixture
def sendmail(folder):
    with (closing(Port()) as next_hop,
          closing(Sendmail(folder, "mx.a.example", folder / "milter", next_hop, Tuning())) as unstarted):
        yield unstarted


def test_sendmail_asks_no_name_server_even_without_its_service_switch(sendmail):
    (sendmail.folder / "service.switch").unlink()

    for configuration in ("sendmail", "submit"):
        output, sockets = without_sockets(sendmail.folder, sendmail.command(configuration, "-bt"),
                                          sendmail.environment(), "\n".join(LOOK_UPS) + "\n")

        assert "getmxrr(b.example)" in output and "host ([127.0.0.2]) no match" in output
        assert sockets == 0


def test_opendkim_asks_no_name_server_even_without_its_file_of_keys(folder):
    with closing(OpenDkim(folder, "a.example")) as opendkim:
        (folder / "mail").write_bytes(opendkim.sign_elsewhere(compose(author=BOB), "b.example"))
    settings = (folder / "opendkim.conf").read_text()

    def sockets_without(keys):
        (folder / "opendkim.conf").write_text(re.sub(rf"(?m)^({keys}) .*\n", "", settings))
        output, sockets = without_sockets(
            folder, [PROGRAM, "-x", folder / "opendkim.conf", "-b", "v", "-t", folder / "mail"])
        assert "b.example" in output
        return sockets

    assert sockets_without("TestPublicKeys") == 0
    assert sockets_without("TestPublicKeys|ResolverConfiguration") > 0
