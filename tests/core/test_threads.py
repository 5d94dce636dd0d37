from threadpoolctl import threadpool_info, threadpool_limits

import analysis
from tests import simulated


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_a_fit_runs_on_one_thread_and_gives_the_others_back():
    seen = []

    class Watching(type(analysis.model("naive"))):
        def estimate(self, data):
            seen.append(blas_threads())
            return super().estimate(data)

    with threadpool_limits(2, "blas"):
        before = blas_threads()
        Watching().fit(simulated.experience())
        assert blas_threads() == before
    assert seen == [{1} if before else set()]
