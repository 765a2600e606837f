"""A firm with aliases and lists, and questions to its policy."""

import json
import tempfile
from pathlib import Path

from tests.rig.command import DONE, REFUSED, run, sealgate
from tests.rig.mail import ALICE, ANNA, BOB, CAROL, SECRET, TEXT, compose, section

VIRTUAL = """
office@a.example        anna@a.example
front@a.example         office@a.example
team@a.example          anna@a.example, alice@a.example
all@a.example           team@a.example, bob@b.example
anna+desk@a.example     alice@a.example
anna+team@a.example     anna@a.example, alice@a.example
holiday@a.example       anna@a.example
gone@a.example          team@a.example
banker@a.example        bob@b.example
ping@a.example          pong@a.example
pong@a.example          ping@a.example
@catch.example          anna@a.example
"""
ALIASES = """
postmaster: anna
tickets: anna, "|/usr/bin/ticket"
"""
USER = section(f"user {ANNA}", aliases="a.smith@a.example", logins="asmith, reception-*")
ANNAS = ["anna+x@a.example", "Anna+X+Y@A.Example", "office@a.example", "office+x@a.example",
         "front@a.example",
         "anna@a-eu.example", "anna+x@a-eu.example", "office@a-eu.example", "a.smith@a.example",
         "a.smith+x@a-eu.example", "postmaster@a.example", "nobody@catch.example"]
NOT_ANNAS = [ALICE, "team@a.example", "team+x@a.example", "team@a-eu.example", "all@a.example",
             "anna+desk@a.example", "anna+team@a.example", "tickets@a.example", "ping@a.example",
             "anna-x@a.example", "anna@other.example", "postmaster@other.example", "+anna@a.example"]
TEAM, OFFICE = "team@a.example", "office@a.example"


def explained(policy, recipients, *options, sender=ALICE):
    done = run("explain", "-c", policy, "--json", "--from", sender, *(f"--to={to}" for to in recipients),
               *options)
    assert done.returncode in (DONE, REFUSED), done.stderr
    return json.loads(done.stdout)["recipients"]


def rules_for(policy, *recipients, sender=ALICE):
    return [each["rule"] for each in explained(policy, recipients, sender=sender)]


def encrypted_for(identity, openssl):
    return compose(openssl.encrypt_mail(TEXT, identity), author=BOB, to=identity.address)


def filtered(policy, sender, recipient, mail, *options):
    out = Path(tempfile.mkdtemp(dir=policy.parent))
    sealgate("filter", "-c", policy, "--from", sender, "--to", recipient, "--out", out, *options, stdin=mail)
    [copy] = out.glob("*.eml")
    return copy.read_bytes()


def is_readable(policy, recipient, mail):
    return SECRET in filtered(policy, BOB, recipient, mail, "--inbound")


def signs(policy, login, author):
    [recipient] = explained(policy, [CAROL], "--login", login, sender=author)
    return recipient["action"] == "sign"


def warnings(policy):
    done = run("check", "-c", policy)
    return (done.stdout + done.stderr).decode()
