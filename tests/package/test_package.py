"""Tests the Debian package under real systemd, with Debian's chrooted Postfix and with its Sendmail.

./run package-test runs these tests as root. Each test has a new container (./box) with no network.
"""

import re
import shutil

from tests.rig import format_1
from tests.rig.mta.sendmail_lines import lines_in
from tests.rig.package_box import BY_SENDMAIL, BY_SMTP, INSTALL, POLICY, POSTFIX_SOCKET, commands_in

CLOSED_SMART_HOST = "define(`SMART_HOST', `relay:[127.0.0.1]')define(`RELAY_MAILER_ARGS', `TCP $h 2525')"
ANY_LOAD = "define(`confQUEUE_LA', `9999')define(`confREFUSE_LA', `9999')\n"  # the machine may be busy

# The lines that connect the entry pass alone, as the first release's `init` printed them.
WITHOUT_GATE = """
postconf -e {,non_}smtpd_milters=unix:sealgate/milter.sock bounce_size_limit=1
for port in 10026 10027; do
    postconf -M "127.0.0.1:$port/inet=127.0.0.1:$port inet n - y - 0 smtpd -o smtpd_milters="
    postconf -P 127.0.0.1:$port/inet/receive_override_options=no_unknown_recipient_checks
done
postconf -M '127.0.0.1:587/inet=127.0.0.1:587 inet n - y - - smtpd' \\
    'local-cleanup/unix=local-cleanup unix n - y - 0 cleanup'
postconf -P pickup/unix/cleanup_service_name=local-cleanup \\
    {127.0.0.1:587/inet,local-cleanup/unix}/milter_macro_daemon_name=ORIGINATING
postfix reload
"""


def test_package_goes_from_installation_to_purge_beside_postfix(box):
    box.install_postfix()
    assert "sealgate init --domain" in box.install()
    assert (box.show("UnitFileState"), box.show("ActiveState")) == ("enabled", "inactive")
    box.fails("systemctl start sealgate")
    assert (box.show("ActiveState"), box.show("NRestarts")) == ("failed", "0")
    assert "sealgate init" in box("journalctl --sync; systemctl status --full sealgate || true")

    box.paste(box("sealgate init --domain a.example; systemctl start sealgate"))
    box("sealgate cert import --cert alice.crt alice.key")
    assert box("sealgate check --postfix").count(" 0 warnings") == 2
    box.assert_signs()
    box.assert_signs(BY_SENDMAIL)
    box.add_partner()
    for alias in "team@a.example", "board@a.example":
        box.assert_encrypts(alias)
    assert re.search("to=<boris@b.example> rule=bank action=sign.encrypt .*stage=gate",
                     box("journalctl --sync; journalctl -u sealgate"))
    assert box("postconf -Fh 127.0.0.1:10028/inet/chroot gate{,-cleanup}/unix/chroot").split() == ["y"] * 3
    assert box(f"stat -c '%U:%G %a' {POSTFIX_SOCKET}") == "sealgate:postfix 660"
    assert "denied" in box.fails(f"runuser -u bob stat {POSTFIX_SOCKET}")
    assert "run this command as root" in box.fails("runuser -u bob sealgate check")
    assert "denied" in box.fails("runuser -u sealgate ls /etc/sealgate/identities")
    assert "sealgate" not in box("postfix check; journalctl --sync; journalctl -t postfix/postfix-script")

    first = box.show("MainPID")
    box(f"cp {POLICY} good; echo 'encrpyt = required' >>{POLICY}")
    box.fails("systemctl reload sealgate")
    assert 'did you mean "encrypt"' in box.show("StatusText") and box.show("MainPID") == first
    box.assert_signs()
    box(f"sed '/^.gateway/a mode = observe' good >{POLICY}; systemctl reload sealgate")
    assert box.show("StatusText").startswith("Only observing")
    box(f"cp good {POLICY}; chmod o+w {POLICY}")
    box.fails("systemctl reload sealgate")
    assert f"users other than root can change {POLICY};" in box.show("StatusText")
    box(f"chmod o-w {POLICY}")
    assert "systemctl reload sealgate" in box("sealgate check")
    box("systemctl reload sealgate")
    assert " 0 warnings" in box("sealgate check")
    assert box.show("StatusText").startswith("Listening")

    box("dpkg --install /var/cache/sealgate.deb")
    second = box.show("MainPID")
    assert second not in (first, "0")
    box(f"kill -KILL {second}; until systemctl show -p NRestarts sealgate | grep -q =1; do sleep 0.1; done")
    box("systemctl start sealgate")
    box.assert_signs()

    box("sealgate cert block boris@b.example")
    keys = box("cat /etc/sealgate/identities/*")
    assert "defers all mail" in box("apt-get --yes remove sealgate")
    box.fails("pgrep -x sealgate")
    box(f"{INSTALL} /var/cache/sealgate.deb")
    box.assert_signs()
    box("apt-get --yes purge sealgate")
    box(commands_in("gate.md", "Removing the gate"))
    box(commands_in("install.md", "Disconnecting"))
    box(f"rm /var/mail/bob; {BY_SMTP}; until grep -qs '^Our contract' /var/mail/bob; do sleep 0.1; done")
    assert box("cat /etc/sealgate/identities/*") == keys and "PRIVATE KEY" in keys
    assert box("find /etc /var /run /usr -name 'sealgate*' -not -path '/var/cache/*'") == "/etc/sealgate"


