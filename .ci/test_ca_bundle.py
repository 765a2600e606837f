"""Imports the national CA bundle of ../shared/cases/containers."""

from tests.rig.cert_learning import Gateway
from tests.rig.command import DONE
from tests.rig.environment import ROOT
from tests.rig.pki.importing import imported, listed

BUNDLE = ROOT.parent / "shared/cases/containers/made/ca-bundle-with-services.p7b"


def test_cas_are_taken_and_the_service_is_passed_over(tmp_path):
    gateway = Gateway(tmp_path, trust=[])

    status, told, warnings = imported(gateway, "--trust", BUNDLE)

    assert (status, warnings) == (DONE, "") and "service Test OCSP Root: left out" in told
    assert [len(listed(gateway, role)) for role in ("root", "intermediate", "peer")] == [1, 1, 0]
