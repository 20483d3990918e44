"""What a sweep says of a cluster that has no workers."""

import pytest
from distributed import Client

from contdefl.errors import RunError
from contdefl.scheduling.clusters.base import CallersClient
from contdefl.scheduling.tasks import Tasks
from contdefl.scheduling.watch import Watch
from tests.scheduling.processes import wait_for


def said_before_giving_up(client):
    cluster, said = CallersClient(client), []
    cluster.patience = 0.2
    with pytest.raises(RunError, match=r"Gave up after 0\.2 s with no workers"):
        wait_for(Watch(cluster, Tasks(client), said.append).look)
    return [notice.partition(" Waiting up to")[0] for notice in said]


def test_a_worker_that_came_and_went_unseen_was_lost_and_is_not_still_to_come(processes):
    address = processes.cluster(workers=0)
    with Client(address, set_as_default=False) as client:
        assert said_before_giving_up(client) == ["No workers have connected yet."]
        worker = processes.worker(address)
        client.wait_for_workers(1)
        worker.kill()
        wait_for(lambda: not client.nthreads())
        assert said_before_giving_up(client) == ["No workers are left."]
