"""Each algorithm against its theorem. The paper's formulas and constants are written out here afresh."""

import math
import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from folders import ROOT
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array, csc_matrix, csr_array

from hublab import densest, setcover
from hublab._errors import OptionError, VerificationError
from hublab._runtime.runner import Runner
from hublab._setcover import cost_schemes
from hublab.setcover import Oracle, cover, cover_within

E, INF, DRIFT = math.e, math.inf, 1.05


class Instance:
    """A dense set system. The first elements are relevant, and every set holds a relevant element."""

    def __init__(self, seed, num_sets=11, size=40, num_relevant=20, fill=0.25):
        rng = np.random.default_rng(seed)
        self.sets = rng.random((num_sets, size)) < fill * rng.uniform(0.3, 1.7, (num_sets, 1))
        self.sets[rng.integers(0, num_sets, size), np.arange(size)] = True
        self.sets[np.arange(num_sets), rng.integers(0, num_relevant, num_sets)] = True
        self.relevant = np.arange(size) < num_relevant
        self.sparse, self.size = csr_array(self.sets), size

    def all_loads(self):
        """The loads of every cover."""
        counts = (np.arange(1 << len(self.sets))[:, None] >> np.arange(len(self.sets)) & 1) @ self.sets
        return counts[counts.all(axis=1)][:, self.relevant]

    def least_max(self):
        m, sets = len(self.sets), self.sets.T
        covered = LinearConstraint(np.c_[sets, np.zeros(self.size)], lb=1)
        capped = LinearConstraint(np.c_[sets, -np.ones(self.size)][self.relevant], ub=0)
        bounds = Bounds(0, np.r_[np.ones(m), m])
        return round(milp(np.r_[np.zeros(m), 1], constraints=[covered, capped], integrality=1, bounds=bounds).fun)

    def ratios(self, costs, covered):
        new = (self.sets & ~covered).sum(axis=1)
        return np.where(new > 0, self.sets @ costs / np.maximum(new, 1), INF)

    def oracle(self, alpha):
        """It returns the worst set that it may."""

        def min_ratio(costs, covered):
            ratios = self.ratios(costs, covered)
            row = int(np.where(ratios <= alpha * ratios.min(), ratios, -1).argmax())
            return row, np.flatnonzero(self.sets[row])

        return Oracle(min_ratio, self.size, alpha)

    def given(self, form, alpha):
        """The arguments for a call."""
        if form == "oracle":
            return {"sets": self.oracle(alpha), "relevant": self.relevant}
        return {"sets": self.sparse, "relevant": self.relevant, "alpha": alpha}

    def greedy(self, form, alpha, make_scheme):
        system = setcover._system(**{"alpha": None} | self.given(form, alpha))
        return system.greedy(make_scheme(system.problem), Runner()).names.tolist()

    def check(self, found):
        counts = self.sets[found.sets].sum(axis=0)
        assert counts.all()
        np.testing.assert_array_equal(found.loads, counts * self.relevant)

    def check_rounds(self, taken, slack, formula):
        """`formula(loads)` gives the paper's costs, and its lemma's bound on best ratio × uncovered."""
        counts = np.zeros(self.size)
        for row in taken:
            costs = np.zeros(self.size)
            costs[self.relevant], lemma = formula(counts[self.relevant])
            ratios = self.ratios(costs, counts > 0)
            assert ratios[row] <= slack * ratios.min() * (1 + 1e-9)
            assert ratios.min() * (counts == 0).sum() <= lemma
            counts += self.sets[row]
        assert counts.all()
        return counts[self.relevant]


def long_instances():
    """Many rounds and high loads, so that a wrong cost soon picks a wrong set."""
    return [Instance(seed, num_sets=300, size=260, num_relevant=16, fill=0.02) for seed in range(3)]


def some_loads(instance):
    """Those of a good cover. The lemmas hold for the norms of any cover."""
    found = cover(instance.sparse, 3, relevant=instance.relevant)
    instance.check(found)
    return found.loads[instance.relevant]


forms = pytest.mark.parametrize(("form", "alpha"), [("explicit", 1), ("explicit", 1.3), ("oracle", 1), ("oracle", 2)])


@forms
def test_lemmas_4_3_and_4_4_each_round(form, alpha):
    for instance in long_instances():
        epsilon, feasible = 1 / (8 * alpha), some_loads(instance).max()
        for u in (feasible, 0.5):

            def formula(loads, u=u, feasible=feasible, epsilon=epsilon):
                powers = (1 + epsilon) ** (loads / u)
                return powers * ((1 + epsilon) ** (1 / u) - 1), 2 * epsilon * powers.sum() * feasible / u

            taken = instance.greedy(form, alpha, lambda problem, u=u: cost_schemes.exponential(problem, u))
            loads = instance.check_rounds(taken, alpha, formula)
            if u == feasible:
                assert ((1 + epsilon) ** (loads / u)).sum() <= 16 * 2 ** math.log2(instance.size)


