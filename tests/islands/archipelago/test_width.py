"""`parallel` and `order`: overlapping broods."""

import random

import numpy as np
import pytest

import islands
from islands.archipelago.coordinator import Coordinator
from islands.archipelago.pipeline import epochs_in_turn
from islands.execution import auto_switch
from islands.jobs.run import Run
from islands.study.setup import read_run
from tests.simulated import in_turn, outcome, problem, simulated

ORDINARY = {"lead": 0, "evaluations": 500}


def busy_share(setup, size, sigma):
    _, executor = simulated(setup, size, 0.2, sigma=sigma)
    return executor.busy_seconds / (size * executor.now)


def counting(calls, fails_at=None):
    def evaluate(x):
        if len(calls) == fails_at:
            raise KeyboardInterrupt
        calls.append(tuple(x))
        return x[0], 1 - x[0] + x[1] ** 2

    return islands.Problem(evaluate, [0, -1], 1, "a,b", vectorised=False)


@pytest.mark.parametrize(
    "settings", [{"evaluations": 48, "islands": 2}, ORDINARY, ORDINARY | {"algorithms": "nsga2,moead"}]
)
def test_one_seed_and_one_width_give_one_front_on_any_cpus(settings):
    setup = read_run(problem(vectorised=settings is ORDINARY), parallel=12, **settings)
    expected = in_turn(setup)
    assert expected[0]
    assert sum(expected[1]) == settings["evaluations"]
    for size, row_seconds in ((1, 0.2), (30, 0.2), (3, 1e-6)):
        assert outcome(simulated(setup, size, row_seconds, 0.1, 0.1, sigma=1)[0].coordinator) == expected


def test_the_broods_widen_and_the_populations_do_not():
    def open_and_sizes(**more):
        search = islands.Search(problem(False), evaluations=30_000, **more)
        return len(search.ask()), [island.size for island in search._trials.run.setup.archipelago.islands]

    usual_count, sizes = open_and_sizes()
    assert usual_count == sum(sizes)
    count, wide_sizes = open_and_sizes(parallel=200)
    assert (200 < count < 500, set(wide_sizes)) == (True, set(sizes))


def test_only_the_order_of_arrival_keeps_workers_busy_when_times_vary_widely():
    settings = {"evaluations": 1500, "lead": 0, "parallel": 16}
    assert busy_share(read_run(counting([]), **settings), 16, sigma=1) < 0.7
    assert busy_share(read_run(counting([]), **settings, order="arrival"), 16, sigma=1) > 0.88


def test_a_trial_that_stays_out_holds_nobody_up():
    search = islands.Search(counting([]), **ORDINARY, parallel=8, order="arrival")
    stuck, *_ = search.ask()
    told = 0
    while others := [trial for trial in search.open_trials if trial.id != stuck.id]:
        search.tell(others[0].id, [others[0].design[0], 1 - others[0].design[0]])
        told += 1
    assert told > 400  # all others, but for repeats
    search.tell(stuck.id, [-1, -1])
    assert search.is_over
    assert search.result().front["a"].to_pylist() == [-1]
    assert "the seed alone does not give this front" in search.result().summary["notices"][0]


@pytest.mark.usefixtures("brief_surrogate")
@pytest.mark.parametrize("settings", [{"evaluations": 90}, ORDINARY])
def test_a_saved_order_of_arrival_is_replayed(tmp_path, settings):
    def told_at_random(saves):
        search = islands.Search(counting([]), **settings, parallel=8, order="arrival")
        draws = random.Random(1)
        while not search.is_over:
            trial = draws.choice(sorted(search.open_trials, key=lambda trial: trial.id))
            search.tell(trial.id, [trial.design[0], 1 - trial.design[0] + trial.design[1] ** 2])
            if draws.random() < 6 / settings["evaluations"] and saves:
                search.save(tmp_path)
                search = islands.Search.load(tmp_path, system=counting([]))
        return search.result().front

    assert told_at_random(saves=True) == told_at_random(saves=False)


def test_the_kept_evaluations_alone_replay_a_whole_run_by_arrival():
    setup = read_run(problem(False), **ORDINARY, parallel=16, order="arrival")
    first, _ = simulated(setup, 16, 0.2, sigma=1)
    assert outcome(first.coordinator) != outcome(simulated(setup, 15, 0.2, sigma=1)[0].coordinator)
    again = Run(setup)
    again.ledger.add(list(first.ledger))
    list(again.steps())
    assert (outcome(again.coordinator), again.ledger.count) == (outcome(first.coordinator), first.ledger.count)


