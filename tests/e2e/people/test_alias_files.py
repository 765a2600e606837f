"""The files of `aliases` mean the same for sealgate as for postmap, postalias and Sendmail."""

import re
import subprocess
from contextlib import closing
from email.utils import getaddresses

import pytest

from tests.rig.command import WRONG_CALL, fails
from tests.rig.environment import PATIENCE, ROOT, Port
from tests.rig.gateway import write_policy
from tests.rig.mail import ANNA
from tests.rig.mta.interface import Tuning
from tests.rig.mta.sendmail import Sendmail
from tests.rig.people import explained, warnings
from tests.rig.postconf import Settings

VIRTUAL = """\
 indented@a.example anna@a.example
# A comment
a.example anything
Upper@A.Example\tAnna@A.Example
named@a.example "Lee, Anna" <anna@a.example> (the boss)
continued@a.example
# A comment between

   anna@a.example
two@a.example anna@a.example,
\t# A comment with an indent
\tbob@b.example
twice@a.example anna@a.example
TWICE@a.example bob@b.example
empty@a.example
empty@a.example bob@b.example
colon@a.example: anna@a.example
"quoted"@a.example anna@a.example
"open@a.example anna@a.example
JÖRG@a.example anna@a.example
"""
ALIASES = """\
Upper:Anna
spaced  :  anna@a.example
"quoted": "Lee, Anna" <anna> (the boss)
escaped: \\anna
continued:
# A comment between
  anna
two: anna,
  bob@b.example
twice: anna
twice: bob
empty:
plain anna
domain@a.example: anna
jörg: anna
"""
NAMES = ("indented upper named spaced escaped continued two twice empty colon quoted open plain domain jörg "
         "unknown").split()


def policy_for(tmp_path, aliases, **settings):
    folder = tmp_path / f"gateway-{len(list(tmp_path.iterdir()))}"
    return write_policy(folder, "a.example", settings={"aliases": aliases, **settings})


def people_of(policy, addresses):
    """None stands for a list."""
    return {address: each["person"] for address, each in zip(addresses, explained(policy, addresses))}


@pytest.mark.parametrize("start, line_end", [("", "\n"), ("", "\r\n"), ("\ufeff", "\r\n")],
                         ids=["LF", "CRLF", "BOM"])
@pytest.mark.parametrize("program, text, suffix",
                         [("postmap", VIRTUAL, "@a.example"), ("postalias", ALIASES, "")],
                         ids=["virtual", "aliases"])
def test_each_name_has_the_target_that_postfix_finds(program, text, suffix, start, line_end, tmp_path):
    (tmp_path / "table").write_bytes((start + text.replace("\n", line_end)).encode())
    keys = "\n".join(name + suffix for name in NAMES)
    printed = Settings(tmp_path).shell(
        f"touch main.cf; {program} table; {program} -q - table <<END | tr -d '\\r'\n{keys}\nEND")
    found = dict(re.findall(r"(?m)^(\w+)\S*\t(.*)", printed))

    def person(name):
        first, *others = (address.lower() for _, address in getaddresses([found.get(name, name)]))
        return None if others else first if "@" in first else f"{first}@a.example"

    assert len(found) >= 7
    assert people_of(policy_for(tmp_path, tmp_path / "table"), [f"{name}@a.example" for name in NAMES]) == {
        f"{name}@a.example": person(name) for name in NAMES}


def test_check_names_each_line_that_postfix_passes_over(tmp_path):
    (tmp_path / "virtual").write_text(VIRTUAL)

    assert re.findall(r"virtual:(\d+): ", warnings(policy_for(tmp_path, tmp_path / "virtual"))) == [
        "1", "14", "15", "17", "18", "19"]


@pytest.mark.parametrize("name", ["hash:{}", "proxy:lmdb:{}", "texthash:{}", "{}.db", "hash:../virtual"])
def test_table_may_be_named_as_in_main_cf_or_by_its_index(name, tmp_path):
    (tmp_path / "virtual").write_text(f"info@a.example {ANNA}\n")

    assert people_of(policy_for(tmp_path, name.format(tmp_path / "virtual")), ["info@a.example"]) == {
        "info@a.example": ANNA}


