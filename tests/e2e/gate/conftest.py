import pytest


@pytest.fixture
def site(tuned_site):
    """A site with the gate, and with aliases for people at other sites."""
    return tuned_site("a.example", gate=True, postfix="""
virtual_alias_maps = inline:{ team@a.example=bob@b.example, partner@a.example=erin@e.example, \
{all@a.example = bob@b.example, carol@c.example, anna@a.example}, {info@a.example = ida@box.example}, \
{desk@a.example = dave@d.example} }
""")
