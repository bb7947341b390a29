"""fit, locate and extract."""

import numpy as np
import pytest
from circuits import (
    AIR,
    LOSSY,
    air_lines,
    even_odd_pair,
    lines_of,
    noisy,
    stepped_board,
    through_board,
    transformer,
    uniform,
)
from numpy.testing import assert_allclose
from reference import Reference, random_model

import coupline as cl
from coupline.solver.engine import Engine

F = np.linspace(1e7, 1e9, 101)
Z0 = [100, 100, 7, 7]
LINE = cl.parse("""t
    .param z=50 td=1n c=1p
    T1 a 0 b 0 z0={z} td={td}
    C1 b 0 {c}
    P1 a 0
    P2 b 0""")
TRUTH = {"z": 62.0, "td": 1.37e-9, "c": 1.6e-12}
FREE = {"z": (20, 120), "td": (0.3e-9, 3e-9), "c": (0, 5e-12)}


def measure(net, f, params=None, level=1e-3, seed=0):
    network = cl.solve(net, f, params).network
    return noisy(network.f, network.s, network.z0, level, seed)


@pytest.mark.parametrize("f", [np.linspace(1e7, 6e9, 201), np.linspace(4e9, 6e9, 101)])
@pytest.mark.parametrize("residual", ["complex", "paper"])
def test_fit_from_a_start_whose_phase_has_wrapped(f, residual):
    found = cl.fit(LINE, measure(LINE, f, TRUTH), FREE, residual=residual)
    for name, value in TRUTH.items():
        assert abs(found.params[name] - value) < 4 * found.sigma[name] < 0.02 * value
    assert found.rms == pytest.approx(1e-3, rel=0.15)
    assert found.netlist.params["z"] == found.params["z"]


def test_fit_to_magnitudes_of_one_port_with_another_reference():
    measured = measure(LINE, F, {"z": 62}, level=0).s11
    measured.renormalize(75 + 10j)
    found = cl.fit(LINE, measured, {"z": (50, 120)}, ports=["P1"], residual="magnitude", band=("100MHz", "900MHz"))
    assert found.params["z"] == pytest.approx(62, rel=1e-6)
    with pytest.raises(cl.CouplineError, match="has 1 ports but 2"):
        cl.fit(LINE, measured, FREE)


def test_standard_errors_cover_the_truth():
    scores = []
    for seed in range(60):
        found = cl.fit(LINE.with_params(TRUTH), measure(LINE, F[::2], TRUTH, 3e-3, seed), FREE)
        scores += [abs(found.params[name] - TRUTH[name]) / found.sigma[name] for name in TRUTH]
    print(
        "within one and two standard errors:",
        np.mean(np.less(scores, 1)).round(2),
        np.mean(np.less(scores, 2)).round(2),
    )
    assert 0.6 < np.mean(np.less(scores, 1)) < 0.78
    assert 0.91 < np.mean(np.less(scores, 2)) < 0.995


def test_fit_says_what_it_cannot_know():
    net = cl.parse("t\n.param a=1p b=1p idle=1 r=40\nC1 n 0 {a}\nC2 n 0 {b}\nR1 n 0 {r}\nP1 n 0")
    with pytest.warns(cl.CouplineWarning) as caught:
        found = cl.fit(
            net,
            measure(net, F, {"a": 2e-12, "r": 50}),
            {"a": (0, 9e-12), "b": (0, 9e-12), "idle": (0, 2), "r": (10, 45)},
        )
    text = " ".join(str(warning.message) for warning in caught)
    assert "a, b cannot be told apart" in text
    assert "idle has no effect" in text
    assert "r rests on a bound" in text
    assert found.sigma["a"] == np.inf


@pytest.mark.parametrize("search", [lambda m: cl.fit(LINE, m, FREE), lambda m: cl.locate(LINE, m)])
def test_interrupt_returns_the_best_so_far(monkeypatch, search):
    measured, real, calls = measure(LINE, F, {"z": 55}), Engine.scattering, []

    def interrupting(engine, f):
        calls.append(f)
        if len(calls) == 9:
            raise KeyboardInterrupt
        return real(engine, f)

    monkeypatch.setattr(Engine, "scattering", interrupting)
    with pytest.warns(cl.CouplineWarning, match="interrupted"):
        assert search(measured).interrupted


