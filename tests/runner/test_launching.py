from kbench.runner import launching


def test_an_early_worker_is_taken_by_the_pool_or_else_ended():
    with launching.workers_early(1):
        (unused,) = launching._started_early
    assert unused.returncode is not None
    with launching.workers_early(1):
        (early,) = launching._started_early
        taken = launching.start_worker()
    with taken:
        assert taken is early and taken.poll() is None
        taken.kill()
