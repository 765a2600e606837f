"""python3 -m tests.fuzz.seeds FOLDER: makes FOLDER/TARGET/, and FOLDER/people/ for $FUZZ_KEYS."""

import functools
import itertools
import sys
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

from tests.fuzz import answer_seeds, text_seeds
from tests.fuzz.key_seeds import KeySeeds
from tests.rig.cms.cades import World
from tests.rig.pki.certificates import Authority
from tests.rig.pki.revocation_ca import Server
from tests.rig.profiles import INTL


def save(folder, seeds):
    folder.mkdir(parents=True)
    for number, seed in enumerate(seeds):
        (folder / f"{number:03}").write_bytes(seed)
    return sorted(folder.iterdir())


def main(folder):
    with ExitStack() as stack:
        work = Path(stack.enter_context(tempfile.TemporaryDirectory()))

        @functools.cache
        def authority(name, algorithm):
            return Authority(work, f"Fuzz CA {name}", name, algorithm)

        issue = functools.cache(Authority.issue)

        def person(address, profile=INTL, algorithm=None):
            return issue(authority(profile.name, profile.algorithm), address,
                         algorithm=algorithm or profile.algorithm)

        @functools.cache
        def peer(kind):
            return stack.enter_context(closing(kind(Path(tempfile.mkdtemp(dir=work)))))

        server = stack.enter_context(closing(Server()))
        keyed = KeySeeds(work, person, peer, server)
        save(folder / "csv", text_seeds.tables())
        save(folder / "backup", text_seeds.backups())
        save(folder / "policy", text_seeds.policies())
        save(folder / "aliases", text_seeds.alias_tables())
        save(folder / "smtp", text_seeds.replies())
        save(folder / "stamp", text_seeds.stamps())
        save(folder / "subject", text_seeds.subjects())
        save(folder / "smime", itertools.chain(text_seeds.mails(), keyed.mails()))
        save(folder / "keys", keyed.files())
        world = World(Path(tempfile.mkdtemp(dir=work)), server, person)
        save(folder / "answers", answer_seeds.answers(world, folder / "people"))
        save(folder / "cms", keyed.objects())
        keyed.save_keys(folder / "people")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
