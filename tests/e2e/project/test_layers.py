"""The sources keep to the layers, the check notices when they do not, and the manual names every folder."""

import re

import pytest

from tests import layers
from tests.rig.environment import ROOT


def test_sources_keep_to_the_layers():
    sources = layers.read_sources(ROOT)

    assert set(map(layers.folder_of, sources)) == set(layers.LEVEL_OF)
    assert layers.problems(sources) == []


@pytest.mark.parametrize("sources, problem", [
    ({"base/a.c": '#include "asn/reader.h"'}, "higher layer"),
    ({"milter/gateway/a.c": '#include "milter/daemon/server.h"'}, "higher layer"),
    ({"milter/monitor/a.h": '  #  include <milter/mta/listener.h>'}, "higher layer"),
    ({"pki/cert/a.c": '#include "../trust/trust.h"'}, "from the root"),
    ({"pki/cert/a.c": '#include "cert.h"'}, "from the root"),
    ({"cli/main.c": '#include "tests/unit/pki/fixture.h"'}, "from the root"),
    ({"pki/new/a.c": ""}, "has no level"),
    ({"smime/mime/a.c": '#include "smime/mime/b.h"', "smime/mime/b.h": '#include "smime/mime/c.h"',
      "smime/mime/c.c": '#include "smime/mime/a.h"'}, "include each other"),
    ({f"config/{number}.c": "" for number in range(25)}, "25 sources"),
])
def test_broken_layer_is_noticed(sources, problem):
    [found] = layers.problems(sources)

    assert problem in found


def test_architecture_page_lists_the_folders_in_their_order():
    page = (ROOT / "docs/internals/architecture.md").read_text()
    listed = [folder for cell in re.findall(r"(?m)^\| (`.*?/`) \|", page)
              for folder in re.findall(r"`(.*?)/`", cell)]

    assert listed == [folder for folder in layers.LEVEL_OF if not folder.startswith("crypto/")]