@forms
def test_theorem_4_1_max_load(form, alpha):
    for seed in range(3):
        instance = Instance(seed, num_sets=30, size=40, num_relevant=8, fill=0.12)
        found = cover(norm="max", **instance.given(form, alpha))
        instance.check(found)
        assert found.guarantee == {INF: pytest.approx(32 * alpha * math.log(40))}
        ratio = found.norm("max") / instance.least_max()
        assert 1 <= ratio <= found.guarantee[INF]
        # No theorem promises this. But any cover by so few sets meets the guarantee, a poor one too.
        assert ratio <= 2


@forms
def test_lemma_5_2_each_round(form, alpha):
    for instance in long_instances():
        known = some_loads(instance)
        for drift, u in ((1, known.max()), (DRIFT, known.max()), (1, 0.2), (DRIFT, 0.2)):

            def formula(loads, u=u, known=known, epsilon=1 / (24 * alpha * drift)):
                powers = (1 + epsilon) ** (loads / u)
                costs = powers * ((1 + epsilon) ** (1 / u) - 1) + epsilon * powers.sum() / known.sum()
                return costs, 6 * epsilon * powers.sum() * known.max() / u

            def scheme(problem, u=u, known=known, drift=drift):
                return cost_schemes.total_and_max(problem, known.sum(), u, drift)

            instance.check_rounds(instance.greedy(form, alpha, scheme), alpha * drift, formula)


@forms
def test_section_5_total_and_max(form, alpha):
    for seed in range(4):
        instance = Instance(seed)
        loads = instance.all_loads()
        for u in np.unique(loads.max(axis=1))[:2]:
            total = loads[loads.max(axis=1) <= u].sum(axis=1).min()
            outcome = cover_within(limits={"total": total, "max": u}, **instance.given(form, alpha))
            instance.check(outcome.cover)
            assert outcome.certificate is None
            assert outcome.cover.norm(1) <= 12 * alpha * math.log2(40) * total
            assert outcome.cover.norm(INF) <= 96 * alpha * math.log(40) * u
            assert outcome.cover.guarantee[1] == pytest.approx(12 * alpha * DRIFT * math.log2(40))
            assert outcome.factor == max(outcome.cover.norm(1) / total, outcome.cover.norm(INF) / u)
            assert outcome.met == (outcome.factor <= 1)


@forms
@pytest.mark.parametrize("p", [1, 2, 3.5])
def test_corollary_6_4_each_round(form, alpha, p):
    for instance in long_instances():
        norm = np.linalg.norm(some_loads(instance), p)

        def formula(loads, norm=norm):
            potential = ((loads + p) ** p).sum()
            return (loads + p + 1) ** p - (loads + p) ** p, (E - 1) * p * potential ** (1 - 1 / p) * norm

        instance.check_rounds(cover(norm=p, prune=False, **instance.given(form, alpha)).sets, alpha, formula)


@forms
def test_theorem_6_1_and_lemma_6_5_any_norm(form, alpha):
    for seed in range(6):
        instance = Instance(seed, fill=0.5)
        loads = instance.all_loads()
        for p in (1, 1.5, 2, 4):
            found = cover(norm=p, **instance.given(form, alpha))
            instance.check(found)
            assert found.guarantee == {p: pytest.approx(4 * alpha * (E - 1) * (math.log2(40) + p))}
            assert 1 - 1e-9 <= found.norm(p) / np.linalg.norm(loads, p, axis=1).min() <= found.guarantee[p]


@forms
def test_lemma_7_1_each_round(form, alpha):
    for instance in long_instances():
        limits = {p: np.linalg.norm(some_loads(instance), p) for p in (1, 2, 4)}

        def formula(loads, limits=limits):
            loads = loads + 4
            costs = sum(
                ((loads + 1) ** p - loads**p) / (p * (loads**p).sum() ** (1 - 1 / p) * limit)
                for p, limit in limits.items()
            )
            return costs, 3 * (E - 1)

        for drift in (1, DRIFT):
            taken = instance.greedy(form, alpha, lambda q, d=drift, s=limits: cost_schemes.several_norms(q, s, d))
            instance.check_rounds(taken, alpha * drift, formula)


