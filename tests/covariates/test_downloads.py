from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest

from covariates import SeriesError, download_index, downloads

INDEX = b"2000 2000\n2000 1 2 3 4 5 6 7 8 9 10 11 12\n-99.9\n"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        status, content, length = self.server.replies.pop()
        self.send_response(status)
        self.send_header("Content-Length", length)
        self.end_headers()
        self.wfile.write(content)


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        address = f"http://127.0.0.1:{server.server_port}/nao.data"
        monkeypatch.setattr(downloads, "ADDRESSES", {"nao": address})
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.setenv("HABITAT_CACHE", str(tmp_path))
        Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def test_an_index_is_fetched_once(server, tmp_path):
    server.replies = [(200, INDEX, len(INDEX))]
    assert download_index("nao").read_bytes() == INDEX
    assert list(tmp_path.iterdir()) == [download_index("nao")]


@pytest.mark.parametrize(
    "reply", [(404, b"", 0), (200, b"<html>", 6), (200, INDEX, 999), (200, INDEX[:20], 20)]
)
def test_a_failure_leaves_nothing_behind(server, tmp_path, reply):
    server.replies = [reply]
    with pytest.raises(SeriesError):
        download_index("nao")
    assert list(tmp_path.iterdir()) == []


def test_offline_there_is_a_remedy(server):
    server.shutdown()
    server.server_close()
    with pytest.raises(SeriesError, match=r"offline.*give its path"):
        download_index("nao")


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(SeriesError, match="Choose from: nao"):
        download_index("noa")
