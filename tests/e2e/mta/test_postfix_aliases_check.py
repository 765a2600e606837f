"""`init` takes the aliases from Postfix's settings, and `check --postfix` notices when the two differ."""

import re

import pytest

from tests.rig.people import explained
from tests.rig.postconf import Installation, in_policy

VIRTUAL = """
echo info@a.example anna@a.example > virtual; postmap virtual
postconf -e virtual_alias_maps=hash:$PWD/virtual
"""
NAMED = VIRTUAL + in_policy("aliases = ../virtual")
MAILBOXES = """
printf 'postmaster: root\\nroot: anna\\n' > aliases; postalias aliases
postconf -e alias_maps=hash:$PWD/aliases myorigin=mx.a.example mydestination=a.example,mx.a.example
"""
STAFF = MAILBOXES + "echo 'boss: anna' >> aliases; postalias aliases\n"
CATCH_ALL = "echo @a.example bob@a.example >> virtual; postmap virtual\n"
DIRECTORY = """printf '[directory staff]\\nurl = ldap://127.0.0.1\\ntls = no\\nbase = dc=a
attributes = mail, proxyAddresses\\n' >> etc/sealgate.conf\n"""


@pytest.mark.parametrize("change", [
    "postconf -e recipient_delimiter=+", NAMED, MAILBOXES,
    VIRTUAL + "echo x@other.example y > virtual",
    STAFF + "postconf -e mydestination=mx.a.example",
    STAFF + "postconf -e local_transport=lmtp:unix:dovecot",
    NAMED + CATCH_ALL + "postconf -e recipient_delimiter=+",
    NAMED + "echo anna+desk@a.example bob@a.example >> virtual; postmap virtual",
    NAMED + "postconf -e virtual_alias_maps=mysql:$PWD/sql.cf",
    DIRECTORY + "postconf -e virtual_alias_maps=proxy:ldap:$PWD/ldap.cf",
], ids=["same delimiter", "named file", "system aliases", "other domains", "alias_maps not reached",
        "no local(8)", "catch-all with delimiter", "known plus", "exported table", "directory"])
def test_harmless_settings_get_no_warning(change, installation):
    installation.shell(change)

    installation.assert_sound()


@pytest.mark.parametrize("change, words", [
    ("postconf -e recipient_delimiter=+-", "mail for anna-x@ reaches anna"),
    (in_policy("recipient_delimiter = +-") + "postconf -e recipient_delimiter=+",
     "decrypts mail for anna-x@"),
    (NAMED + CATCH_ALL, 'somebody else (see "@a.example" in'),
    ("postconf -e luser_relay=bob", "somebody else (see luser_relay)"),
    ("postconf -e 'virtual_mailbox_maps=inline:{a+b@a.example=ab/}'", 'see "a+b@a.example"'),
    (VIRTUAL, "virtual from virtual_alias_maps"),
    (STAFF, "aliases from alias_maps"),
    (STAFF + in_policy("aliases = ../aliases"), "myorigin is a.example for sealgate and mx.a.example"),
    (NAMED + "echo boss anna >> virtual; postmap virtual; postconf -e myorigin=a.example",
     "mydestination has a.example only for sealgate"),
    (VIRTUAL + "cp virtual second; postconf -e virtual_alias_maps=texthash:$PWD/second,hash:$PWD/virtual\n"
     + in_policy("aliases = ../virtual, ../second"), "in another order"),
], ids=["delimiter missing", "delimiter too many", "catch-all", "luser_relay", "mailbox with plus",
        "virtual missing", "aliases missing", "myorigin", "mydestination", "order"])
def test_difference_is_named_with_the_policys_line_that_mends_it(change, words, installation):
    installation.shell(change)

    installation.assert_named_and_mended("warning", words)


@pytest.mark.parametrize("change, words, own_step", [
    (NAMED + "touch -d @1 virtual.db", "virtual.db, so sealgate follows aliases that Postfix",
     "postmap virtual"),
    (NAMED + "rm virtual.db", "virtual.db does not exist", "postmap virtual"),
    (NAMED + "postconf -X virtual_alias_maps", "Postfix does not use it",
     "sed -i /^aliases/d etc/sealgate.conf"),
    (NAMED + "echo 'info: anna' > virtual", "has the format of aliases(5)", VIRTUAL),
    ("postconf -e virtual_alias_maps=regexp:$PWD/patterns", "patterns in virtual_alias_maps",
     "touch etc/exported\n" + in_policy("aliases = exported")),
    (VIRTUAL + "rm virtual", "No such file", NAMED),
    ("postconf -e recipient_delimiter=+x", "does not support", "postconf -X recipient_delimiter"),
], ids=["stale index", "no index", "unused", "format", "regexp", "index alone", "odd delimiter"])
def test_table_that_needs_the_administrators_step_is_named(change, words, own_step, installation):
    installation.shell(change)

    installation.assert_named_and_mended("warning", words, own_step)


def initialised(folder, settings):
    """The policy's lines about people, and what `init` has printed."""
    site = Installation.of_debian(folder)
    site.shell(settings)
    told = site.sealgate("init", "--domain", "a.example", "-c", site.policy, "--state", folder / "state")[1]
    lines = re.findall(r"(?m)^((?:# )?(?:recipient_d|aliases|myo|myd).*?)(?: +# .*)?$",
                       site.policy.read_text())
    return site, [line.replace(f"{folder}/", "") for line in lines], told


def test_init_takes_the_delimiter_the_files_and_the_domains_from_postfix(tmp_path):
    site, lines, told = initialised(tmp_path, VIRTUAL + STAFF + """
        echo MX.a.example > mailname; echo localhost > domains
        postconf -e recipient_delimiter=+- myorigin=$PWD/mailname \\
            "mydestination=\\$myhostname, $PWD/domains, inline:{a.example=yes}"
        """)

    assert lines == ["recipient_delimiter = +-", "aliases = virtual, aliases", "myorigin = mx.a.example",
                     "mydestination = mx.a.example, localhost, a.example"]
    assert "warning" not in told
    assert {each["person"] for each in explained(site.policy, ["info-x@a.example", "boss@a.example"])} == {
        "anna@a.example"}


def test_init_writes_comments_for_what_it_cannot_see(tmp_path):
    _, lines, told = initialised(tmp_path, "postconf -e virtual_alias_maps=mysql:$PWD/sql.cf")

    assert lines == ["# recipient_delimiter = +", "# aliases = /etc/postfix/virtual"]
    assert "warning: sealgate cannot read mysql:" in told


def test_init_turns_the_delimiter_off_where_a_catch_all_would_get_the_extensions(tmp_path):
    assert initialised(tmp_path, VIRTUAL + CATCH_ALL)[1][0] == "recipient_delimiter = none"
