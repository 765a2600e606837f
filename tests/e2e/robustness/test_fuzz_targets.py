"""The fuzz targets without libFuzzer: they still build, and their seeds still reach the deepest code."""

import itertools
import os
import subprocess

import pytest

from tests.fuzz import answer_seeds, text_seeds
from tests.fuzz.key_seeds import KeySeeds
from tests.fuzz.seeds import save
from tests.rig.environment import PATIENCE, SEALGATE


@pytest.fixture
def replay(tmp_path):
    numbers = itertools.count()

    def passes(target, inputs):
        """For each input, whether it passed every check. No input may make the target fail."""
        paths = save(tmp_path / f"{target}{next(numbers)}", inputs)
        done = subprocess.run([SEALGATE.parent / "tests/fuzz" / target, *paths], capture_output=True,
                              env={**os.environ, "FUZZ_KEYS": str(tmp_path / "people")}, timeout=PATIENCE)
        report = done.stderr.decode(errors="replace")
        assert done.returncode == 0, report
        assert paths
        return [f"{path}: passed" in report for path in paths]

    return passes


@pytest.fixture
def keyed(tmp_path, person, peer, server):
    return KeySeeds(tmp_path, person, peer, server)


def test_policy_seeds_are_read_and_a_misspelt_one_is_not(replay):
    *good, bad = replay("policy", [*text_seeds.policies(), b"[gatway]\n"])
    assert all(good) and not bad


def test_rule_finds_an_address_whose_quotes_hold_a_leading_blank(replay):
    assert replay("policy", [f'{text_seeds.GATEWAY}[rule bank]\nto = " bc"@b.example\n'.encode()]) == [True]


def test_only_the_good_alias_tables_are_read_without_a_warning(replay):
    assert replay("aliases", text_seeds.alias_tables()) == [True, True, False]


def test_password_lists_are_read_and_one_with_an_open_quote_is_not(replay):
    *good, bad = replay("csv", text_seeds.tables())
    assert all(good) and not bad


def test_only_the_sound_backups_are_read(replay):
    assert replay("backup", text_seeds.backups()) == [True, True, False, False]


def test_only_the_willing_listener_takes_the_copies(replay):
    willing, *others = replay("smtp", text_seeds.replies())
    assert willing and not any(others)


def test_only_the_honest_subject_stays_as_it_is(replay):
    honest, *forged = replay("subject", text_seeds.subjects())
    assert honest and not any(forged)


def test_only_the_whole_claims_are_read_as_a_stamp(replay):
    whole, *others = replay("stamp", text_seeds.stamps())
    assert whole and not any(others)


def test_mail_seeds_reach_the_canonical_form(replay, keyed):
    assert all(replay("smime", keyed.mails()))
    # Not all pass: some contain a signed part, which must not be changed.
    assert set(replay("smime", text_seeds.mails())) == {True, False}


def test_answer_seeds_are_believed_but_for_the_refusals(replay, world, tmp_path):
    *good, no_stamp, no_status = replay("answers", answer_seeds.answers(world, tmp_path / "people"))
    assert all(good) and not no_stamp and not no_status


def test_key_seeds_are_opened_and_a_cut_one_is_not(replay, keyed):
    seeds = list(keyed.locked_files())
    *good, cut = replay("keys", [*seeds, seeds[-1][:-9]])
    assert all(good) and not cut


@pytest.mark.parametrize("kind", ["long_term_signatures", "envelopes"])
def test_cms_seeds_are_verified_or_decrypted_and_a_cut_one_is_not(replay, keyed, tmp_path, kind):
    seeds = list(getattr(keyed, kind)())
    keyed.save_keys(tmp_path / "people")
    *good, cut = replay("cms", [*seeds, seeds[-1][:-9]])
    assert all(good) and not cut