def test_fit_of_both_measured_throughs(data):
    boards = [cl.Measurement(data / f"stepped/P1-MSL_Thru_{mm}-P2.s2p", {"len": mm * 1e-3}) for mm in (100, 200)]
    free = {"er": (3, 6), "tand": (0, 0.05), "td": (0, 1e-10), "zc": (40, 70)}
    found = cl.fit(through_board().with_params(er=4.0), boards, free, band=(1e7, 5e9))
    print(found)
    assert found.params["er"] == pytest.approx(4.45, abs=0.1)
    assert found.rms <= 0.015


def test_fit_a_number_that_is_not_a_parameter():
    text = "t\n.model b substrate er={} h=1mm\nW1 a 0 b 0 sub=b w=2mm l=50mm\nC1 b 0 {}\nP1 a 0\nP2 b 0"
    found = cl.fit(
        cl.parse(text.format(4, "1p")),
        measure(cl.parse(text.format(4.3, "1.2p")), F, level=0),
        {"er": (3, 6), "C1": None},
    )
    assert found.params == pytest.approx({"er": 4.3, "C1": 1.2e-12}, rel=1e-6, abs=0)
    assert cl.parse(str(found.netlist))["C1"].value == found.params["C1"]


@pytest.mark.parametrize("back_to_back", [False, True])
def test_the_papers_defect(back_to_back):
    net = cl.parse(transformer(back_to_back=back_to_back).text)
    built = transformer(171e-12, back_to_back)
    findings = cl.locate(net, noisy(F, built.s(F), 50 if back_to_back else Z0, 1e-3, 1))
    print(findings)
    assert {finding.element for finding in findings} == set(lines_of(net)[1::3])
    assert findings[0].quantity == "C"
    assert_allclose(np.diag(findings[0].change), 171e-12, rtol=0.05)
    assert sum(finding.share for finding in findings) > 0.99


@pytest.mark.parametrize(
    ("old", "new", "element", "cause", "relative"),
    [
        ("[5.6mm 5.6mm]", "[6.16mm 6.16mm]", "W2", "width", 0.1),
        ("[1.1mm 1.1mm]", "[1.1mm 1.21mm]", "W1", "width", 0.1),
        ("l=29mm", "l=31.9mm", "W2", "length", 0.1),
        ("s={gap} l=32.5mm", "s=0.4mm l=32.5mm", "W1", "gap", -0.2),
        ("er=10.2", "er=10.71", None, "permittivity", 0.05),
    ],
)
def test_causes_in_geometry(root, old, new, element, cause, relative):
    text = (root / "examples/transformer.cir").read_text()
    findings = cl.locate(cl.parse(text), measure(cl.parse(text.replace(old, new)), F))
    assert {finding.element for finding in findings} == ({element} if element else {"W1", "W2", "W3"})
    assert findings[0].cause == cause
    assert findings[0].relative == pytest.approx(relative, rel=0.05)


def board(models, parts, spot=None):
    circuit = Reference()
    for k, model in enumerate(models):
        ends = [f"a{k}", f"b{k}"], [f"a{k + 1}", f"b{k + 1}"]
        if spot and k == 1:
            circuit.line(ends[0], ["s1", "s2"], 0.013, model)
            circuit.lumped("C", "s2", "0", spot)
            circuit.line(["s1", "s2"], ends[1], 0.027, model)
        else:
            circuit.line(*ends, 0.04, model)
    circuit.lumped("C", "a1", "0", parts[0])
    circuit.lumped("R", "b2", "0", parts[1])
    for node in ("a0", "b0", "a3", "b3"):
        circuit.port(node)
    return circuit


def random_board(rng):
    return [random_model(rng, 2, causal=True) for _ in range(3)], [1e-12, 200.0]


WIDE = np.linspace(5e7, 3e9, 40)


