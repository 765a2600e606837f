"""The firms of these tests. Each has Debian's Postfix, its own settings, and the lines of `sealgate init`."""

import functools
from contextlib import ExitStack

import pytest

from tests.rig.mail import ALICE, ANNA, BOB, BORIS, rule
from tests.rig.stock_postfix import open_firm

RULES = (rule("waiting", to="*@h.example", encrypt="required", without_certificate="hold 3d")
         + rule("bank", to="*@b.example, *@bank.a.example", sign="required", encrypt="required",
                without_certificate="bounce"))
KEYS = ALICE, ANNA, "away@a.example", "news@a.example", "rita@r.example", "unknown@r.example"
CERTIFICATES = BOB, BORIS, "bob@bank.a.example", "karl@k.example"

# a.example has local mailboxes, v.example has virtual ones, and r.example is on a server behind Postfix.
MAILBOXES = """
cat > aliases <<END
alice %folder%/mail/alice/
anna %folder%/mail/anna/
arthur %folder%/mail/arthur/
board bob@b.example
circle :include:%folder%/etc/circle
owner-circle arthur
ping pong@v.example
END
echo bob@b.example, carol@c.example, anna > circle
echo 'r.example relay:%exchange%' > transport
postconf -e alias_maps=texthash:$PWD/aliases transport_maps=texthash:$PWD/transport relay_domains=r.example \\
    virtual_mailbox_domains=v.example virtual_mailbox_base=%folder%/mail virtual_uid_maps=static:5000 \\
    virtual_gid_maps=static:5000 'virtual_mailbox_maps=inline:{vera@v.example=vera/, box@v.example=box/}'
"""

# Each entry has addresses of its own, so that many tests can share one Postfix.
TABLES = """
cat > virtual <<END
team@a.example bob@b.example
away@a.example bob@b.example
all@a.example bob@b.example, carol@c.example, anna@a.example
chain@a.example board@a.example
desk@a.example boris@b.example
büro@a.example bob@b.example
pong@v.example ping@a.example
END
cat > generic <<END
generic@c.example bob@b.example
cron@mx.a.example alice@a.example
END
cat > access <<END
redirected@c.example REDIRECT bob@b.example
alice+hold@a.example HOLD
alice+filter@a.example FILTER smtp:%partner%
dave+hold@d.example HOLD
END
cat > header_checks <<END
/^Subject: .*pass by/ PASS
/^Subject: redirect/ REDIRECT bob@b.example
/^Subject: hold/ HOLD
/^Subject: copy/ BCC bob@b.example
END
cat >> transport <<END
p.example smtp:%partner%
boris@b.example smtp:%partner%
box@v.example lmtp:inet:%exchange%
closed.example error:5.1.2 this domain is closed
END
echo '\\news, bob@b.example' > forward.news
postconf -e virtual_alias_maps=texthash:$PWD/virtual smtp_generic_maps=texthash:$PWD/generic \\
    "forward_path=$PWD/forward.\\$user" append_dot_mydomain=yes header_checks=regexp:$PWD/header_checks \\
    'canonical_maps=inline:{canonical@c.example=bob@b.example, a.smith@a.example=anna@a.example}' \\
    'recipient_canonical_maps=inline:{renamed@c.example=bob@b.example}' \\
    'sender_bcc_maps=inline:{alice+watched@a.example=bob@b.example}' \\
    'recipient_bcc_maps=inline:{watched@c.example=bob@b.example}' \\
    'sender_dependent_relayhost_maps=inline:{alice+relayhost@a.example=%exchange%}' \\
    'sender_dependent_default_transport_maps=inline:{alice+transport@a.example=smtp:%other_mx%}' \\
    "smtpd_sender_restrictions=check_sender_access texthash:$PWD/access" \\
    "smtpd_recipient_restrictions=check_recipient_access texthash:$PWD/access"
for list in smtpd_milters non_smtpd_milters; do
    postconf -e "$list={unix:%folder%/earlier, default_action=quarantine} $(postconf -h $list)"
done
"""
LATER_MILTER = """
for list in smtpd_milters non_smtpd_milters; do
    postconf -e "$list=$(postconf -h $list) unix:%folder%/later"
done
"""
NO_GATE = """
postconf -PX qmgr/unix/rewrite_service_name '*/unix/smtp_generic_maps'
sed -i '/^gate =/d; /^without_certificate/d' %folder%/sealgate/sealgate.conf
"""
ORDERS = {"before init": (TABLES, LATER_MILTER), "after init": ("", TABLES + LATER_MILTER)}


@pytest.fixture(scope="session")
def firms(person):
    with ExitStack() as stack:
        @functools.cache
        def set_up(before, after, gateway):
            firm = stack.enter_context(open_firm())
            firm.administer(MAILBOXES + before)
            advice = firm.init()
            # The policy does not know the aliases, so that only the gate can find the final recipients.
            (firm.policy.parent / "aliases").touch()
            firm.edit_policy(r"(?m)^(# )?aliases = .*", "aliases = aliases")
            firm.edit_policy(r"(?m)^(?=\[rule everyone)", RULES)
            firm.edit_policy(r"(?m)^\[gateway\]\n", f"[gateway]\nsubject_tag = yes\n{gateway}\n")
            firm.add_keys([*map(person, KEYS)], [*map(person, CERTIFICATES)])
            firm.settings.follow(advice)
            firm.administer(after)
            firm.start()
            return firm

        yield set_up


@pytest.fixture
def firm_with(firms):
    """firm_with(BEFORE, AFTER, GATEWAY) is a firm whose administrator runs these commands before and after
    `init`, and adds these lines to [gateway]."""
    with ExitStack() as stack:
        yield lambda before="", after="", gateway="": stack.enter_context(
            firms(before, after, gateway).lent())


@pytest.fixture
def firm(firm_with):
    return firm_with(*ORDERS["before init"])


@pytest.fixture(params=ORDERS)
def any_firm(request, firm_with):
    """The same firm, and one that has got its tables after `init`, with no further change."""
    return firm_with(*ORDERS[request.param])


@pytest.fixture
def firm_without_gate(firm_with):
    return firm_with(TABLES, LATER_MILTER + NO_GATE)


@pytest.fixture
def opened(person, openssl):
    """opened(ARRIVAL) is the content, as OpenSSL decrypts it with the recipient's key. Unless `signer` is
    None, the content must have a good signature."""
    def read(arrival, signer=ALICE):
        [recipient] = arrival.recipients
        content = openssl.decrypt_mail(arrival.data, person(recipient.lower()))
        return openssl.verify_mail(content, person(signer).root) if signer else content

    return read
