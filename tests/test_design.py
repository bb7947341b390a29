"""match, optimize, sweep and yield."""

import os
import signal
import threading
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from skrf.networkSet import NetworkSet

import coupline as cl

FR4 = cl.Substrate(4.4, "0.8mm", "35um", 0.02, rho=1.72e-8)


def return_loss(net, f=None, channels=1):
    return -20 * np.log10(np.abs(cl.solve(net, f).s[:, :channels, :channels].sum(axis=2)).max())


def lines(net):
    return [element for element in net.elements if isinstance(element, cl.Line | cl.IdealLine)]


@pytest.mark.parametrize("ratio", [1.5, 1 / 7, 20])
@pytest.mark.parametrize("count", [1, 2, 5, 12])
def test_chebyshev_ripple_and_fewest_sections(ratio, count):
    low, high = 0.25e9, 1.75e9
    k = abs(ratio - 1) / (2 * np.sqrt(ratio)) / np.cosh(count * np.arccosh(1 / np.cos(np.pi / 8)))
    exact = -20 * np.log10(k / np.hypot(1, k))
    net = cl.match(50, 50 * ratio, band=(low, high), return_loss=exact * 0.999, kind="chebyshev")
    assert len(lines(net)) == count
    assert return_loss(cl.parse(str(net)), np.linspace(low, high, 2001)) == pytest.approx(exact, abs=0.01)


def test_binomial_is_maximally_flat():
    net, f = cl.match(50, 7, (0.7e9, 1.3e9), 25, "binomial"), np.linspace(0, 2e9, 41)
    k = 43 / (2 * np.sqrt(350)) * np.cos(np.pi / 2 * f / 1e9) ** len(lines(net))
    assert_allclose(abs(cl.solve(net, f).s[:, 0, 0]), abs(k) / np.hypot(1, k), atol=1e-9)
    assert len(lines(net)) == 4


def test_both_l_sections():
    found = [cl.parse(str(one.netlist)).params for one in cl.matches(100, 200 - 100j, 500e6, kind="L")]
    values = sorted((params["cap1"] * 1e12, params["ind1"] * 1e9) for params in found)
    assert_allclose(values, [(0.92277, 38.985), (2.5990, 46.139)], rtol=2e-5)
    with pytest.raises(cl.CouplineError, match="no resistance to take power"):
        cl.match(100, 50j, 500e6, kind="l")


@pytest.mark.parametrize(
    "kind", ["l", "pi", "t", "stub", "double_stub", "chebyshev", "klopfenstein", "exponential", "stepped"]
)
@pytest.mark.parametrize(("source", "load"), [(50, 120), (30 + 10j, 20 - 25j)])
def test_every_kind(kind, source, load):
    net = cl.match(source, load, (0.97e9, 1.03e9), 18, kind)
    assert return_loss(cl.parse(str(net))) >= 18
    assert [port.z0 for port in net.ports] == [source, load]


@pytest.mark.parametrize("kind", ["stub", "chebyshev", "klopfenstein"])
def test_on_a_substrate(kind):
    net = cl.match(50, 25, (1.9e9, 2.1e9), 22, kind, substrate=FR4, min_width="0.5mm", max_width="5mm")
    assert return_loss(cl.parse(str(net))) >= 22
    assert all(0.5e-3 <= value <= 5e-3 for name, value in net.params.items() if name[0] == "w")


def rc_load(f, r=10, c=8e-12):
    return cl.solve(cl.parse(f"t\nR1 a m {r}\nC1 m 0 {c}\nP1 a 0"), f).network


def test_auto_ranks_families_and_snaps_parts(tmp_path):
    cl.write_touchstone(rc_load(np.linspace(0.5e9, 1.5e9, 41)), tmp_path / "load.s1p")
    found = cl.matches(50, tmp_path / "load.s1p", (0.95e9, 1.05e9), 12, series="E12", sections=2)
    assert len(found) == 10
    assert found[0].met
    assert found[0].length == 0
    e12 = (10, 12, 15, 18, 22, 27, 33, 39, 47, 56, 68, 82)
    for candidate in found:
        parts = [value for name, value in candidate.netlist.params.items() if name[:3] in ("cap", "ind")]
        assert all(round(float(f"{value:e}"[:8]) * 10, 6) in e12 for value in parts)
        assert return_loss(cl.parse(str(candidate.netlist))) == pytest.approx(candidate.return_loss, abs=0.05)


