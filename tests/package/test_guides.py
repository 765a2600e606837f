"""An administrator follows the installed guides, with Debian's Postfix, real logins and real mail."""

import re
import shutil

from tests.rig.package_box import INSTALL, PARTNER_SERVER, POLICY

POSTFIX = f"""
{INSTALL} postfix sasl2-bin libsasl2-modules
postconf -e mydestination=a.example myorigin=a.example smtpd_sasl_local_domain=a.example
postconf -M 'submission/inet=submission inet n - y - - smtpd -o smtpd_sasl_auth_enable=yes'
systemctl restart postfix postfix@-
{PARTNER_SERVER}
for user in alice anna carol; do
    useradd $user; echo sesame | saslpasswd2 -pc -f /var/spool/postfix/etc/sasldb2 -u a.example $user
done
chown postfix /var/spool/postfix/etc/sasldb2
{INSTALL} /var/cache/sealgate.deb
"""
CERTIFICATES = """
for ca in root b-ca bank-ca; do
    sealgate cert key --algorithm p256 -o $ca.key; sealgate cert ca --key $ca.key --name $ca -o $ca.crt
done
issue() {
    sealgate cert key --algorithm p256 -o $1.key
    sealgate cert issue --ca-key $3.key --ca-cert $3.crt --key $1.key --address $2 -o $1.crt \\
        --not-before 2024-01-01 --days 9999
}
for user in alice anna carol dave; do issue $user $user@a.example root; done
issue bob bob@b.example b-ca; issue banker bob@bank.example bank-ca
mkdir delivery; echo Your keys >delivery/README.txt
openssl pkcs12 -export -inkey carol.key -in carol.crt -passout pass:0471-9920 -out delivery/carol.p12
openssl pkcs12 -export -inkey dave.key -in dave.crt -passout pass:tree,house -out delivery/dave.p12
"""
SECRET = "Our contract"
TEXT = f"printf 'Content-Type: text/plain\\n\\n{SECRET}\\n'"
ALICE, BOB, BANKER = "alice@a.example", "bob@b.example", "bob@bank.example"


class Administrator:
    def __init__(self, box):
        self.box = box
        box(POSTFIX)

    def blocks(self, page, heading):
        """The language and the text of each example under this heading of the installed manual."""
        text = self.box(f"cat /usr/share/doc/sealgate/docs/guide/{page}.md") + "\n"
        section = re.search(rf"(?ms)^##+ {heading}\n(.*?)(?=^##|\Z)", text)[1]
        return re.findall(r"(?ms)^ *```(\w*)\n(.*?)^ *```", section)

    def commands(self, page, heading):
        return [line for language, text in self.blocks(page, heading)
                for line in (text.splitlines() if language == "sh" else re.findall(r"(?m)^ *# (.*)", text))]

    def follow(self, page, heading):
        commands = self.commands(page, heading)
        assert commands
        return self.box("\n".join(commands))

    def add_to_policy(self, line):
        self.box(f"sed -i '/^{line.split()[0]} =/d; /^.gateway/a {line}' {POLICY}; systemctl reload sealgate")

    def transfer(self, sender, recipient, content, port="25"):
        """Returns all that was delivered, which is also in the file `got`."""
        return self.box(f"""rm -f /var/mail/* /srv/b/boris/new/*
            {{ printf 'From: {sender}\\nTo: {recipient}\\n'; {content}; }} | tr -d '\\r' |
                curl -sS --crlf -T - smtp://127.0.0.1:{port} --mail-from {sender} --mail-rcpt {recipient}
            until mailq | grep -q 'is empty' && postqueue -c /etc/postfix-b -p | grep -q 'is empty'; do
                sleep 0.1
            done
            shopt -s nullglob; cat /var/mail/* /srv/b/boris/new/* </dev/null | tee got""")

    def send(self, user, recipient, content=TEXT):
        return self.transfer(f"{user}@a.example", recipient, content, f"587 -u {user}:sesame")

    def gets_readable(self, recipient, owner):
        """Whether mail that is encrypted to the owner's certificate arrives decrypted."""
        return SECRET in self.transfer(BOB, recipient, f"{TEXT} | openssl cms -encrypt -aes256 {owner}.crt")

    def verdict(self, sender, key):
        signed = f"{TEXT} | openssl cms -sign -signer {key}.crt -inkey {key}.key"
        return re.search(r"smime=(\w+)", self.transfer(sender, ALICE, signed))[1]

    def signer_seen_by_bob(self, user, recipient=BOB):
        """Bob decrypts the user's mail with OpenSSL. Returns the signer's certificate, or None."""
        assert SECRET not in self.send(user, recipient)
        opened = self.box("openssl cms -decrypt -inkey bob.key -recip bob.crt -in got | tee opened")
        assert SECRET in opened
        if "multipart/signed" not in opened:
            return None
        self.box("openssl cms -verify -CAfile root.crt -in opened -signer signer")
        return self.box("cat signer")


