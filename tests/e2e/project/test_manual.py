"""The manual's example policies load, its links work, and the program has the messages that it quotes."""

import functools
import re
import shutil

import pytest

from tests.rig.command import WRONG_CALL, fails, run, sealgate
from tests.rig.environment import ROOT, SEALGATE
from tests.rig.mail import ALICE, BOB, section
from tests.rig.profiles import GOST

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*/*.md"))]


def blocks(page):
    return re.findall(r"(?ms)^```(\w*)\n(.*?)^```", page.read_text())


EXAMPLES = {f"{page.stem}-{number}": text for page in PAGES
            for number, (language, text) in enumerate(blocks(page)) if language == "ini"}


def install(example, folder, person):
    """Writes the example, with a file of the right kind under each name that it gives."""
    alice = person(ALICE)
    if "[gateway]" not in example:
        example = section("gateway", local_domains="a.example", trust="trust", gate="127.0.0.1:10028",
                          reinject="127.0.0.1:10026") + example
    example = example.replace("[gateway]", "[gateway]\nstate = state").replace(" /etc/sealgate/", " ")
    example = re.sub(r"(?m)^aliases = .*/etc/.*", "aliases = virtual", example)
    (folder / "virtual").write_text("office@a.example alice@a.example\n")
    for name in ("identities", "peers", "trust", "crls"):
        (folder / name).mkdir()
    shutil.copy(alice.root, folder / "trust")
    shutil.copy(person("archive@a.example").cert, folder / "archive.crt")
    for kind, keys in re.findall(r"(?ms)^\[(\w+)(.*?)(?=^\[|\Z)", example):
        cert = {"identity": alice.cert, "peer": person(BOB).cert}.get(kind, alice.root).read_text()
        for key, name in re.findall(r"(?m)^(key|cert|ca|\w+_file) = (?:credential:)?(\S+)", keys):
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).touch(0o600)
            (folder / name).write_text({"key": alice.key.read_text() + cert, "key_file": "5a" * 32}
                                       .get(key, "sesame" if "password" in key else cert))
    (folder / "sealgate.conf").write_text(example.replace("postgresql://sealgate@db.a.example",
                                                          "postgresql://sealgate@%2Fnowhere"))
    return folder / "sealgate.conf"


@pytest.mark.parametrize("example", EXAMPLES.values(), ids=EXAMPLES)
def test_policy_example_passes_the_check(example, person, tmp_path, monkeypatch):
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))

    assert b": ok: " in sealgate("check", "-c", install(example, tmp_path, person))


def test_recipes_in_their_order_do_not_hide_each_other(person, tmp_path):
    together = "".join(text for name, text in EXAMPLES.items() if name.startswith("recipes"))

    done = run("check", "-c", install(together, tmp_path, person))

    assert b": ok: 8 rules" in done.stdout and not re.search(rb"never match|comes first", done.stderr)


def test_faulty_example_would_be_noticed(person, tmp_path):
    assert "encrpyt" in fails(WRONG_CALL, "check", "-c",
                              install("[rule all]\nencrpyt = no", tmp_path, person))


def test_no_policy_example_escapes_for_want_of_its_label():
    unlabelled = [text for page in PAGES for language, text in blocks(page) if language != "ini"]

    assert len(EXAMPLES) > 10
    assert [text for text in unlabelled
            if re.search(r"(?m)^\[(gateway|rule|identity|peer|trust|secret|directory)\b", text)] == []


@pytest.mark.parametrize("recipe, options, outcome", [
    ("[rule people]", ["--from", "anna@a.example", "--to", BOB], "no identity"),
    ("[rule machines]", ["--from", "root@a.example", "--to", BOB], "pass"),
    ("[rule bank]", ["--from", ALICE, "--to", "bob@bank.example"], "gost28147"),
    ("[identity domain]", ["--from", "anna@a.example", "--to", "anyone@partner.example"], "sign+encrypt"),
    ("[rule on-request]", ["--from", ALICE, "--to", BOB, "--subject", "[Secure] Pay"], "requires encryption"),
])
def test_recipe_does_what_it_says(recipe, options, outcome, person, tmp_path):
    [example] = [text for name, text in EXAMPLES.items() if name.startswith("recipes") and recipe in text]
    gateway = section("gateway", local_domains="a.example", identities="identities", trust="trust")
    policy = install(gateway + example, tmp_path, person)
    author, partner = person(ALICE, GOST), person("bob@bank.example", GOST)
    for arguments in (["--trust", author.root], [partner.cert], ["--cert", author.cert, author.key]):
        sealgate("cert", "import", "-c", policy, *arguments)

    told = run("explain", "-c", policy, *options)
    assert outcome in (told.stdout + told.stderr).decode()


@functools.cache
def anchors(page):
    titles = re.findall(r"(?m)^#+ (.*)", re.sub(r"(?ms)^```.*?^```", "", page.read_text()))
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def test_every_link_leads_to_its_page_and_section():
    def is_sound(page, name, anchor):
        target = page.parent / name if name else page
        return target.exists() and (not anchor or anchor in anchors(target))

    links = [(page, *link) for page in PAGES
             for link in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text())]

    assert [link for link in links if not is_sound(*link)] == []
    assert {str(page.relative_to(ROOT)) for page in PAGES[1:]} <= {
        name for page, name, _ in links if page == PAGES[0]}


def test_troubleshooting_quotes_messages_that_the_program_has():
    program = SEALGATE.read_bytes()
    page = (ROOT / "docs/guide/troubleshooting.md").read_text()
    tables = re.findall(r"(?m)^\| Message \|.*\n((?:.+\n)+)", page)
    quoted = [text for table in tables for cell in re.findall(r"(?m)^\| (.*?) \|", table)
              for text in re.findall(r"`(.*?)`", cell)]
    put_together = {"rule=-", "mode=observe", "smime=fail", "sealgate check", "explain",
                    "No such file or directory",
                    "No space left on device"}

    assert len(quoted) > 30
    assert [text for text in set(quoted) - put_together
            if not all(piece.strip().encode() in program for piece in text.split("…"))] == []
