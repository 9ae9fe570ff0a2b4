import functools
import hashlib
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from suitstat import fetch, read_dataset
from suitstat.readers import public
from tests.helpers import assert_same_tables, refusal


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A loopback server in place of GitHub. Gives the folder that it serves and the paths requested."""
    served, requests = tmp_path / "served", []
    served.mkdir()

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            requests.append(self.path)

    server = ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=served))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    monkeypatch.setenv("SUITSTAT_MIRROR", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("SUITSTAT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield served, requests
    server.shutdown()
    server.server_close()


@pytest.fixture
def pond(mirror, monkeypatch):
    (mirror[0] / "Pond").mkdir()
    (mirror[0] / "Pond" / "fish.txt").write_bytes(b"carp")
    sums = {"fish.txt": hashlib.sha256(b"carp").hexdigest()}
    monkeypatch.setitem(public.PUBLIC, "pond", public.PublicData("A pond", "Pond", sums))
    return mirror[0] / "Pond" / "fish.txt"


def test_a_file_is_downloaded_once_and_again_if_damaged(pond, mirror, capsys):
    cached = fetch("pond") / "fish.txt"
    fetch("pond")
    assert mirror[1] == ["/Pond/fish.txt"]
    assert capsys.readouterr().err.count("fish.txt") == 0
    cached.write_text("pike")
    assert (fetch("pond", progress=True) / "fish.txt").read_bytes() == b"carp"
    assert "fish.txt" in capsys.readouterr().err


def test_a_changed_file_is_not_kept(pond, tmp_path):
    pond.write_text("pike")
    assert "SHA-256 is not the pinned one" in refusal(fetch, "pond")
    assert not (tmp_path / "cache" / "pond" / "fish.txt").exists()


def test_following_the_offline_message_works(pond, tmp_path, command):
    pond.unlink()
    outcome = command("fetch", "pond")
    folder = tmp_path / "cache" / "pond"
    assert outcome.status == 2
    assert "/Pond/fish.txt" in outcome.err
    assert str(folder) in outcome.err
    (folder / "fish.txt").write_bytes(b"carp")
    assert command("fetch", "pond").status == 0


@pytest.mark.parametrize(("name", "local"), [("north-sea", "north-sea-2020"), ("baltic", "baltic-2022")])
def test_the_pinned_sums_are_those_of_the_published_runs(name, local, mirror, shared, key_run):
    (mirror[0] / public.PUBLIC[name].folder).symlink_to(shared / "data" / local)
    assert_same_tables(read_dataset(name), key_run(local))