@pytest.mark.parametrize("name, words", [
    ("regexp:{}", 'cannot read the table "regexp:'), ("proxy:ldap:{}", "use [directory]"),
    ("hash:{0} hash:{0}", "put commas between them"),
    ("hash:$config_directory/virtual", "write the full path"),
    ("hash:{}.db", "not a text file"), ("{}.txt", "No such file"), ("{}-wide", "UTF-16")])
def test_table_that_cannot_be_read_is_refused_with_the_cause(name, words, tmp_path):
    (tmp_path / "virtual-wide").write_text(f"info@a.example {ANNA}\n", encoding="utf-16")
    Settings(tmp_path).shell(f"touch main.cf; echo info {ANNA} > virtual; postmap virtual")

    assert words in fails(WRONG_CALL, "check", "-c", policy_for(tmp_path, name.format(tmp_path / "virtual")))


VIRTUSERTABLE = """\
anna@a.example anna
john@a.example jsmith
info@a.example anna@a.example
away@a.example carol@c.example
staff@a.example team
@a.example bob
@old.example %1@b.example
"""
SENDMAIL_ALIASES = """\
team: anna, bob
help: jsmith
anna: \\anna
via: info@a.example
twice: anna
twice: bob
"""
SENDMAIL_MC = """\
define(`ALIAS_FILE', `{0}/aliases')
MODIFY_MAILER_FLAGS(`LOCAL', `-w')
FEATURE(`virtusertable', `text -k0 -v1 {0}/virtusertable')
LOCAL_DOMAIN(`a.example b.example old.example')
"""


def test_sendmail_guides_policy_agrees_with_sendmail_but_for_the_cases_that_it_names(tmp_path):
    (tmp_path / "virtusertable").write_text(VIRTUSERTABLE)
    (tmp_path / "aliases").write_text(SENDMAIL_ALIASES)
    [example] = re.findall(r"```ini\n(\[gateway\]\n[^`]*virtusertable[^`]*)",
                           (ROOT / "docs/guide/sendmail.md").read_text())
    policy = tmp_path / "sealgate.conf"
    policy.write_text(example.replace("/etc/mail/", f"{tmp_path}/") + "state = state\n")
    addresses = [f"{name}@a.example" for name in ("anna", "anna+x", "john", "info", "away", "staff", "other")]
    addresses += [f"{name}@b.example" for name in ("help", "team", "anna", "via", "twice")]
    addresses += ["help@old.example"]
    tuning = Tuning(sendmail=SENDMAIL_MC.format(tmp_path))

    with (closing(Port()) as unused,
          closing(Sendmail(tmp_path / "mta", "mx.a.example", tmp_path / "socket", unused, tuning)) as mta):
        def sendmail(*arguments):
            return subprocess.run(mta.command("sendmail", *arguments), env=mta.environment(), text=True,
                                  capture_output=True, timeout=PATIENCE).stdout

        sendmail("-bi")
        users = {address: re.findall(r", user \\?(\w+)", sendmail("-bv", address)) for address in addresses}

    ours = {address: main and main.split("@")[0] for address, main in people_of(policy, addresses).items()}
    theirs = {address: None if others else first for address, (first, *others) in users.items()}
    assert [each for each in addresses if ours[each] != theirs[each]] == ["via@b.example", "twice@b.example"]


def test_catch_all_does_not_take_a_target_that_is_in_another_myorigin(tmp_path):
    (tmp_path / "virtual").write_text(
        "john@a.example jsmith\nanna@a.example anna@localhost\n@a.example bob\n")
    policy = policy_for(tmp_path, tmp_path / "virtual", myorigin="mx.a.example",
                        mydestination="mx.a.example, localhost")

    assert [*people_of(policy, ["john@a.example", "anna+x@a.example", "other@a.example"]).values()] == [
        "jsmith@mx.a.example", ANNA, "bob@a.example"]


@pytest.mark.parametrize("mydestination, person", [
    (None, None), ("a.example", "bob@a.example"), ("a.example, b.example", ANNA)])
def test_bare_name_beside_a_catch_all_is_nobody_until_mydestination_decides(mydestination, person, tmp_path):
    (tmp_path / "virtual").write_text("info anna\n@b.example bob\n")
    policy = policy_for(tmp_path, tmp_path / "virtual", local_domains="a.example, b.example",
                        mydestination=mydestination)

    assert people_of(policy, ["info@b.example"]) == {"info@b.example": person}