@forms
@pytest.mark.parametrize("norms", [(1,), (INF,), (1, INF), (2, 4), (1, 3, INF)])
def test_theorem_7_2_a_cover_or_a_true_certificate(form, alpha, norms):
    rng, seen = np.random.default_rng(0), set()
    for seed in range(6):
        instance = Instance(seed, size=60, num_relevant=5, fill=0.35)
        values = np.column_stack([np.linalg.norm(instance.all_loads(), p, axis=1) for p in norms])
        for scale in (0.1, 0.25, 0.4, 0.7, 1, 1.5, 1e300):
            limits = scale * values[values[:, rng.integers(len(norms))].argmin()]
            outcome = cover_within(limits=dict(zip(norms, limits, strict=True)), **instance.given(form, alpha))
            seen.add((outcome.met, outcome.certificate is not None))
            assert outcome.cover or outcome.certificate
            if outcome.certificate:
                assert not (values <= limits).all(axis=1).any()
                outcome.certificate.verify(instance.given(form, alpha)["sets"], relevant=instance.relevant)
                outcome.certificate.verify(instance.sparse, relevant=instance.relevant)
            if outcome.cover:
                instance.check(outcome.cover)
                excess = [outcome.cover.norm(p) / limit for p, limit in zip(norms, limits, strict=True)]
                assert outcome.met == (max(excess) <= 1 + 1e-12)
                assert all(np.less_equal(excess, [outcome.cover.guarantee[p] for p in norms]))
                if norms == (2, 4):
                    assert max(excess) <= 4 * alpha * 2 * (E - 1) * (math.log2(60) + 4)
    assert seen >= {(True, False), (False, True)}


def machines(num_tasks, num_groups, group_size):
    """A task loads machine 0, or its group of machines. One set, which every cover needs, loads them all."""
    count = 1 + num_groups * group_size
    sets = [[*range(count), *range(count + num_tasks, 3 * count + 3 * num_tasks)]]
    for task in range(num_tasks):
        start = 1 + task % num_groups * group_size
        sets += [[0, count + task], [*range(start, start + group_size), count + task]]
    return sets, range(count)


def test_the_guarantees_bite_where_the_plain_greedy_fails():
    sets, relevant = machines(3000, 3000, 2)
    assert cover(sets, 1, relevant=relevant).norm("max") == 3001
    # The optimum is 2.
    found = cover(sets, "max", relevant=relevant)
    assert found.norm("max") <= 10 < 2 * found.guarantee[INF] < 3001
    for p in (8, 1e3, 1e300):
        assert cover(sets, p, relevant=relevant).norm("max") <= 4
    assert cover_within(sets, {"max": 2, "total": 12_001}, relevant=relevant).factor <= 5


def test_theorem_7_2_refutes_limits_that_are_feasible_one_by_one():
    sets, relevant = machines(200, 10, 20)
    limits = {"total": 401, "max": 35}
    assert all(cover(sets, norm, relevant=relevant).norm(norm) <= limit for norm, limit in limits.items())
    cover_within(sets, limits, relevant=relevant).certificate.verify(sets, relevant=relevant)


def test_a_wrong_certificate_fails():
    sets = [[0, i] for i in range(1, 30)]
    outcome = cover_within(sets, {2: 5}, relevant=[0])
    assert (outcome.cover, outcome.met, outcome.factor) == (None, False, INF)
    proof = outcome.certificate
    proof.verify(sets, relevant=[0])
    for wrong, other_sets, relevant in (
        (replace(proof, limits={2: 29}), sets, [0]),
        (replace(proof, limits={}), sets, [0]),
        (replace(proof, weights={}), sets, [0]),
        (replace(proof, weights={2: -proof.weights[2]}), sets, [0]),
        (replace(proof, weights={2: proof.weights[2] * math.nan}), sets, [0]),
        (replace(proof, uncovered=np.zeros(30, bool)), sets, [0]),
        (proof, [*sets, range(30)], [0]),
        (proof, sets[:-1], [0]),
        (proof, sets, [1]),
    ):
        with pytest.raises(VerificationError):
            wrong.verify(other_sets, relevant=relevant)


def test_lemma_3_1_and_theorem_3_2_hub_labels_through_a_densest_subgraph_oracle():
    n = 7
    pairs = np.array(list(combinations(range(n), 2)))

    def min_ratio(costs, covered):
        """On a path, hub h serves the pairs around it. Elements are the vertices, then the pairs."""
        answers = []
        for hub in range(n):
            served = np.flatnonzero((pairs[:, 0] <= hub) & (hub <= pairs[:, 1]) & ~covered[n:])
            loops = np.flatnonzero(~covered[:n]).repeat(2).reshape(-1, 2)
            best = densest.exact(np.r_[pairs[served], loops], costs[:n])
            inside = served[np.isin(pairs[served], best.vertices).all(axis=1)]
            answers.append((best.density, (hub, best.vertices), np.r_[best.vertices, n + inside]))
        return max(answers, key=lambda answer: answer[0])[1:]

    found = cover(Oracle(min_ratio, n + len(pairs)), "max", relevant=range(n))
    labels = [{hub for hub, vertices in found.sets if v in vertices} for v in range(n)]
    assert all(any(s <= hub <= t for hub in labels[s] & labels[t]) for s, t in pairs)
    assert max(map(len, labels)) <= found.norm("max") <= 3


