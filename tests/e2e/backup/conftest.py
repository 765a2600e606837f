from tests.rig.stores import either  # noqa: F401
