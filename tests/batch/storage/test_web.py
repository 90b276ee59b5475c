"""Signed URLs, on a server that these tests start on loopback."""

import http.server
import threading

import pytest

import gpucat
from tests import command
from tests.pictures import contents, write_png

pytest.importorskip("aiohttp")
SECRET = "s3cr3t"


@pytest.fixture
def address(tmp_path):
    picture = write_png(tmp_path / "a.png").read_bytes()

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_HEAD(self):
            self.send_response(200 if SECRET in self.path and "gone" not in self.path else 403)
            self.send_header("Content-Length", str(len(picture)))
            self.end_headers()

        def do_GET(self):
            if "flaky" in self.path:
                self.send_error(500)
            else:
                self.do_HEAD()
                self.wfile.write(picture)

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_no_query_reaches_a_name_the_journal_or_the_report(address, tmp_path):
    urls = [
        f"{address}/shoot/{name}.png?Credential=a/b/{SECRET}&odd='{SECRET}'/" for name in ("photo", "gone", "flaky")
    ]
    result = command.gpucat("convert", *urls, "-o", tmp_path / "out", "--from", "A", "--json", status=1)
    assert list(contents(tmp_path / "out")) == ["photo.png"]
    everything = result.stdout + result.stderr + (tmp_path / "out/.gpucat-journal.jsonl").read_text()
    assert "flaky.png" in everything
    assert SECRET not in everything


def test_urls_that_differ_only_in_their_query_collide(address, tmp_path):
    report = gpucat.convert([f"{address}/get.png?id={n}&key={SECRET}" for n in (1, 2)], tmp_path / "out", "A")
    assert [result.error.split(";")[0] for result in report] == [
        f"{address}/get.png would be written to the same output"
    ] * 2
