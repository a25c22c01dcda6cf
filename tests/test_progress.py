import queue

from kbench.cli import console


def test_redirected_output_gets_lines_even_during_one_run(monkeypatch):
    lines = queue.Queue()
    monkeypatch.setattr(console, "SECONDS_BETWEEN_LINES", 0.001)
    monkeypatch.setattr(console.click, "echo", lambda line, err: lines.put((line, err)))

    def outcomes():
        for done in range(2):
            while lines.get(timeout=60) != (f"sweep: {done} of 2 runs done", True):
                pass
            yield done

    assert list(console.progress_bar("sweep")(outcomes(), 2)) == [0, 1]
