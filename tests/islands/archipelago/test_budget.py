import itertools

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import islands
from islands.archipelago.budget import FLOOR, Deal, earned_floors, explorers_share, shares_for, sheltered_floors
from islands.archipelago.coordinator import Coordinator
from islands.archipelago.pipeline import epochs_in_turn
from islands.archipelago.rewards import hypervolume_gains
from islands.archipelago.steering import Steering
from islands.study.setup import read_run
from systems.benchmarks.zdt import zdt1
from tests.reference import epochs_watched, objectives_of


class Idle(islands.Algorithm):
    """It only ever asks for one useless point."""

    def ask(self):
        return np.tile(self.problem.upper, (self.size, 1))

    def settle(self, pool):
        self.population = pool.take(np.arange(min(len(pool), self.size)))


def run(system="zdt1", **settings):
    return islands.run(system, backend="inline", **settings)


def spent(result):
    return {island["algorithm"]: island["evaluations"] for island in result.summary["islands"]}


def watched(system, order=None, **settings):
    """The coordinator after its run, and each step's orders by (epoch, island)."""
    coordinator = Coordinator(read_run(system, **settings).archipelago)
    return coordinator, {key: orders for key, (orders, _, _) in epochs_watched(coordinator, order).items()}


@given(st.lists(st.tuples(st.integers(4, 90), st.floats(0.01, 1)), min_size=1, max_size=6), st.integers(6, 5000))
def test_deals_are_whole_generations_that_follow_the_shares_and_meet_the_total(members, total):
    sizes, shares = (np.array(each) for each in zip(*members, strict=True))
    shares, deal = shares / shares.sum(), Deal(np.zeros(len(sizes), np.int64), np.zeros(len(sizes)))
    while deal.evaluations.sum() < total:
        before, deal = deal.evaluations, deal.after(shares, 120, sizes, total)
        assert (deal.evaluations >= np.maximum(before, 1)).all()
        assert deal.evaluations.sum() > before.sum()
        is_cut = deal.evaluations.sum() == total or total < len(sizes) * 200
        assert is_cut or not (deal.evaluations % sizes).any()
    assert deal.evaluations.sum() == total
    assert abs(deal.evaluations - shares * total).max() <= 2 * sizes.sum()


def test_shares_by_hand():
    assert shares_for(np.array([0.75, 0.25, 0]), np.full(3, 0.1)) == pytest.approx([0.73, 0.17, 0.1])
    assert earned_floors(np.array([0.8, 0.12, 0.06, 0])) * 4 == pytest.approx([0.3, 0.3, 0.17, 0.04])
    assert sheltered_floors(np.arange(3) == 2, list("abc")) == pytest.approx([0, 0, 0.375])
    assert sheltered_floors(np.ones(3, bool), list("aab")) == pytest.approx([0.175, 0.175, 0.35])


@pytest.mark.parametrize(
    ("growth", "evaluations", "spent", "share"),
    [(0, 20_000, 0, 0.6), (0.25, 20_000, 0, 0.3), (np.inf, 20_000, 0, 0), (0, 5_000, 0, 0.3), (0, 1e6, 20_000, 0.0375)],
)
def test_the_share_of_explorers_by_hand(growth, evaluations, spent, share):
    assert explorers_share(growth, evaluations, spent, variables=10) == pytest.approx(share)


@pytest.mark.parametrize("count", [2, 3])
def test_gains_are_in_the_proportions_of_the_exact_hypervolume(count):
    points = np.random.default_rng(0).dirichlet(np.ones(count), 30)
    before = np.vstack([points, np.eye(count)])
    finds = [points * 0.9, points * 0.7, points + 0.1, points[:0]]
    gains = hypervolume_gains(before, finds, np.vstack([finds[1], np.eye(count)]))
    volumes = np.array([moocore.hypervolume(np.vstack([before, own]), ref=1.1) for own in finds])
    assert gains == pytest.approx((volumes - volumes[-1]) / volumes.max(), rel=0.3)