def test_installation_without_the_gate_works_after_an_upgrade_and_can_get_the_gate(box):
    box.install_postfix()
    box.install()
    box.write_policy(more="reinject = 127.0.0.1:10026\nreinject_inbound = 127.0.0.1:10027\n")
    box(f"sealgate cert import --cert alice.crt alice.key; systemctl start sealgate\n{WITHOUT_GATE}")
    box.add_partner()
    settings = f"postconf -n; postconf -M; cat {POLICY}"
    before, first = box(settings), box.show("MainPID")

    box("dpkg --install /var/cache/sealgate.deb")

    assert box(settings) == before and box.show("MainPID") not in (first, "0")
    box.assert_signs(BY_SENDMAIL)
    box.assert_encrypts("boris@b.example", "bob@a.example")
    assert "Our contract" in box(f"cat {box.send_to_both('team@a.example')}")
    advice = box("sealgate check --postfix")
    assert "the policy has no gate" in advice and "virtual_alias_maps" in advice

    box.paste(advice)

    assert box("sealgate check --postfix").count(" 0 warnings") == 2
    for recipients in ["team@a.example"], ["board@a.example"], ["boris@b.example", "bob@a.example"]:
        box.assert_encrypts(*recipients)
    box.assert_signs(BY_SENDMAIL)
    box("until mailq | grep -q 'is empty'; do sleep 0.1; done")


def test_store_of_format_1_outlasts_an_upgrade_a_loss_and_a_dead_machine(box):
    store, secret = "/var/lib/sealgate/store.sqlite", "--password-file /root/backup.password"
    box.install()
    box.write_policy(socket="/run/sealgate/milter.sock")
    shutil.copy(format_1.FOLDER / "store.sqlite", box.folder / "root/var/cache")
    box(f"cp alice.* /etc/sealgate/identities/; install -m 600 -o sealgate /var/cache/store.sqlite {store}")

    box("dpkg --install /var/cache/sealgate.deb")

    assert box.show("ActiveState") == "active" and "format-1" in box(f"cat {POLICY}.store-id")
    listed = box("sealgate cert list")
    assert format_1.ERIN in listed
    box(commands_in("backup.md", "Making a backup every night"))
    box(f"sealgate backup -o /var/backups/sealgate.p7m {secret}")

    box(f"rm {store}*; systemctl restart sealgate")
    assert "is missing or empty" in box.fails("sealgate check")

    box("apt-get --yes purge sealgate; rm -rf /etc/sealgate /var/lib/sealgate")
    box(f"{INSTALL} /var/cache/sealgate.deb")
    box(commands_in("backup.md", "Restoring a dead machine"))
    assert box("sealgate cert list") == listed and box(f"stat -c %U {store}") == "sealgate"
    assert box.show("ActiveState") == "active"


