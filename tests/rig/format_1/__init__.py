"""Stores of format 1, as the first release wrote them. make.py says how they were made.

Each has Erin's imported certificate, an imported CA, and what was learned from Bob's mail: his certificate,
the CA above it, and that he reads AES-128-GCM. The PostgreSQL store also has a fetched CRL.
"""

import shutil
from pathlib import Path

from tests.rig.servers.postgres import ROLE

FOLDER = Path(__file__).parent
ROOT_CA = FOLDER / "root.pem"
FROM_BORIS = FOLDER / "from_boris.eml"  # signed; the stores do not know Boris
ERIN = "erin@e.example"


def install(state, database=None):
    if database:
        database.sql(f"SET ROLE {ROLE};" + (FOLDER / "postgresql.sql").read_text())
    else:
        state.mkdir(exist_ok=True)
        shutil.copyfile(FOLDER / "store.sqlite", state / "store.sqlite")