def test_impossible_request_gives_the_best_and_the_bode_fano_limit():
    f = np.linspace(0.5e9, 1.5e9, 41)
    load = cl.solve(cl.parse("t\nR1 a 0 50\nC1 a 0 20p\nP1 a 0"), f).network
    limit = 8.686 * np.pi / (50 * 20e-12 * 2 * np.pi * 1e9)
    with pytest.raises(cl.MatchError, match=f"best reached is.*Bode-Fano.* {limit:.1f} dB") as caught:
        cl.match(50, load, (0.5e9, 1.5e9), 20, "pi")
    assert return_loss(caught.value.best) == pytest.approx(caught.value.return_loss, abs=0.01)
    assert caught.value.return_loss < limit


QUARTER = """Quarter-wave transformer \r
* à régler\r
.param z = 60   td=0.2ns ; both are free\r
T1 a 0 b 0 z0={z} td={td}\r
P1 a 0\r
P2 b 0 z0=200\r
.vary z 30 200\r
.vary td 0.1ns 0.4ns\r
.goal return_loss 15 from=0.9GHz to=1.1GHz\r
.goal insertion_loss 0.2 from=0.9GHz to=1.1GHz\r
.tol z 12%\r
.end\r
"""


@pytest.mark.parametrize("norm_name", ["worst", "squares"])
def test_optimize_changes_only_the_values(tmp_path, norm_name):
    path = tmp_path / "in.cir"
    path.write_bytes(QUARTER.encode("cp1252"))
    found = cl.optimize(cl.read(path), norm=norm_name)
    assert found.met
    assert found.params == pytest.approx({"z": 100, "td": 0.25e-9}, rel=5e-3, abs=0)
    found.netlist.save(tmp_path / "out.cir")
    z, td = found.params.values()
    expected = QUARTER.replace("= 60", f"= {z:.8g}").replace("=0.2ns", f"={td * 1e9:.8g}ns")
    assert (tmp_path / "out.cir").read_bytes() == expected.encode("cp1252")
    with pytest.raises(cl.CouplineError, match="also an input"):
        found.netlist.save(path)


def test_a_changed_netlist_is_not_saved_as_its_old_text(tmp_path):
    (cl.parse(QUARTER) + cl.Capacitor("C1", "b 0", 1e-12)).save(tmp_path / "out.cir")
    assert cl.read(tmp_path / "out.cir")["C1"].value == 1e-12


def test_limit_on_length_and_unmet_goals():
    with pytest.warns(cl.CouplineWarning, match="NOT met"):
        found = cl.optimize(cl.parse(QUARTER), max_length="45mm")
    assert not found.met
    assert 0.0449 < found.length <= 0.045


def test_coupling_and_isolation_goals():
    net = cl.parse("""coupler in air
        .param ze=60 zo=45 c=299792458
        .model m w modeltype=rlgc n=2 Lo={(ze+zo)/2/c} {(ze-zo)/2/c} {(ze+zo)/2/c}
        + Co={(1/ze+1/zo)/2/c} {(1/ze-1/zo)/2/c} {(1/ze+1/zo)/2/c}
        W1 a b 0 c d 0 rlgcmodel=m l={c/4e9}
        P1 a 0
        P2 b 0
        P3 c 0
        P4 d 0""")
    goals = [cl.Goal("coupling", 10, 1e9, 1e9, [1, 2], within=0.1), cl.Goal("isolation", 40, 1e9, 1e9, ["P1", "P4"])]
    found, k = cl.optimize(net, goals, {"ze": (51, 120), "zo": (20, 50)}, restarts=2), 10**-0.5
    assert found.params == pytest.approx(
        {"ze": 50 * np.sqrt((1 + k) / (1 - k)), "zo": 50 * np.sqrt((1 - k) / (1 + k))}, rel=1e-3
    )


DIVIDER = cl.parse(
    "t\n.param unused=1\nR1 a 0 50\nP1 a 0\n.goal return_loss 40 from=1 to=2 points=2\n.tol R1 3%\n.tol unused 1"
)


def test_yield_against_the_normal_distribution():
    found = cl.estimate_yield(DIVIDER, trials=4000, seed=1)
    exact = norm.cdf((50 * 1.01 / 0.99 - 50) / 0.5) - norm.cdf((50 * 0.99 / 1.01 - 50) / 0.5)
    assert found.interval[0] < exact < found.interval[1]
    assert np.ptp(found.interval) == pytest.approx(2 * 1.96 * np.sqrt(exact * (1 - exact) / 4000), rel=0.15)
    assert found.ranking["R1"] > 0.95 > 0.01 > found.ranking["unused"]
    assert found.networks is None


def test_memory_does_not_grow_with_the_trials():
    def peak(trials):
        tracemalloc.start()
        cl.estimate_yield(DIVIDER, trials=trials, f=np.linspace(1, 2, 500), progress=False)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    peak(50)
    assert peak(1500) < 1.5 * peak(150)


