import functools
import hashlib
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from suitstat import fetch, read_dataset
from suitstat.readers import public
from tests.helpers import assert_same_tables, refusal, run_examples


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A loopback server in place of GitHub. Gives its folder, the paths requested, and statuses to answer first."""
    served, requests, refusals = tmp_path / "served", [], []
    served.mkdir()

    class Handler(SimpleHTTPRequestHandler):
        def do_GET(self):
            self.send_error(refusals.pop(0)) if refusals else super().do_GET()

        def log_request(self, *_):
            requests.append(self.path)

    server = ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=served))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    monkeypatch.setenv("SUITSTAT_MIRROR", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("SUITSTAT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(public, "RETRY_SECONDS", (0, 0))
    yield served, requests, refusals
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


def test_a_busy_server_is_tried_again(pond, mirror):
    mirror[2].extend([503, 429])
    assert (fetch("pond") / "fish.txt").read_bytes() == b"carp"


@pytest.mark.parametrize(("status", "tries"), [("503 Service Unavailable", 3), ("404 Not Found", 1)])
def test_a_lasting_failure_gives_its_status(status, tries, pond, mirror):
    mirror[2].extend([int(status[:3])] * 5)
    assert f"the server answered {status}" in refusal(fetch, "pond")
    assert len(mirror[1]) == tries


def test_the_example_in_the_help_runs(mirror, shared):
    (mirror[0] / public.PUBLIC["baltic"].folder).symlink_to(shared / "data" / "baltic-2022")
    assert run_examples(fetch) > 0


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
