"""The milter notices new files in each of the ways that editors and deployment tools put them in place."""

import os
import shutil
from contextlib import closing

import pytest

from tests.rig.gateway import Milter, write_policy
from tests.rig.mail import BOB, ERIN, rule
from tests.rig.stores import outcome

# A user namespace has its own limits for inotify.
LIMIT = 'echo 0 > /proc/sys/user/max_inotify_{} && exec "$@"'
UNSHARE = ["unshare", "--map-root-user", "sh", "-c"]
LAUNCHERS = {"inotify": [], "no-instances": [*UNSHARE, LIMIT.format("instances"), "-"],
             "no-watches": [*UNSHARE, LIMIT.format("watches"), "-"]}


def point(link, target):
    """Makes or replaces a link in one step."""
    link.with_name(".new").symlink_to(target)
    os.replace(link.with_name(".new"), link)


def release(folder, cert):
    folder.mkdir(parents=True)
    shutil.copy(cert, folder / "peer.pem")
    return folder


# Each of these puts a certificate into `peers`, in place of the one before. `new` is an unused path outside.
def editor(peers, new, cert):
    os.replace(shutil.copy(cert, peers / ".peer.pem.swp"), peers / "peer.pem")


def subfolder(peers, new, cert):
    shutil.rmtree(peers / "banks", ignore_errors=True)
    release(peers / "banks/north", cert)


def kubernetes(peers, new, cert):
    point(peers / "..data", release(peers / f"..{new.name}", cert).name)
    if not (peers / "peer.pem").is_symlink():
        (peers / "peer.pem").symlink_to("..data/peer.pem")


def link_to_a_link(peers, new, cert):
    point(new.with_name("live.pem"), shutil.copy(cert, new))
    if not (peers / "peer.pem").is_symlink():
        (peers / "peer.pem").symlink_to(new.with_name("live.pem"))


def linked_subfolder(peers, new, cert):
    point(new.with_name("current"), release(new, cert))
    if not (peers / "banks").is_symlink():
        (peers / "banks").symlink_to(new.with_name("current"))


def linked_folder(peers, new, cert):
    if not peers.is_symlink():
        peers.rmdir()
    point(peers, release(new, cert))


def parent_folder(peers, new, cert):
    peers.parent.rename(new)
    release(peers, cert)


@pytest.mark.parametrize("launcher", LAUNCHERS.values(), ids=LAUNCHERS)
@pytest.mark.parametrize("deploy", [editor, subfolder, kubernetes, link_to_a_link, linked_subfolder,
                                    linked_folder, parent_folder])
def test_each_new_version_counts_for_the_next_message(deploy, launcher, folder, person):
    bob, erin = person(BOB), person(ERIN)
    peers = folder / "site/peers"
    peers.mkdir(parents=True)
    deploy(peers, folder / "1", erin.cert)
    policy = write_policy(folder / "etc", "a.example", rule(encrypt="if-possible"), trust=[bob.root],
                          settings={"peers": peers})
    with closing(Milter(policy, launcher)) as milter:
        milter.wait_for("listening on")
        assert outcome(milter, BOB) == "plain"

        deploy(peers, folder / "2", bob.cert)
        assert (outcome(milter, BOB), outcome(milter, ERIN)) == ("encrypted", "plain")
        deploy(peers, folder / "3", erin.cert)
        assert (outcome(milter, BOB), outcome(milter, ERIN)) == ("plain", "encrypted")
        assert milter.log().count("cannot be watched with inotify") == bool(launcher)