def test_yield_from_geometry_agrees_with_the_field_solver(root):
    net, goal = cl.read(root / "examples/transformer.cir"), cl.Goal("return_loss", 20, 6.6e8, 7.7e8, ["P1", "P2"])
    found = cl.estimate_yield(
        net, {"etch": "30um", "er": "2%", "h": "5%", "C1": "5%"}, goal, trials=200, keep=True, f=[7e8]
    )
    assert isinstance(found.networks, NetworkSet)
    text = (root / "examples/transformer.cir").read_text()
    for trial in found.networks[:3]:
        p = trial.params
        built = text.replace("er=10.2 h=0.635mm", f"er={p['er']} h={p['h']} etch={p['etch']}").replace(
            "in1 0 1pF", f"in1 0 {p['c1']}"
        )
        assert_allclose(trial.s, cl.solve(cl.parse(built), trial.f).s, atol=2e-4)
    assert_allclose(found.envelope.high, np.abs([trial.s for trial in found.networks]).max(axis=0))


def test_sweep():
    found = cl.sweep(cl.parse(QUARTER), {"z": [80, 100, 120], "td": ["0.2n", "0.25n"]}, 1e9, keep=True)
    assert found.count == len(found.networks) == 6
    assert abs(found.networks.sel({"z": 100, "td": 0.25e-9})[0].s[0, 0, 0]) < 1e-12
    assert found.low[0, 0, 0] < 1e-12 < found.high[0, 0, 0]


def outcome(executor):
    net = cl.parse(QUARTER)
    spread = cl.estimate_yield(net.with_params(z=100, td=0.25e-9), trials=300, seed=3, executor=executor)
    best = cl.optimize(net, restarts=3, seed=3, executor=executor)
    swept = cl.sweep(net, {"z": [70, 90]}, 1e9, executor=executor)
    matched = cl.match(50, 20 - 9j, (0.9e9, 1.1e9), 12, "stepped", executor=executor)
    return (
        spread.value,
        spread.ranking,
        spread.envelope.high.tolist(),
        best.params,
        swept.high.tolist(),
        dict(matched.params),
    )


def test_executors_give_the_same_results():
    with ThreadPoolExecutor(2) as threads, ProcessPoolExecutor(2, get_context("spawn")) as processes:
        assert outcome(None) == outcome(threads) == outcome(processes)


def test_dask_cluster_that_loses_a_worker():
    distributed = pytest.importorskip("distributed")
    net = cl.parse(QUARTER).with_params(z=100, td=0.25e-9)
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        victim, killed = next(iter(client.run(os.getpid).values())), []

        def kill_midway():
            for _ in range(3000):
                if cluster.scheduler.n_tasks >= 80:
                    os.kill(victim, signal.SIGKILL)
                    killed.append(time.monotonic())
                    return
                time.sleep(0.01)

        killer = threading.Thread(target=kill_midway)
        killer.start()
        found = cl.estimate_yield(net, trials=5000, executor=client.get_executor(), progress=False)
        finished = time.monotonic()
        killer.join()
    alone = cl.estimate_yield(net, trials=5000, progress=False)
    assert killed[0] < finished
    assert (found.value, found.ranking) == (alone.value, alone.ranking)


def test_a_notch_between_a_goals_points_is_not_missed():
    text = """t
    .param r=1
    R1 a b {r}
    L1 b m 20u
    C1 m 0 1.2648f
    P1 a 0
    P2 b 0
    .ac lin 4001 0.9GHz 1.1GHz
    .goal insertion_loss 1 from=0.5GHz to=2GHz"""
    with pytest.warns(cl.CouplineWarning, match="NOT met"):
        assert not cl.optimize(cl.parse(text), free={"r": (0, 5)}).met


def test_a_dense_goal_reaches_the_chebyshev_optimum():
    lines = "".join(f".param z{k}=25\nT{k} n{k} 0 n{k + 1} 0 z0={{z{k}}} td=0.25n\n" for k in range(3))
    net = cl.parse(f"t\n{lines}P1 n0 0\nP2 n3 0 z0=7")
    goal = cl.Goal("return_loss", 15, 0.5e9, 1.5e9, points=2001)
    found = cl.optimize(net, goal, {f"z{k}": (5, 60) for k in range(3)}, progress=False)
    ripple = (50 - 7) / (2 * np.sqrt(50 * 7)) / np.cosh(3 * np.arccosh(np.sqrt(2)))
    assert found.verdicts[0].db == pytest.approx(10 * np.log10(1 + ripple**-2), abs=1e-3)
