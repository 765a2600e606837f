"""A CA, run with openssl, that can revoke certificates. A loopback server serves its CRL and OCSP answers."""

import dataclasses
import http.server
import itertools
import socketserver
import sys
import threading
import time

from tests.peers import der, gost
from tests.peers.peer import run
from tests.rig.profiles import GOST, INTL, SM

DAY = 24 * 60 * 60
GENERALIZED_TIME = 0x18
SM2_ID = "distid:1234567812345678"
CRL_POINTS, FRESHEST_CRL = "2.5.29.31", "2.5.29.46"
DOWN = 503, ""


def stamp(offset):
    return time.strftime("%Y%m%d%H%M%SZ", time.gmtime(time.time() + offset))


def _extension(name, value):
    return f"{name} = DER:{value.encode().hex()}\n"


def _uri(url):
    return der.Node(0x86, url if isinstance(url, bytes) else url.encode(), [])


def points(name, *urls):
    """A line of openssl configuration for an extension with distribution points.

    The URLs are kept byte for byte.
    """
    names = der.constructed(0xa0, der.constructed(0xa0, *map(_uri, urls)))
    return _extension(name, der.constructed(der.SEQUENCE, der.constructed(der.SEQUENCE, names)))


def responder_at(url):
    access = der.constructed(der.SEQUENCE, der.oid("1.3.6.1.5.5.7.48.1"), _uri(url))
    return _extension("1.3.6.1.5.5.7.1.1", der.constructed(der.SEQUENCE, access))


def numbered(number, base=None):
    """The lines for a complete CRL, or with a `base` for a delta CRL."""
    delta = "" if base is None else f"2.5.29.27 = critical, DER:{der.integer(base).encode().hex()}\n"
    return _extension("2.5.29.20", der.integer(number)) + delta


def scope(line):
    return f"issuingDistributionPoint = critical, @scope\n[scope]\n{line}"


class Handler(http.server.BaseHTTPRequestHandler):
    """A route gives a body, or a status with its Location."""

    def do_GET(self):
        request = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.hits.append(self.path)
        answer = self.server.routes[self.path](request)
        status, location, body = (200, "", answer) if isinstance(answer, bytes) else (*answer, b"")
        self.send_response(status)
        self.send_header("Location", location)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    do_POST = do_GET

    def log_message(self, *arguments):
        pass


class Server(http.server.ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self, host="127.0.0.1"):
        super().__init__((host, 0), Handler)
        self.routes, self.hits, self.url = {}, [], f"http://{host}:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=(0.01,)).start()

    def server_bind(self):
        """Unlike HTTPServer, does not look up the name of its address."""
        socketserver.TCPServer.server_bind(self)
        self.server_port = self.server_address[1]

    def handle_error(self, request, client_address):
        """A client may give up before its answer."""
        if not isinstance(sys.exc_info()[1], ConnectionError):
            super().handle_error(request, client_address)

    def close(self):
        self.shutdown()
        self.server_close()