@pytest.mark.usefixtures("brief_surrogate")
@pytest.mark.parametrize("settings", [{"evaluations": 100}, ORDINARY])
def test_a_wide_run_resumes_to_its_front_and_pays_for_nothing_twice(tmp_path, settings):
    settings = settings | {"parallel": 10, "backend": "inline"}
    whole, calls = [], []
    expected = islands.run(counting(whole), **settings).front
    with pytest.raises(KeyboardInterrupt):
        islands.run(counting(calls, fails_at=70), out=tmp_path, **settings)
    assert islands.resume(tmp_path, system=counting(calls)).front == expected
    assert len(set(calls) - set(whole)) == 0
    assert len(calls) - len(whole) <= 5  # with which `resume` sees that the function is the same


def test_equalities_are_met_in_any_order():
    def sphere(x):
        return np.square(x).sum() - 1

    ball = islands.Problem(lambda x: -x[:2], [0] * 3, 1, "a,b", equalities=sphere, vectorised=False)
    setup = read_run(ball, algorithms="relaxed", population=20, evaluations=1500, parallel=16, order="arrival")
    assert len(simulated(setup, 16, 0.2, sigma=1)[0].sample()) > 30


def test_quick_failures_do_not_end_a_run_whose_successes_are_still_out():
    search = islands.Search(counting([]), **ORDINARY, parallel=30, order="arrival")
    for _ in range(300):
        search.tell(search.open_trials[-1].id, None)
    assert not search.is_over
    hopeless = islands.Problem(lambda x: None, [0], 1, "a,b", vectorised=False)
    run = Coordinator(read_run(hopeless, **ORDINARY, parallel=30).archipelago, may_give_up=True)
    list(epochs_in_turn(run))
    assert (run.ended_by, run.evaluations < 200) == ("failures", True)


def test_auto_is_stored_as_a_number_that_leaves_some_rounds(command, tmp_path):
    assert read_run(problem(False), parallel="auto", cpus=12, cpus_per_evaluation=2).settings.parallel == 6
    setup = read_run(problem(False), parallel="auto", cpus=500, evaluations=200)
    assert (setup.settings.parallel, "So parallel is 25" in setup.notices[0]) == (25, True)
    command("run", "zdt1", "--parallel", "auto", "--backend", "inline", "--evaluations", 300, "--out", tmp_path)
    assert islands.load(tmp_path).summary["settings"]["parallel"] == 1
    assert command("run", "zdt1", "--parallel", "many").exit_code == 2


def test_what_has_no_effect_is_named():
    assert "do not apply to moead:" in read_run(problem(False), algorithms="moead,nsga2", parallel=8).notices[0]
    assert "lead has no effect" in read_run(problem(False), algorithms="nsga2", lead=0.5).notices[0]
    assert "about 2 rounds" in read_run(problem(False), evaluations=200, parallel=100).notices[0]
    with pytest.raises(islands.InputError, match="--order arrival does not apply"):
        islands.compare(problem(False), order="arrival")


def test_a_variant_with_its_own_ask_is_not_overlapped():
    class Own(islands.algorithm_named("nsga2")):
        def ask(self):
            return self.breed(self.size)

    assert (islands.algorithm_named("nsga2").overlaps, Own.overlaps) == (True, False)


@pytest.mark.parametrize(("settings", "actors"), [({}, 4), ({"parallel": 20}, 20), ({"parallel": 900}, 200)])
def test_only_as_many_cpus_are_asked_for_as_can_work(settings, actors):
    assert Run(read_run(problem(False), evaluations=200, **settings)).demand().actors == actors


def test_the_flag_is_named_while_the_first_evaluation_still_runs(command, monkeypatch, caplog):
    monkeypatch.setattr(auto_switch, "FIRST_ADVICE_SECONDS", 0.0)

    def evaluate(x):
        for _ in range(6000):
            if "--parallel 48" in caplog.text:
                raise KeyboardInterrupt
            auto_switch.time.sleep(0.01)
        raise AssertionError("no advice came")

    with pytest.raises(KeyboardInterrupt):
        islands.run(islands.Problem(evaluate, [0], 1, "a,b", vectorised=False), evaluations=200, cpus=48)