def test_postfix_that_comes_later_reaches_the_running_milter(box):
    box.install()
    box.write_policy()
    box("cp alice.* /etc/sealgate/identities/; systemctl start sealgate")
    status = box(f"cat /proc/{box.show('MainPID')}/status")
    assert re.search(rf"Uid:(\t{box('id -u sealgate')}){{4}}\n", status) and "CapPrm:\t" + "0" * 16 in status

    box.install_postfix()
    box.paste(box.fails("sealgate check --postfix"))

    box.assert_signs()
    assert "\ngate = 127.0.0.1:10028\n" in box(f"cat {POLICY}")
    assert box("systemd-analyze security --threshold=20 sealgate")


def test_key_passwords_come_as_credentials(box):
    box.install_postfix()
    box.install()
    box.write_policy(more="[identity alice]\nkey = alice.key\ncert = alice.crt\n"
                          "password_file = credential:alice")
    box("""openssl pkcs8 -topk8 -in alice.key -passout pass:sesame -out /etc/sealgate/alice.key
           cp alice.crt /etc/sealgate/
           install -d -m 700 /etc/systemd/system/sealgate.service.d /etc/credstore{,.encrypted}""")

    def load(line):
        box.write("/etc/systemd/system/sealgate.service.d/override.conf", f"[Service]\n{line}\n")
        box("systemctl daemon-reload; systemctl restart sealgate; systemctl reload sealgate; sealgate check")
        box.assert_signs()

    assert "/etc/credstore/alice" in box.fails("sealgate check")
    box("echo sesame >/etc/credstore/alice; sealgate check")
    box.paste(box.fails("sealgate check --postfix"))
    box.fails("systemctl start sealgate")
    assert "add LoadCredential=alice" in box("journalctl --sync; journalctl -u sealgate")
    load("LoadCredential=alice")

    box("rm /etc/credstore/alice; echo sesame | systemd-creds encrypt - /etc/credstore.encrypted/alice")
    load("LoadCredentialEncrypted=alice")
    box("systemctl stop sealgate")
    [prefix] = re.findall(r'"(systemd-run .*)"', box.fails("sealgate check"))
    box(f"{prefix} sealgate check")


def test_sendmail_signs_after_the_lines_of_init(box):
    box.install()
    told = box(f"{INSTALL} sendmail >/dev/null; sealgate init --domain a.example --mta sendmail")
    lines = lines_in(told)
    server = box("grep -Ev '^(DAEMON_OPTIONS|FEATURE..no_default_msa)' /etc/mail/sendmail.mc")
    server = server.replace("MAILER_DEFINITIONS", lines.settings + "MAILER_DEFINITIONS")
    client = box("grep -v '^FEATURE(.msp' /etc/mail/submit.mc")
    for name, text in (("sendmail", f"{server}\n{lines.mailers}"), ("submit", f"{client}\n{lines.submit}"),
                       ("gate", re.sub("dnl Put your routes here.*", CLOSED_SMART_HOST, lines.gate))):
        box.write(f"/etc/mail/{name}.mc", text + ANY_LOAD)
    box.write("/etc/systemd/system/sendmail-gate.service", lines.gate_service)
    box("""sealgate cert import --cert alice.crt alice.key
           echo a.example >>/etc/mail/local-host-names; echo 'hosts files' >/etc/mail/service.switch
           printf '127.0.1.2 a.example\\n127.0.1.3 c.example\\n' >>/etc/hosts""")
    box("\n".join(re.findall(r"(?m)^    ((?:systemctl|m4|make) .*)", told)))

    assert "mailer gate" in box("sendmail -bv carol@c.example")
    assert "mailer relay" in box("sendmail -C /etc/mail/gate.cf -oMrESMTP -bv carol@c.example")
    assert "mqueue-gate is empty" in box("sendmail -C /etc/mail/gate.cf -bp")

    # The second daemon cannot deliver this. Its bounce must reach the mailbox.
    box("""echo Text | sendmail -f bob@a.example carol@c.example
           until ls /var/spool/mqueue-gate | grep -q ^qf; do sleep 0.1; done
           until grep -qs '^Action: failed' /var/mail/bob; do
               sendmail -C /etc/mail/gate.cf -OTimeout.queuereturn=now -q; sleep 1
           done""")
    assert "daemon=GATE" in box("journalctl --identifier=sm-gate")
    box.assert_signs(BY_SENDMAIL)
    box.fails("ls /var/spool/postfix")