def test_listed_islands_keep_equal_shares_unless_asked_and_an_idle_one_sleeps_between_trials():
    settings = {"algorithms": ["nsga2", Idle], "evaluations": 20_001, "population": 20}
    assert list(spent(run(**settings)).values()) == [10_001, 10_000]
    adaptive = run(**settings, budget="adaptive")
    assert sum(spent(adaptive).values()) == 20_001
    history = adaptive.history.to_pandas()
    assert history.groupby("epoch").budget_percent.sum().to_numpy() == pytest.approx(100)
    late = history[(history.algorithm == "Idle") & (history.epoch > 20)]
    assert late.budget_percent.mean() == pytest.approx(2, abs=0.5)
    is_asleep = late.budget_percent == 0
    assert is_asleep.mean() > 0.5
    assert ((late.migrants_received == 0) == is_asleep).all()


def test_a_run_of_an_earlier_revision_keeps_every_floor():
    earlier = run(algorithms=["nsga2", Idle], evaluations=10_000, population=20, budget="adaptive", revision=6)
    assert FLOOR * 5_000 <= spent(earlier)["Idle"] < 1.3 * FLOOR * 5_000


def test_a_sleeping_island_takes_over_when_it_begins_to_earn():
    class Late(islands.algorithm_named("nsga2")):
        def ask(self):
            return super().ask() if self.progress > 0.4 else np.tile(self.problem.upper, (self.size, 1))

    class Early(islands.algorithm_named("nsga2")):
        def ask(self):
            return super().ask() if self.progress < 0.4 else np.tile(self.problem.upper, (self.size, 1))

    result = run(algorithms=[Early, Late], evaluations=8000, population=10, budget="adaptive", topology="archive")
    history = result.history.to_pandas()
    shares = history[history.algorithm == "Late"].budget_percent.to_numpy()
    assert shares[15:22].mean() < 8
    assert shares[-8:].mean() > 80


@pytest.mark.parametrize(("least_sum", "last_sheltered"), [(-1, 0.45), (2, 0.8)])
def test_the_shelter_of_relaxed_ends_early_if_the_constraints_do_not_bind(least_sum, last_sheltered):
    problem = islands.Problem(zdt1, [0] * 8, 1, "a,b", constraints=lambda x: least_sum - x[:, 1:].sum(axis=1))
    _, steps = watched(problem, evaluations=4000, lead=0)
    held = [orders.progress[0] for (_, island), orders in steps.items() if island == 2 and len(orders.immigrants)]
    assert last_sheltered <= min(held) + 0.05 < last_sheltered + 0.15


def test_what_a_leader_earned_is_forgotten_when_its_lead_ends():
    islands_ = read_run("zdt1", algorithms=["surrogate", "nsga2", "de-low"], evaluations=900).archipelago.islands
    steering = Steering(islands_, 900, None, lead=0.5, follows_evidence=True)
    steering.state["rewards"] = np.array([0.99, 0.01, 0.0])
    nothing = np.zeros(3, np.int64)
    states = [island.first_state() for island in islands_]
    steering.learn(9, Deal(nothing, np.zeros(3)), 0.6, np.zeros(3), nothing, True, states)
    assert steering.state["shares"][1] == pytest.approx([0, 0.987, 0.013], abs=0.002)


def test_progress_towards_feasibility_is_rewarded():
    far = islands.Problem(lambda x: x[:, :2], [0] * 40, 1, ["a", "b"], constraints=lambda x: abs(x - 0.3).sum(axis=1))
    coordinator, _ = watched(far, algorithms=["nsga2", Idle], budget="adaptive", evaluations=8000, population=20)
    assert not len(coordinator.archive.points)
    assert coordinator.states[0].evaluations > 6000


def test_dispatch_spends_its_budget_on_what_makes_the_front():
    assert spent(run("units13", evaluations=30_000))["lagrange"] > 18_000