def test_firm_goes_through_the_guides_and_moves_to_a_new_machine(new_box):
    box = new_box()
    admin = Administrator(box)
    [_, (_, virtual), _] = admin.blocks("aliases", "Using your mail server's aliases")
    box.write("/etc/postfix/virtual", virtual)
    box(f"postmap /etc/postfix/virtual\n{CERTIFICATES}")
    box.paste(box("sealgate init --domain a.example; systemctl start sealgate"))
    box("sealgate cert import --trust root.crt bank-ca.crt; sealgate cert import alice.crt anna.crt")

    assert "person   anna@a.example" in admin.follow("aliases", "Using your mail server's aliases")
    assert admin.gets_readable("office@a.example", "anna") and admin.gets_readable("anna+x@a.example", "anna")
    box("echo 'hr: anna' >>/etc/aliases; newaliases")
    assert admin.gets_readable("hr@a.example", "anna")
    box("sed -i 's/^hr: .*/hr: anna, alice/' /etc/aliases; newaliases")
    assert not admin.gets_readable("hr@a.example", "anna")

    admin.add_to_policy("public_roots = yes")
    box("systemctl restart sealgate")
    assert "public roots for e-mail" in box("sealgate check")

    assert admin.verdict(BOB, "bob") == "policy" and SECRET in admin.send("alice", BOB)
    pending, *approving = admin.commands("partners", "Approving a certificate")
    fingerprint = re.search("[0-9A-F]{16}", box(pending))[0]
    assert " approved " in box(re.sub("[0-9A-F]{16}", fingerprint, "\n".join(approving)))
    assert admin.verdict(BOB, "bob") == "pass"
    assert admin.signer_seen_by_bob("alice", "bob+x@b.example") == box("cat alice.crt")

    *requesting, importing = admin.commands("renewal", "Renewing with a new key")
    issuing = "sealgate cert issue --ca-key root.key --ca-cert root.crt --request alice.csr -o alice.crt"
    box("\n".join(["mv alice.crt old.crt", *requesting, issuing, importing]))
    assert admin.signer_seen_by_bob("alice") == box("cat alice.crt") and admin.gets_readable(ALICE, "old")

    assert not admin.gets_readable("carol@a.example", "carol")
    box("tail -n +2 got >unreadable.eml")
    box.write("/root/passwords.csv", admin.blocks("renewal", "Renewing for many users")[0][1])
    assert "2 imported, 1 skipped, 0 failed" in admin.follow("renewal", "Renewing for many users")
    admin.add_to_policy("reprocess_address = decrypt@a.example")
    box.paste(box("sealgate check --postfix"))
    assert f"to {ALICE} alone" in admin.follow("reprocess", "Setting it up")
    attached = r"printf 'MIME-Version: 1.0\nContent-Type: message/rfc822\n\n'; cat unreadable.eml"
    assert SECRET in admin.send("carol", "decrypt@a.example", attached) and box("ls /var/mail") == "carol"

    assert admin.signer_seen_by_bob("anna")
    assert "(retired)" in admin.follow("leavers", "Retiring the key")
    forward = admin.blocks("leavers", "Forwarding her mail to a colleague")[0][1]
    box(f"echo {forward.strip()} >>/etc/postfix/virtual; postmap /etc/postfix/virtual; postfix reload")
    assert not admin.signer_seen_by_bob("anna")
    assert admin.gets_readable("anna@a.example", "anna") and box("ls /var/mail") == "alice"

    assert admin.verdict(BANKER, "banker") == "pass"
    assert "(blocked)" in admin.follow("stolen-key", "A partner's key")
    assert admin.verdict(BANKER, "banker") == "fail"
    assert box("sealgate check --postfix").count(" 0 warnings") == 2

    admin.follow("backup", "Making a backup every night")
    assert "cannot overwrite" in box.fails(admin.commands("backup", "Making a backup every night")[0])
    admin.follow("backup", "Trying a backup")
    new = new_box()
    successor = Administrator(new)
    for folder in "root/root", "root/var/backups":
        shutil.copytree(box.folder / folder, new.folder / folder, dirs_exist_ok=True)
    successor.follow("backup", "Restoring a dead machine")
    new("postmap /etc/postfix/virtual")
    new.paste(new.fails("sealgate check --postfix"))
    assert new("sealgate cert list") == box("sealgate cert list")
    assert successor.signer_seen_by_bob("alice") and not successor.signer_seen_by_bob("anna")
    assert successor.verdict(BANKER, "banker") == "fail"
    assert successor.gets_readable("office@a.example", "anna")
