"""Makes the content of backups with Python's tarfile, also such as `sealgate backup` would never write."""

import io
import tarfile


def member(name, content=b"", kind=tarfile.REGTYPE, comment=None, **fields):
    info = tarfile.TarInfo(str(name))
    info.type, info.size, info.mode = kind, len(content), 0o755 if kind == tarfile.DIRTYPE else 0o644
    info.pax_headers = {"comment": comment} if comment else {}
    for field, value in fields.items():
        setattr(info, field, value)
    return info, content


def manifest(**changes):
    lines = {"format": "1", "created": "2027-01-01T00:00:00Z", "host": "mx", "policy": "/etc/policy",
             "state": "/state", "store": "/state/store.sqlite", **changes}
    text = "".join(f"{key}={value}\n" for key, value in lines.items())
    return member("sealgate-backup/manifest", text.encode())


def tar(members):
    """Without the padding that tarfile adds after the two blocks that mark the end."""
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w", format=tarfile.PAX_FORMAT) as archive:
        for info, content in members:
            archive.addfile(info, io.BytesIO(content))
        size = archive.offset
    return out.getvalue()[:size + 1024]