def test_pruning_leaves_no_redundant_set():
    dropped = 0
    for instance in map(Instance, range(20)):
        raw, pruned = (cover(instance.sparse, 2, relevant=instance.relevant, prune=flag) for flag in (False, True))
        instance.check(pruned)
        assert set(pruned.sets) <= set(raw.sets)
        chosen = instance.sets[pruned.sets]
        assert (chosen & (chosen.sum(axis=0) == 1)).any(axis=1).all()
        dropped += len(raw.sets) - len(pruned.sets)
    assert dropped


def test_sets_come_in_any_form_and_stay_untouched():
    rows = [[0, 1, 1], [], [2], [1, 2, 3]]
    dense = np.array([[1, 2, 0, 0], [0, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0.5, 1]])
    stored_zero = csr_array(([1, 1, 1, 0, 1, 1, 1, 1], [1, 0, 1, 3, 2, 3, 2, 1], [0, 4, 4, 5, 8]))
    for sets in (rows, map(set, rows), map(np.array, rows), coo_array(dense), csc_matrix(dense), stored_zero):
        assert cover(sets, relevant=[1, 2]).loads.tolist() == [0, 2, 1, 0]
    assert stored_zero.indices.tolist() == [1, 0, 1, 3, 2, 3, 2, 1]
    for relevant in ({1, 2}, range(1, 3), [False, True, True, False], np.array([1, 2], np.uint64)):
        assert cover(rows, relevant=relevant).loads.tolist() == [0, 2, 1, 0]


@pytest.mark.parametrize("norm", [1, 2, "max"])
def test_nothing_to_cover_or_nothing_relevant(norm):
    for sets in ([], [[]], csr_array((0, 0)), Oracle(lambda costs, covered: None, 0)):
        assert cover(sets, norm).sets == []
        assert cover_within(sets, {norm: 0}).met
    assert cover([[0], [1]], norm, relevant=[]).norm(norm) == 0
    assert cover_within([[0], [1]], {norm: 0}, relevant=[]).met
    cover_within([[0], [1]], {norm: 0}).certificate.verify([[0], [1]])


def answering(answer):
    return Oracle(lambda costs, covered: answer, 3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cover([[0], [2]]), "element 1 is in no set"),
        (lambda: cover(csr_array([[1, 0, 0, 0]])), r"element 1 is in no set \(nor are 2"),
        (lambda: cover(answering(None)), "element 0 is in no set"),
        (lambda: cover(answering(("a", [0]))), "'a' covers nothing new: either element 1"),
        (lambda: cover(answering(("a", [3]))), "3 is in the oracle's set"),
        (lambda: cover(answering(("a", [0.5]))), "whole element numbers"),
        (lambda: cover(answering([0, 1, 2])), r"\(name, elements\)"),
        (lambda: cover(answering((0, 1))), "collection of element numbers"),
        (lambda: cover(answering(None), alpha=2), "states its own"),
        (lambda: cover(lambda costs, covered: None), "Oracle"),
        (lambda: Oracle(None, 3), "function"),
        (lambda: Oracle(min, 3, alpha=0.5), "alpha"),
        (lambda: cover([[0, -1]]), "-1 is in the sets"),
        (lambda: cover([["a"]]), "whole element numbers"),
        (lambda: cover([0, 1]), "sets must be"),
        (lambda: cover(np.eye(2)), "ambiguous"),
        (lambda: cover([[0]], relevant=[1]), "1 is in relevant"),
        (lambda: cover([[0]], relevant=[True, False]), "mask"),
        (lambda: cover([[0]], 0.5), "norm"),
        (lambda: cover([[0]], alpha=0.9), "alpha"),
        (lambda: cover_within([[0]], {}), "limits"),
        (lambda: cover_within([[0]], {1: 3, "total": 4}), "twice"),
        (lambda: cover_within([[0]], {"max": math.nan}), "limit on norm max"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(OptionError, match=message):
        call()


def test_an_oracle_cannot_write_to_the_state():
    with pytest.raises(ValueError, match="read-only"):
        cover(Oracle(lambda costs, covered: covered.fill(True), 3))


def test_the_manuals_examples_run():
    page = (ROOT / "docs/building-blocks.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert examples
    exec("\n".join(examples), {})
