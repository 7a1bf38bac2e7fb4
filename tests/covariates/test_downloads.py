from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from ssl import SSLCertVerificationError
from threading import Thread
from unittest.mock import Mock
from urllib.error import URLError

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


def test_the_copy_is_made_in_the_cache_itself_so_that_it_inherits_its_permissions(
    server, tmp_path, monkeypatch
):
    server.replies, folders, replace = [(200, INDEX, len(INDEX))], [], Path.replace
    monkeypatch.setattr(Path, "replace", lambda a, b: folders.append(a.parent) or replace(a, b))
    download_index("nao")
    assert folders == [tmp_path]


def test_a_copy_that_another_run_has_just_fetched_and_holds_open(server, tmp_path, monkeypatch):
    def lose_the_race(draft, path):
        path.write_bytes(INDEX)
        raise PermissionError(13, "Access is denied")

    server.replies = [(200, INDEX, len(INDEX))]
    monkeypatch.setattr(Path, "replace", lose_the_race)
    assert [download_index("nao")] == list(tmp_path.iterdir())


def test_a_mac_without_certificates_is_told_how_to_get_them(monkeypatch):
    monkeypatch.setattr(
        downloads, "urlopen", Mock(side_effect=URLError(SSLCertVerificationError()))
    )
    monkeypatch.setattr(downloads, "sys", Mock(platform="darwin"))
    with pytest.raises(SeriesError, match="Install Certificates"):
        download_index("nao")
