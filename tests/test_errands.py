"""However a computation's errands are shared out, and whatever is lost on the way, its result is the same."""

import pickle
import random
from math import inf

import pytest
from hypothesis import given
from hypothesis import strategies as st

from contdefl.errands import Crew, Shared, announce, call_of, complete, errand, result_of, together
from contdefl.scheduling import resumable
from contdefl.scheduling.resumable import Sharing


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
    """Each task has a grain and room of its own, and a paused computation is often lost."""

    def sharing():
        return Sharing(rng.random(), rng.choice([300, 1000, inf]))

    history = {}
    outcome = resumable.begin(pickle.dumps((call, history, sharing())))
    while not isinstance(outcome, resumable.Ended):
        if isinstance(outcome, resumable.Lost):
            outcome = resumable.begin(pickle.dumps((call, history, sharing())))
            continue
        history[outcome.wave] = [on_a_cluster(bundle, rng) for bundle in outcome.bundles]
        paused = pickle.loads(pickle.dumps(outcome)) if rng.random() < 0.3 else outcome
        outcome = resumable.resume(pickle.dumps((outcome.wave, history[outcome.wave], sharing())), paused)
    return outcome.result


@given(st.integers(0, 10**6), st.randoms(use_true_random=False))
def test_the_result_does_not_depend_on_the_sharing(seed, rng):
    assert on_a_cluster(call_of(tree, seed, 2), random.Random(rng.random())) == complete(tree(seed, 2))


async def fan(works):
    return await together(errand(work, abs, -k) for k, work in enumerate(works))


def test_errands_are_bundled_by_their_work_and_small_waves_stay_at_home():
    def bundles(works, grain):
        outcome = resumable.begin(pickle.dumps((call_of(fan, works), {}, Sharing(grain, inf))))
        return [len(pickle.loads(each)[1][0]) for each in getattr(outcome, "bundles", ())]

    assert bundles([0.3] * 7 + [5], grain=1) == [3, 3, 1, 1]
    assert bundles([5, 0.01], grain=1) == bundles([0.01] * 5, grain=0.01) == []


async def bulky(waves):
    for _ in range(waves):
        await together(errand(1, bytes, 10_000, answer_bytes=10_000) for _ in range(2))


@pytest.mark.parametrize(("room", "shared"), [(15_000, 0), (25_000, 1), (70_000, 3), (inf, 5)])
def test_waves_stay_at_home_once_their_answers_would_fill_the_drivers_room(room, shared):
    outcome, waves = resumable.begin(pickle.dumps((call_of(bulky, 5), {}, Sharing(1, room)))), 0
    while isinstance(outcome, resumable.Paused):
        results = [complete(result_of(bundle)) for bundle in outcome.bundles]
        outcome, waves = (
            resumable.resume(pickle.dumps((outcome.wave, results, Sharing(1, room))), outcome),
            waves + 1,
        )
    assert (type(outcome), waves) == (resumable.Ended, shared)


def test_answers_are_given_only_to_the_wave_that_asked():
    paused = resumable.begin(pickle.dumps((call_of(bulky, 1), {}, Sharing(1, inf))))
    orders = pickle.dumps((paused.wave + 1, [], Sharing(1, inf)))
    for before in (paused, resumable.Lost(), resumable.Ended(None)):
        assert isinstance(resumable.resume(orders, before), resumable.Lost)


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
