from threadpoolctl import threadpool_info, threadpool_limits

import contdefl.scheduling.solve  # noqa: F401 (loads BLAS)
from contdefl.threads import one_thread


def counts():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_tasks_that_overlap_keep_the_limit_until_the_last_has_ended():
    with threadpool_limits(2):
        before, first, second = counts(), one_thread(), one_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert counts() == {1}
        second.__exit__(None, None, None)
        assert counts() == before == {2}
