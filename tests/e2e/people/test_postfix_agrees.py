"""For generated alias tables, the person that sealgate names is the one to whom the real Postfix delivers.

The policy is the one that `sealgate init` writes. ALIAS_SEEDS=N tries N sets of tables.
"""

import json
import os
import random
import re
from collections import defaultdict

import pytest

from tests.rig.command import run
from tests.rig.environment import wait_until
from tests.rig.mta.smtp_client import Client
from tests.rig.stock_postfix import open_firm

A, B, HOST, OUTSIDE = "a.example", "b.example", "mx.a.example", "c.example"
DAVE = f"dave@{OUTSIDE}"
NAMES = "anna", "bob", "carl", "dora", "emil", "info", "team"
EXTENSIONS = "+x", "-x"
# myorigin and mydestination. Our other domains have virtual mailboxes.
LAYOUTS = [(A, [A, "localhost"]), (HOST, [A, HOST, "localhost"]), (HOST, [HOST, "localhost"]),
           (A, [A, B, "localhost"]), (A, ["localhost"])]
DELIMITERS = "+", "+-", "", "-"


class Site:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.origin, self.destinations = LAYOUTS[seed % len(LAYOUTS)]
        self.delimiters = DELIMITERS[seed % len(DELIMITERS)]
        self.virtual = dict(self._virtual_entry() for _ in range(self.random.randint(4, 14)))
        self.aliases = dict(self._local_entry() for _ in range(self.random.randint(1, 5)))

    def _name(self):
        return self.random.choice(NAMES) + self.random.choice(["", "", "", "", "", "", *EXTENSIONS])

    def _targets(self, own, domains):
        def target():
            name = own if own and self.random.random() < 0.25 else self._name()
            return name + self.random.choice(domains)

        return sorted({target() for _ in range(self.random.choice([1, 1, 1, 1, 1, 2]))})

    def _virtual_entry(self):
        domain = self.random.choice([f"@{A}", f"@{A}", f"@{A}", f"@{B}", f"@{B}", ""])
        name = "" if domain and self.random.random() < 0.12 else self._name()
        if self.random.random() < (0.05 if name else 0.4):
            return name + domain, [f"@{B if domain == f'@{A}' else A}"]
        return name + domain, self._targets(name, ["", "", f"@{A}", f"@{A}", f"@{B}", "@localhost",
                                                   f"@{OUTSIDE}"])

    def _local_entry(self):
        name = "owner-" + self.random.choice(NAMES) if self.random.random() < 0.15 else self._name()
        return name, self._targets(name, ["", "", "", f"@{A}", f"@{B}", f"@{OUTSIDE}"])

    def commands(self):
        """All mail is discarded at the point of delivery, and the log says for whom."""
        def table(entries, colon):
            return "".join(f"{key}{colon} {', '.join(targets)}\n" for key, targets in entries.items())

        virtual_domains = ",".join(sorted({A, B} - {*self.destinations}))
        return (f"cat > virtual <<END\n{table(self.virtual, '')}END\n"
                f"cat > aliases <<END\n{table(self.aliases, ':')}END\n"
                "postmap virtual; postalias aliases\n"
                "postconf -e virtual_alias_maps=hash:$PWD/virtual alias_maps=hash:$PWD/aliases "
                f"myorigin={self.origin} mydestination={','.join(self.destinations)} "
                f"virtual_mailbox_domains={virtual_domains} recipient_delimiter={self.delimiters} "
                "local_recipient_maps= mailbox_transport=discard virtual_transport=discard "
                "smtpd_hard_error_limit=999 default_transport=discard "
                "forward_path= virtual_alias_recursion_limit=30")

    def _mailbox(self, address):
        """The domains of mydestination share their mailboxes. None if nobody has such a mailbox."""
        name, domain = address.split("@")
        if domain == OUTSIDE:
            return name.partition("+")[0], domain
        name = re.split(f"[@{self.delimiters}]", name)[0]
        return None if "+" in name else (name, "local" if domain in self.destinations else domain)

    def mailboxes(self, addresses):
        return {*map(self._mailbox, addresses)} - {None}

    def are_one_person(self, main, recipients, recipients_of_main):
        """The main address names the recipients' mailbox, or is delivered to it under the same name."""
        local = main.partition("@")[0], "local"
        own = self.mailboxes([main]) | ({local} if self.mailboxes(recipients_of_main) == {local} else set())
        return len(self.mailboxes(recipients)) <= 1 and self.mailboxes(recipients) <= own

    def may_be_list(self, address):
        name = re.match(r"\w+", address)[0]
        return any(len(targets) > 1 and key.startswith((name, "@"))
                   for key, targets in (*self.virtual.items(), *self.aliases.items()))


def deliveries(firm, addresses):
    """For each address, the final recipients of one message to it."""
    mail = b"Subject: Hello\r\n\r\nHello\r\n"
    with Client(firm.postfix.inbound) as client:
        for number, address in enumerate(addresses):
            client.transact(f"{number}@sender.example", [address], mail)
        firm.postfix.settle()
        # The log is complete when it has this delivery.
        client.transact(f"{len(addresses)}@sender.example", [DAVE], mail)
    wait_until(lambda: f"to=<{DAVE}>, relay=none" in firm.postfix.log(), firm.postfix.log)
    senders, found = {}, defaultdict(set)
    for queue_id, line in re.findall(r"(?m)\]: (\w+): (.*)", firm.postfix.log()):
        if sender := re.match(r"from=<(\d*)", line):
            senders[queue_id] = sender[1]
        elif (sent := re.match(r"to=<(.*?)>.* relay=none, .* status=sent", line)) and senders[queue_id]:
            found[[*addresses, DAVE][int(senders[queue_id])]].add(sent[1])
    assert found[DAVE] == {DAVE}
    return found


@pytest.mark.parametrize("seed", range(int(os.environ.get("ALIAS_SEEDS", 5))))
def test_person_is_the_one_to_whom_postfix_delivers(seed):
    site = Site(seed)
    addresses = [f"{name}{extension}@{domain}" for name in (*NAMES, "other") for domain in (A, B)
                 for extension in ("", *EXTENSIONS)]
    with open_firm() as firm:
        firm.administer(site.commands())
        advice = firm.sealgate("init", f"--domain={A}", f"--domain={B}", "--state", firm.folder / "state")
        explained = run("explain", "--json", "-c", firm.policy, f"--from={DAVE}",
                        *(f"--to={address}" for address in addresses))
        firm.postfix.configure(firm.settings.folder)
        firm.postfix.start()
        delivered = deliveries(firm, addresses)
        print(site.commands(), firm.policy.read_text().partition("\nhostname")[0], sep="\n")

    wrong, needless_lists = [], []
    for answer in json.loads(explained.stdout)["recipients"]:
        person, recipients = answer["person"], delivered[answer["to"]]
        told = f"{answer['to']} is {person or answer['list']}, but goes to {recipients}"
        if person and not site.are_one_person(person, recipients, delivered[person]):
            wrong.append(told)
        elif not person and len(site.mailboxes(recipients)) == 1 and not site.may_be_list(answer["list"]):
            needless_lists.append(told)
    assert "warning:" not in advice
    assert wrong == []
    assert needless_lists == []
