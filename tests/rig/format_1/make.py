"""Makes the data in this folder, with the program that was built from commit b6756bc:

    SEALGATE=PATH python3 -m tests.rig.format_1.make

It fills one store of each kind through that program's commands. store.sqlite is the program's own file, and
postgresql.sql is what pg_dump prints, without comments and without the server's own options for columns.
The root and the people's certificates are valid for 100 years, and their keys are not kept.
"""

import re
import shutil
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

from tests.peers import der
from tests.rig.cert_learning import AES, Gateway, capabilities, restated, signed_by
from tests.rig.command import run, sealgate
from tests.rig.format_1 import ERIN, FOLDER, FROM_BORIS, ROOT_CA
from tests.rig.gateway import write_policy
from tests.rig.mail import ALICE, BOB, BORIS, ENCRYPT, compose
from tests.rig.pki.certificates import Authority
from tests.rig.pki.revocation_ca import RevokingCa, Server
from tests.rig.servers.postgres import Postgres

CENTURY = "--days", "36500"


def authorities(work):
    root = Authority(work, "Root", "intl", "rsa2048")
    root.cert.unlink()
    sealgate("cert", "ca", "--key", root.key, "--name", "Root", *CENTURY, "-o", root.cert)
    branch = Authority(work, "Branch", "intl", "p256", root)
    branch.cert.unlink()
    sealgate("cert", "issue", "--ca-key", root.key, "--ca-cert", root.cert, "--key", branch.key,
             "--name", "Branch", "--usage", "ca", *CENTURY, "-o", branch.cert)
    return root, branch


def fetch_a_crl(work, root, settings):
    with closing(Server()) as server:
        ca = RevokingCa(work, server, root)
        revoked = ca.issue(root.issue("rita@r.example"), "crl")
        ca.revoke(revoked)
        policy = write_policy(work / "revoking", "a.example", ENCRYPT, peers=[revoked],
                              settings={**settings, "revocation": "hard"})
        assert b"was revoked" in run("filter", "-c", policy, "--from", ALICE, "--to", revoked.address,
                                     "--out", work / "out", stdin=compose()).stderr


def main(work):
    root, branch = authorities(work)
    bob, boris = branch.issue(BOB, *CENTURY, algorithm="rsa2048"), branch.issue(BORIS, *CENTURY)
    erin, imported_ca = root.issue(ERIN, *CENTURY), Authority(work, "Imported", "intl", "p256", root)
    shutil.copy(root.cert, ROOT_CA)
    FROM_BORIS.write_bytes(signed_by(boris, "--cert", branch.cert, author=BORIS))
    with closing(Postgres(work)) as postgres:
        postgres.start()
        database = postgres.database()
        for name, settings in (("sqlite", {}), ("postgresql", database.settings)):
            gateway = Gateway(work / name, ENCRYPT, trust=[root.cert], settings=settings)
            gateway.cert("import", erin.cert)
            gateway.cert("import", imported_ca.cert)
            lesson = restated(bob, 15, capabilities([der.oid(f"{AES}.6")]), "--cert", branch.cert)
            assert gateway.receive(lesson) == "pass"
        fetch_a_crl(work, root, database.settings)
        shutil.copy(work / "sqlite/state/store.sqlite", FOLDER)
        dump = subprocess.run(["pg_dump", "--inserts", "--no-owner", database.url], check=True, text=True,
                              stdout=subprocess.PIPE).stdout
    dump = re.sub(r"(?m)^(--.*|\\.*|.* ALTER COLUMN \w+ SET \(.*)?\n", "", dump)
    (FOLDER / "postgresql.sql").write_text(dump)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