class RevokingCa:
    """`signer` has the CA's key and cert. It serves /NAME/crl and /NAME/ocsp."""

    def __init__(self, folder, server, signer, profile=INTL, name="ca"):
        self.folder, self.signer, self.profile, self.name = folder / name, signer, profile, name
        self.url, self.serials, self.entries = f"{server.url}/{name}", itertools.count(0x10), {}
        self.folder.mkdir()
        server.routes[f"/{name}/crl"] = lambda request: self.crl()
        server.routes[f"/{name}/ocsp"] = self.ocsp

    def _openssl(self, *arguments):
        return gost.openssl(*arguments) if self.profile is GOST else run("openssl", *arguments)

    def _signed(self, made, signer):
        return gost.with_peer_signature(made, signer.key) if self.profile is GOST else made

    def _id(self, option="-sigopt"):
        return [option, SM2_ID] if self.profile is SM else []

    def _write(self, name, text):
        (self.folder / name).write_text(text)
        return self.folder / name

    def _index(self):
        self._write("index.attr", "unique_subject = no\n")
        return self._write("index", "".join(
            f"{'R' if revoked else 'V'}\t400101000000Z\t{revoked}\t{serial:02X}\tunknown\t/CN={serial}\n"
            for serial, revoked in self.entries.items()))

    def issue(self, holder, *sources, extensions=None, more=""):
        """Issues a new certificate for the holder's key, which names the sources: "crl", "ocsp".

        `more` holds further lines of extensions.
        """
        serial, pointers = next(self.serials), {"crl": f"crlDistributionPoints = URI:{self.url}/crl",
                                                "ocsp": f"authorityInfoAccess = OCSP;URI:{self.url}/ocsp"}
        lines = [extensions or f"subjectAltName = email:{holder.address}", *map(pointers.get, sources),
                 more]
        public = self._write("public", self._openssl("pkey", "-in", holder.key, "-pubout").decode())
        cert = self.folder / f"{serial}.pem"
        self._openssl("x509", "-new", "-force_pubkey", public, "-subj", f"/CN={self.name} {serial}",
                      "-CA", self.signer.cert, "-CAkey", self.signer.key, "-set_serial", str(serial),
                      "-days", "90", "-extfile", self._write("extensions", "\n".join(lines)), "-out", cert,
                      *self._id())
        cert.write_bytes(self._signed(cert.read_bytes(), self.signer))
        self.entries[serial] = ""
        return dataclasses.replace(holder, cert=cert, root=self.signer.root)

    def revoke(self, holder, reason="keyCompromise"):
        self.entries[int(holder.cert.stem)] = f"200101000000Z,{reason}"

    def crl(self, start=0, end=DAY, extensions=""):
        """The dates are seconds from now."""
        conf = self._write("conf", f"[ca]\ndefault_ca = own\n[own]\ndatabase = {self._index()}\n"
                           f"default_md = default\ncrl_extensions = more\n[more]\n{extensions}\n")
        pem = self._openssl("ca", "-config", conf, "-cert", self.signer.cert, "-keyfile", self.signer.key,
                            "-gencrl", "-crl_lastupdate", stamp(start), "-crl_nextupdate", stamp(end),
                            *self._id())
        return run("openssl", "crl", "-outform", "DER", stdin=self._signed(pem, self.signer))

    def listing(self, holder, reason, extensions, start=0, end=DAY):
        """A CRL that lists only the holder. If `reason` is None, it lists nobody."""
        kept, self.entries = self.entries, {}
        if reason:
            self.revoke(holder, reason)
        crl, self.entries = self.crl(start, end, extensions), kept
        return crl

    def ocsp(self, request, responder=None):
        responder = responder or self.signer
        (self.folder / "request").write_bytes(request)
        self._openssl("ocsp", "-index", self._index(), "-CA", self.signer.cert, "-rsigner", responder.cert,
                      "-rkey", responder.key, "-reqin", self.folder / "request", "-ndays", "1", "-noverify",
                      "-respout", self.folder / "response", *self._id("-rsigopt"))
        response = der.read((self.folder / "response").read_bytes())
        if len(response.parts) > 1:  # a refusal has only a status
            response[1][0][1].octets = self._signed(response[1][0][1].octets, responder)
        return response.encode()

    def sign_again(self, signed):
        """Makes a new RSA signature for a changed CRL or BasicOCSPResponse."""
        signed[2].octets = b"\0" + run("openssl", "dgst", "-sha256", "-sign", self.signer.key,
                                       stdin=signed[0].encode())
        return signed.encode()

    def ocsp_dated(self, request, start, end):
        response = der.read(self.ocsp(request))
        basic = der.read(response[1][0][1].octets)
        single = basic[0][2][0]
        single[2] = der.Node(GENERALIZED_TIME, stamp(start).encode(), [])
        single[3][0] = der.Node(GENERALIZED_TIME, stamp(end).encode(), [])
        response[1][0][1].octets = self.sign_again(basic)
        return response.encode()