def test_100_random_defects():
    right = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        models, parts = random_board(rng)
        net = cl.parse(board(models, parts).text)
        k, factor = rng.integers(5), 1 + rng.choice([-1, 1]) * rng.uniform(0.1, 0.2)
        quantity = rng.choice(["L", "C"]) if k < 3 else "CR"[k - 3]
        if k < 3:
            models[k][quantity] = models[k][quantity] * factor
        else:
            parts[k - 3] *= factor
        findings = cl.locate(net, noisy(WIDE, board(models, parts).s(WIDE), 50, 1e-3, seed))
        right += bool(findings) and (findings[0].element, findings[0].quantity) == (net.elements[k].name, quantity)
    print(f"first finding right: {right} of 100")
    assert right >= 95


def test_100_sound_boards():
    alarms = 0
    for seed in range(100):
        circuit = board(*random_board(np.random.default_rng(seed)))
        alarms += bool(cl.locate(cl.parse(circuit.text), noisy(WIDE, circuit.s(WIDE), 50, 1e-3, seed)))
    print(f"false alarms: {alarms} of 100")
    assert alarms <= 5


@pytest.mark.parametrize("seed", range(4))
def test_two_defects_at_once(seed):
    models, parts = random_board(np.random.default_rng(seed))
    net = cl.parse(board(models, parts).text)
    models[0]["C"], models[1 + seed % 2]["L"] = 1.15 * models[0]["C"], 0.88 * models[1 + seed % 2]["L"]
    findings = cl.locate(net, noisy(WIDE, board(models, parts).s(WIDE), 50, 1e-3, seed))
    assert {(f.element, f.quantity) for f in findings} == {(lines_of(net)[0], "C"), (lines_of(net)[1 + seed % 2], "L")}


def test_a_blob_of_solder_and_its_profile():
    models, parts = random_board(np.random.default_rng(7))
    net = cl.parse(board(models, parts).text)
    findings = cl.locate(net, noisy(WIDE, board(models, parts, spot=0.3e-12).s(WIDE), 50, 1e-3, 0))
    (blob,) = findings
    assert (blob.element, blob.quantity, blob.cause, blob.conductor) == (lines_of(net)[1], "C", "spot", 2)
    assert blob.x == pytest.approx(0.013, abs=3e-4)
    assert blob.amount == pytest.approx(0.3e-12, rel=0.03, abs=0)
    (design,), (built,) = findings.profile()
    extra = (built.C - design.C)[0, :, 1, 1]
    assert built.x[extra.argmax()] == pytest.approx(0.053, abs=design.dl)
    assert extra.sum() * design.dl == pytest.approx(0.3e-12, rel=0.1, abs=0)


@pytest.mark.filterwarnings("ignore:rms .dS. of")
def test_profile_finds_what_no_finding_covers():
    def bump(x):
        return cl.RLGC(250e-9, 100e-12 * (1 + 0.03 * np.exp(-(((x - 0.06) / 0.015) ** 2))))

    net = uniform({key: LOSSY[key] for key in "LC"}, 0.2)
    built = cl.Netlist([cl.Line("W1", net["W1"].nodes, bump, 0.2), *net.ports])
    (_,), (found,) = cl.locate(net, measure(built, np.linspace(5e7, 6e9, 120), level=1e-4), most=0).profile()
    assert_allclose(found.C[0, :, 0, 0], [bump(x).C[0] for x in found.x], rtol=3e-3)


@pytest.mark.filterwarnings("ignore:rms .dS. of")
def test_wrong_width_on_the_measured_board(data):
    findings = cl.locate(stepped_board(wide=6), data / "stepped/P1-MSL_Stepped_140-P2.s2p", band=(1e7, 5e9))
    print(findings)
    assert (findings[0].element, findings[0].cause) == ("W2", "width")
    assert findings[0].amount == pytest.approx(2e-3, rel=0.25)


