"""However a computation's errands are shared out, and whatever is lost on the way, its result is the same."""

import pickle
import random

from hypothesis import given
from hypothesis import strategies as st

from contdefl.errands import Crew, Shared, announce, call_of, complete, errand, together
from contdefl.scheduling import stints


async def tree(seed, depth):
    """Its result shows the order in which its coroutines went on."""
    rng, diary = random.Random(seed), []

    async def member(name):
        for _ in range(rng.randrange(3)):
            nested = (tree, rng.random(), depth - 1) if depth else (abs, rng.randrange(-9, 0))
            diary.append((name, await errand(rng.random(), *nested)))

    later = announce(rng.random(), tree, seed + 1, 0) if depth else None
    await together(member(name) for name in range(rng.randrange(4)))
    return diary, later and await later()


def on_a_cluster(call, rng):
    """Each stint has a grain of its own, and a paused computation is often lost."""
    history = {}
    stint = stints.begin(pickle.dumps((call, history, rng.random())))
    while not isinstance(stint, stints.Ended):
        if isinstance(stint, stints.Lost):
            stint = stints.begin(pickle.dumps((call, history, rng.random())))
            continue
        history[stint.wave] = [on_a_cluster(bundle, rng) for bundle in stint.bundles]
        paused = pickle.loads(pickle.dumps(stint)) if rng.random() < 0.3 else stint
        stint = stints.resume(pickle.dumps((history[stint.wave], rng.random())), paused)
    return stint.result


@given(st.integers(0, 10**6), st.randoms(use_true_random=False))
def test_the_result_does_not_depend_on_the_sharing(seed, rng):
    assert on_a_cluster(call_of(tree, seed, 2), random.Random(rng.random())) == complete(tree(seed, 2))


async def fan(works):
    return await together(errand(work, abs, -k) for k, work in enumerate(works))


def test_errands_are_bundled_by_their_work_and_small_waves_stay_at_home():
    def bundles(works, grain):
        stint = stints.begin(pickle.dumps((call_of(fan, works), {}, grain)))
        return [len(pickle.loads(each)[1][0]) for each in getattr(stint, "bundles", ())]

    assert bundles([0.3] * 7 + [5], grain=1) == [3, 3, 1, 1]
    assert bundles([5, 0.01], grain=1) == bundles([0.01] * 5, grain=0.01) == []


def test_an_errand_cannot_change_its_arguments():
    async def meddle():
        numbers = [1]
        await errand(0, list.append, numbers, 2)
        return numbers

    assert complete(meddle()) == [1]


def test_a_shared_result_is_worked_out_once_and_a_crew_takes_late_members():
    crew, calls = Crew(), []

    async def dear():
        calls.append(1)
        return await errand(0, abs, -await errand(0, abs, -3))

    async def first(shared):
        crew.add(shared.result())
        return 2 * await shared.result()

    crew.add(first(Shared(dear)))
    assert (complete(crew.finish()), calls) == ([6, 3], [1])
