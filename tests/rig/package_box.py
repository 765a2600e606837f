"""A container from tests/package/box, with the steps that the tests of the Debian package share."""

import re
import subprocess

from tests.rig.environment import ROOT

BOX = ROOT / "tests/package/box"
POLICY = "/etc/sealgate/sealgate.conf"
POSTFIX_SOCKET = "/var/spool/postfix/sealgate/milter.sock"
INSTALL = "apt-get --yes install"
SUBMIT = "curl -sS smtp://127.0.0.1:587/client.a.example -T mail --mail-from alice@a.example"
BY_SMTP = f"{SUBMIT} --mail-rcpt bob@a.example"
BY_SENDMAIL = "tr -d '\r' <mail | sendmail -f alice@a.example bob@a.example"
PATIENCE = 300

# The partners' server is a second Postfix, which keeps all its mail in one folder.
PARTNER_SERVER = """
postmulti -e init; postmulti -e create -I postfix-b
postconf -c /etc/postfix-b -e master_service_disable= myhostname=mx.b.example mydestination= \\
    virtual_mailbox_domains=b.example,bank.example virtual_mailbox_base=/srv/b virtual_uid_maps=static:5000 \\
    virtual_gid_maps=static:5000 virtual_mailbox_maps=static:boris/
postconf -c /etc/postfix-b -F '*/*/chroot=n' smtp/inet/service=127.0.0.1:2525
install -d -o 5000 /srv/b; postmulti -i postfix-b -e enable; systemctl start postfix@postfix-b
postconf -e 'relayhost=[127.0.0.1]:2525' virtual_alias_maps=hash:/etc/postfix/virtual
"""
PARTNER = f"""{PARTNER_SERVER}
echo team@a.example boris@b.example, bob@a.example >/etc/postfix/virtual; postmap /etc/postfix/virtual
echo board: boris@b.example, bob@a.example >>/etc/aliases; newaliases; postfix reload
sealgate cert key --algorithm p256 -o boris.key
sealgate cert issue --ca-key ca.key --ca-cert /etc/sealgate/trust/ca.pem --key boris.key \\
    --address boris@b.example -o boris.crt
"""
BANK = r"[rule bank]\nto = *@b.example\nsign = required\nencrypt = required\n"


def commands_in(page, heading):
    """The first block of commands after this heading of the manual."""
    return re.search(rf"(?s)# {heading}\n.*?```sh\n(.*?)```", (ROOT / "docs/guide" / page).read_text())[1]


class Box:
    def __init__(self, folder):
        self.folder = folder

    def attempt(self, script):
        return subprocess.run([BOX, "run", self.folder, "bash", "-eo", "pipefail", "-c", script], text=True,
                              stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                              timeout=PATIENCE)

    def __call__(self, script):
        done = self.attempt(script)
        assert done.returncode == 0, done.stdout
        return done.stdout.strip()

    def fails(self, script):
        done = self.attempt(script)
        assert done.returncode != 0, done.stdout
        return done.stdout

    def write(self, path, text):
        (self.folder / "root" / path.lstrip("/")).write_text(text)

    def show(self, name):
        return self(f"systemctl show --value --property={name} sealgate")

    def install(self):
        """With a mailbox for bob, and a key and certificate for alice in /root."""
        told = self(f"{INSTALL} /var/cache/sealgate.deb")
        self("""useradd --create-home bob
                sealgate cert key --algorithm p256 -o ca.key
                sealgate cert ca --key ca.key --name Test -o /etc/sealgate/trust/ca.pem
                sealgate cert key --algorithm p256 -o alice.key
                sealgate cert issue --ca-key ca.key --ca-cert /etc/sealgate/trust/ca.pem --key alice.key \\
                    --address alice@a.example -o alice.crt""")
        return told

    def write_policy(self, socket=POSTFIX_SOCKET, more=""):
        """The policy sets no `user`: the systemd unit must choose it."""
        self.write(POLICY, f"[gateway]\nlocal_domains = a.example\nsocket = unix:{socket}\ntrust = trust\n"
                           f"identities = identities\n{more}\n[rule all]\nsign = required\n")

    def install_postfix(self):
        self(f"{INSTALL} postfix; postconf -e mydestination=a.example; systemctl restart postfix postfix@-")

    def paste(self, advice):
        """Adds the policy lines in `advice`, runs its postconf lines, and reloads what runs."""
        keys = [f"sed -i '/^{key} =/d; /^.gateway/a {key} = {value}' {POLICY}"
                for key, value in re.findall(rf"(?m)^    # in {POLICY}: (\w+) = (.*)", advice)]
        self("\n".join([*keys, *re.findall(r"(?m)^    (postconf .*)", advice),
                        "systemctl try-reload-or-restart sealgate", "postfix reload"]))

    def add_partner(self):
        """With a rule that requires encryption for it, and two aliases for boris@b.example and bob."""
        self(f"""{PARTNER}
                 sealgate cert import boris.crt
                 sed -i '0,/^.rule /s//{BANK}\\n&/' {POLICY}; systemctl reload sealgate""")

    def send_to_both(self, *recipients):
        """Checks that bob gets signed mail, and returns the file that boris has got."""
        self("rm -f /srv/b/boris/new/*")
        self.assert_signs(" --mail-rcpt ".join([SUBMIT, *recipients]))
        return self("until ls /srv/b/boris/new/* 2>/dev/null; do sleep 0.1; done")

    def assert_encrypts(self, *recipients):
        path = self.send_to_both(*recipients)
        assert not re.search("Our contract|X-Sealgate-(Stamp|Route)", self(f"cat {path}"))
        assert "Our contract" in self(f"""openssl cms -decrypt -inkey boris.key -recip boris.crt -in {path} |
                                          openssl cms -verify -CAfile /etc/sealgate/trust/ca.pem""")

    def assert_signs(self, by=BY_SMTP):
        self(rf"""rm -f /var/mail/bob
                  printf 'From: alice@a.example\r\nSubject: Hello\r\n\r\nOur contract\r\n' >mail
                  {by}
                  until grep -qse '^--.*--$' -e '^Our contract' /var/mail/bob; do sleep 0.1; done""")
        assert "contract" in self("openssl cms -verify -CAfile /etc/sealgate/trust/ca.pem -in /var/mail/bob")