@pytest.mark.parametrize("f", [np.arange(0, 81) * 299792458 / 0.6 / 10, np.linspace(2.1e9, 4e9, 60)])
@pytest.mark.parametrize("lossy", [True, False])
def test_recover_rlgc_through_the_half_wave_points(f, lossy):
    m = air_lines() | {"R": (5 * np.eye(3) + 1) * lossy}
    network = cl.solve(uniform(m, 0.3), f).network
    table = cl.extract(network, 0.3)
    found = table.primaries(f)
    for name, scale in (("R", 6), ("L", 1e-7), ("C", 8e-11), ("G", 1e-3)):
        assert_allclose(getattr(found, name), np.broadcast_to(m.get(name, 0), found.R.shape), atol=1e-6 * scale, rtol=0)
    line = cl.Line("W1", uniform(m, 0.3)["W1"].nodes, table, 0.3)
    assert_allclose(cl.solve(cl.Netlist([line, *uniform(m, 0.3).ports]), f).s, network.s, atol=1e-8)


def test_recover_rlgc_from_noisy_data():
    f = np.linspace(1e7, 4e9, 400)
    with pytest.warns(cl.CouplineWarning, match="noise"):
        table = cl.extract(measure(uniform(air_lines() | {"R": 5 * np.eye(3) + 1}, 0.3), f), "300mm")
    assert np.abs(table.primaries(f).C - AIR).max() < 0.05 * AIR.max()


@pytest.mark.parametrize("f", [np.linspace(1e7, 6e9, 601), np.linspace(5e9, 6e9, 201)])
@pytest.mark.parametrize("length", [1.0, 2.5])
def test_fit_a_cable_that_is_dozens_of_turns_longer(f, length):
    net = uniform(LOSSY, 0.3)
    found = cl.fit(net, measure(net, f, {"W1.l": length}), {"W1.l": (0.1, 3)})
    assert found.params["W1.l"] == pytest.approx(length, abs=1e-5)


def test_a_poor_fit_and_swapped_ports_warn():
    swapped = measure(LINE, 5 * F).flipped()
    with pytest.warns(cl.CouplineWarning) as said:
        cl.fit(LINE, swapped, {"z": (49, 51)})
    assert all(any(text in str(one.message) for one in said) for text in ("stays far from", "ports as P2, P1"))


@pytest.mark.parametrize("factor", [0, 10])
def test_a_part_that_is_missing_or_ten_times_too_large(factor):
    (finding,) = cl.locate(LINE, measure(LINE, 3 * F, {"c": factor * 1e-12}))
    assert (finding.element, finding.change) == ("C1", pytest.approx((factor - 1) * 1e-12, rel=0.01, abs=0))


@pytest.mark.parametrize(
    ("card", "far", "quantity", "amount"), [("R9 m n 8", "n", "R", 8), ("R9 m 0 20", "m", "G", 0.05)]
)
def test_a_crack_or_a_leak_inside_a_line(card, far, quantity, amount):
    built = cl.parse(f"t\nT1 a 0 m 0 z0=50 td=0.3n\n{card}\nT2 {far} 0 b 0 z0=50 td=0.7n\nC1 b 0 1p\nP1 a 0\nP2 b 0")
    (finding,) = cl.locate(LINE, measure(built, 3 * F))
    assert (finding.element, finding.quantity, finding.cause) == ("T1", quantity, "spot")
    assert (finding.amount, finding.x) == pytest.approx((amount, 0.3e-9 * 299792458), rel=0.01)


def test_a_laminate_that_is_too_thin():
    net, f = stepped_board(), np.linspace(1e7, 3e9, 61)
    findings = cl.locate(net, measure(net, f, {"h": 1.4e-3}))
    assert {finding.cause for finding in findings} == {"height"}
    assert findings[0].amount == pytest.approx(-0.15e-3, rel=0.02)


def test_recover_modes_of_different_speeds_from_a_high_band():
    m, f = even_odd_pair(), np.linspace(15e9, 20e9, 201)
    network = cl.solve(uniform(m | {"R": 5 * np.eye(2)}, 0.2), f).network
    assert_allclose(cl.extract(network, 0.2).primaries(f).L, np.broadcast_to(m["L"], (201, 2, 2)), rtol=1e-6)
    with pytest.warns(cl.CouplineWarning, match="faster than light"):
        cl.extract(network, 0.5)