def test_the_order_of_reports_changes_nothing():
    runs = [watched("osy", order, evaluations=6000)[0] for order in (None, np.random.default_rng(0))]
    assert runs[0].archive.points.variables.tobytes() == runs[1].archive.points.variables.tobytes()


def test_a_run_that_is_restored_after_any_epoch_ends_the_same():
    archipelago = read_run("tnk", evaluations=3000).archipelago
    whole, pieces = Coordinator(archipelago), Coordinator(archipelago)
    list(epochs_in_turn(whole))
    while not pieces.is_finished:
        next(epochs_in_turn(pieces))
        snapshot, pieces = pieces.snapshot(), Coordinator(archipelago)
        pieces.restore(snapshot)
    assert pieces.archive.points.variables.tobytes() == whole.archive.points.variables.tobytes()


def test_migrants_come_from_the_archive_but_not_to_their_maker_nor_into_a_shelter():
    tables = [{"algorithm": "nsga2"}, {"algorithm": "de-low"}, {"algorithm": "moead", "shelter": 0.5}]
    coordinator, steps = watched("zdt1", islands=tables, topology="archive", evaluations=7200, population=20)
    last = coordinator.epochs - 1
    assert all(island not in orders.immigrants.island for (_, island), orders in steps.items())
    assert all(len(orders.immigrants) <= 5 for orders in steps.values())
    assert all(moocore.is_nondominated(steps[last, island].immigrants.objectives).all() for island in (1, 2))
    hosted = [epoch for (epoch, island), orders in steps.items() if island == 2 and len(orders.immigrants)]
    assert min(hosted) == coordinator.epochs // 2


@pytest.mark.parametrize(("system", "restarts"), [("bnh", True), ("uf3", False), ("ieee14", False)])
def test_only_a_stalled_blind_search_is_restarted(system, restarts):
    _, steps = watched(system, evaluations=12_000)
    restarted = [key for key, orders in steps.items() if orders.restart]
    assert bool(restarted) == restarts
    for (epoch, island), later in itertools.product(restarted, range(5)):
        assert island == 0
        assert not len(steps[epoch + later, island].immigrants)


@pytest.mark.parametrize(("evaluations", "least"), [(200, 0.3), (400, 0.55)])
def test_a_small_budget_is_a_search(evaluations, least):
    """Random sampling reaches at most 0.09, and the true front has 0.877."""

    def evaluate(x):
        return np.column_stack([x[:, 0], 1 - np.sqrt(x[:, 0]) + 9 * x[:, 1:].mean(axis=1)])

    problem = islands.Problem(evaluate, [0] * 5, 1, ["a", "b"])
    fronts = [objectives_of(run(problem, evaluations=evaluations, seed=seed, lead=0)) for seed in range(5)]
    assert np.median([moocore.hypervolume(front, ref=1.1) for front in fronts]) > least


def test_an_equality_without_a_repair_gives_the_whole_front():
    """The ends are SLSQP's."""

    def evaluate(x):
        return np.column_stack(
            [x @ [7.92, 7.85, 7.97] + x**2 @ [0.001562, 0.00194, 0.00482], x**2 @ [3e-4, 1e-4, 2e-4]]
        )

    box = [100, 100, 50], [600, 400, 200]
    problem = islands.Problem(evaluate, *box, ["cost", "emission"], equalities=lambda x: x.sum(axis=1) - 850)
    result = run(problem, evaluations=10_000)
    assert len(result.front) > 300
    assert objectives_of(result).min(axis=0) == pytest.approx([7245.36, 42.75], abs=0.02)


def test_a_curved_equality_is_followed():
    sphere = islands.Problem(lambda x: x[:, :2], [-2] * 4, 2, ["a", "b"], equalities=lambda x: (x * x).sum(axis=1) - 1)
    front = objectives_of(run(sphere, evaluations=20_000))
    assert np.median(np.hypot(*front.T)) == pytest.approx(1, abs=2e-3)
    assert front.min(axis=0) == pytest.approx([-1, -1], abs=5e-3)
