import gzip
import http.server
import io
import tarfile
import threading

import pytest
import scipy.io

import kbench
from kbench.formats import collection

MTX = b"%%MatrixMarket matrix array real general\n2 1\n3\n4\n"


def archive():
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as tar:
        for name in ("tiny/tiny.mtx", "tiny/tiny_b.mtx"):
            entry = tarfile.TarInfo(name)
            entry.size = len(MTX)
            tar.addfile(entry, io.BytesIO(MTX))
    return buffer.getvalue()


@pytest.fixture
def site(here, monkeypatch):
    """A loopback server. `script` says how it answers each request before it starts to behave."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests.append(self.path)
            behaviour = server.script.pop(0) if server.script else "serve"
            if behaviour == "stall":
                released.wait(5)
                return
            body = b"<html>Please log in</html>" if behaviour == "page" else archive()
            self.send_response(behaviour if isinstance(behaviour, int) else 200)
            self.send_header("Content-Length", str(len(body)))
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            self.wfile.write(body[:40] if behaviour == "cut" else body)

        def log_message(self, *arguments):
            pass

    released, server = threading.Event(), http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.requests, server.script = [], []
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("KBENCH_SUITESPARSE_URL", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("KBENCH_DATA", raising=False)
    monkeypatch.setattr(collection, "cache_folder", lambda: here / "cache")
    monkeypatch.setattr(collection, "RETRY_WAITS", (0, 0))
    monkeypatch.setattr(collection, "TIMEOUT_SECONDS", 0.5)
    yield server
    released.set()
    server.shutdown()
    server.server_close()


def test_a_matrix_is_downloaded_once(site):
    for _ in range(2):
        assert kbench.generate("suitesparse", id="Test/tiny").b.tolist() == [3, 4]
    assert site.requests == ["/MM/Test/tiny.tar.gz"]


@pytest.mark.parametrize("fault", [503, 302, "cut", "stall", "page"])
def test_a_passing_fault_or_a_redirect_is_overcome(site, fault):
    site.script = [fault]
    assert kbench.generate("suitesparse", id="Test/tiny").m == 2
    assert len(site.requests) == 2


@pytest.mark.parametrize(
    ("fault", "message"),
    [(404, "not in the collection"), (500, "HTTP 500"), ("cut", "could not be downloaded"), ("page", "cannot be read")],
)
def test_a_failed_download_leaves_no_file_and_says_what_to_fetch(site, here, fault, message):
    site.script = [fault] * 3
    with pytest.raises(
        ValueError, match=f"{message}.*fetch http://127.0.0.1.*/MM/Test/tiny.tar.gz and save it as .*cache"
    ):
        kbench.generate("suitesparse", id="Test/tiny")
    assert not [path for path in here.rglob("*") if path.is_file()]


def test_a_local_copy_is_used_without_a_request(site, write, here, monkeypatch):
    write("data/tiny.mtx", MTX)
    write("data/tiny_b.mtx", MTX.replace(b"4", b"5"))
    monkeypatch.setenv("KBENCH_DATA", str(here / "data"))
    config = {"problem": {"generator": "suitesparse", "id": "Test/tiny"}, "solvers": "lsqr", "stop": {"max_iter": 3}}
    assert kbench.run(config, jobs=0, report=False)["final"].item() == pytest.approx(3 / 5 / 34**0.5)
    assert site.requests == []


def test_an_optional_config_in_a_folder_is_skipped_without_a_request(site, cli):
    assert "table6-celegans was skipped" in cli("run", "nearly-singular", "--dry-run").output
    assert site.requests == []


@pytest.mark.parametrize("identifier", ["ash219", "../x", "HB/../../x", "HB/a b"])
def test_an_id_cannot_name_another_path(site, identifier):
    with pytest.raises(ValueError, match="expected Group/Name"):
        kbench.generate("suitesparse", id=identifier)


def declaring(name, file):
    text = MTX.replace(b"\n", f"\n% name: {name}\n".encode(), 1)
    buffer = io.BytesIO()
    if file.endswith(".mat"):
        scipy.io.savemat(buffer, {"Problem": {"name": name, "A": [[3.0], [4.0]]}})
    elif file.endswith(".tar.gz"):
        text = f"{name}; 1999; ed: A |1\n".encode()
        with tarfile.open(fileobj=buffer, mode="w:gz") as tar:
            entry = tarfile.TarInfo("tiny/tiny.rb")
            entry.size = len(text)
            tar.addfile(entry, io.BytesIO(text))
    return buffer.getvalue() or (gzip.compress(text) if file.endswith(".gz") else text)


@pytest.mark.parametrize("file", ["tiny.mtx", "tiny/tiny.mtx", "tiny.mtx.gz", "tiny.mat", "tiny.tar.gz"])
def test_a_namesake_from_another_group_is_passed_over(site, write, here, monkeypatch, file):
    path = write(f"data/{file}", declaring("Other/tiny", file))
    monkeypatch.setenv("KBENCH_DATA", str(here / "data"))
    assert collection.find_in_collection("other/tiny", offline=True) == path
    with pytest.raises(ValueError, match=f"{file} was passed over, as it is Other/tiny"):
        collection.find_in_collection("Test/tiny", offline=True)
    assert collection.find_in_collection("Test/tiny", offline=False).is_relative_to(here / "cache")


def test_a_file_without_a_name_must_have_the_listed_shape(site, write, here, monkeypatch):
    path = write("data/tiny.mtx", MTX)
    write("data/files/ssstats.csv", "2\ndate\nOther,tiny,2,1,2\nTest,tiny,5,5,9\n")
    monkeypatch.setenv("KBENCH_DATA", str(here / "data"))
    assert collection.find_in_collection("Other/tiny", offline=True) == path
    with pytest.raises(ValueError, match="it is 2 x 1, not 5 x 5"):
        collection.find_in_collection("Test/tiny", offline=True)
