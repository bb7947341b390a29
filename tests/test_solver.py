"""Seeded properties, and agreement with the plain reference."""

import pickle

import numpy as np
import pytest
import skrf
from circuits import pair, transformer, uniform
from numpy.testing import assert_allclose
from reference import Reference, random_circuit, random_model, taper_s
from scipy.linalg import fractional_matrix_power

import coupline as cl

F = np.array([0, 1e3, 1e6, 3e8, 1.7e9, 6e9])


def close(a, b, tolerance):
    assert_allclose(a, b, atol=tolerance, rtol=0)


@pytest.mark.parametrize("seed", range(60))
def test_random_circuits(seed):
    circuit = random_circuit(seed, lossy=seed % 3 > 0, active=seed % 7 == 6)
    net = cl.parse(circuit.text)
    s = cl.solve(net, F).s
    close(s, circuit.s(F), 1e-9)
    close(cl.solve(cl.parse(str(net)), F).s, s, 1e-13)
    if seed % 7 != 6:
        close(s, s.mT, 1e-12)
        assert np.linalg.norm(s, 2, axis=(1, 2)).max() < 1 + 1e-12


def test_one_mode_hundreds_of_db_weaker_than_the_other():
    m = pair(300e-9, 40e-9, 100e-12, -10e-12) | {"R": np.array([[400.0, 390.0], [390.0, 402.0]])}
    circuit = Reference()
    circuit.line(["a", "b"], ["c", "d"], 10.0, m)
    for node in "abcd":
        circuit.port(node)
    f = np.array([0, 1e6, 1e8, 1e9, 1e10])
    s = cl.solve(cl.parse(circuit.text), f).s
    close(s, circuit.s(f), 1e-9)
    assert abs(s[3, 2, 0]) > 0.1


def test_deep_stop_band():
    circuit, rng = Reference(), np.random.default_rng(1)
    for k in range(40):
        circuit.line([f"a{k}", f"b{k}"], [f"a{k + 1}", f"b{k + 1}"], 0.01, random_model(rng, 2))
        circuit.lumped("C", f"a{k + 1}", "0", 30e-12)
    for node in ("a0", "b0", "a40", "b40"):
        circuit.port(node)
    close(cl.solve(cl.parse(circuit.text), F).s, circuit.s(F), 1e-9)


@pytest.mark.parametrize("lossy", [False, True])
def test_grid_of_lines(lossy):
    circuit, rng = Reference(), np.random.default_rng(2)
    for i, j in np.ndindex(9, 9):
        for far in (f"n{i + 1}_{j}", f"n{i}_{j + 1}"):
            circuit.line([f"n{i}_{j}"], [far], rng.uniform(0.01, 0.03), random_model(rng, 1, lossy))
    for node in ("n0_0", "n8_8", "n4_2"):
        circuit.port(node)
    close(cl.solve(cl.parse(circuit.text), F[[0, 3, 4]]).s, circuit.s(F[[0, 3, 4]]), 1e-9)


def test_wide_bus_over_a_dense_sweep():
    m, f = random_model(np.random.default_rng(3), 16), np.linspace(0, 1e10, 401)
    circuit = Reference()
    circuit.line([f"a{k}" for k in range(16)], [f"b{k}" for k in range(16)], 0.1, m)
    for node in (f"{end}{k}" for end in "ab" for k in range(16)):
        circuit.port(node)
    close(cl.solve(uniform(m, 0.1), f).s[[0, 1, 77, 400]], circuit.s(f[[0, 1, 77, 400]]), 1e-9)


def straight(a, b, u):
    return {key: a[key] + u * (b[key] - a[key]) for key in a}


def geometric(a, b, u):
    return {key: a[key] @ fractional_matrix_power(np.linalg.solve(a[key], b[key]), u).real for key in a}


@pytest.mark.parametrize(
    ("shape", "path"),
    [
        ("linear", straight),
        ("exponential", geometric),
        ([(0, 0), (0.3, 0.8), (1, 1)], lambda a, b, t: straight(a, b, np.interp(t, [0, 0.3, 1], [0, 0.8, 1]))),
        (lambda t: np.sin(5 * t) ** 2, lambda a, b, t: straight(a, b, np.sin(5 * t) ** 2)),
        (lambda t: float(t > 0.37), lambda a, b, t: b if t > 0.37 else a),
    ],
)
def test_tapers(shape, path):
    rng = np.random.default_rng(4)
    a, b = random_model(rng, 2), random_model(rng, 2)
    b["L"], b["C"] = b["L"] / 4, b["C"] * 4
    ports = [cl.Port(f"P{node}", [node, "0"]) for node in "abcd"]
    net = cl.Netlist([cl.Line("W1", "a b 0 c d 0", cl.Taper(cl.RLGC(**a), cl.RLGC(**b), shape), 0.1), *ports])
    f = np.linspace(0, 4e9, 201)
    expected = taper_s(lambda t: path(a, b, t), 0.1, f[[0, 133]])
    close(cl.solve(net, f).s[[0, 133]], expected, 1e-7)
    close(cl.solve(cl.parse(str(net)), f[[0, 133]]).s, expected, 1e-7)


def test_line_as_any_function_of_x_entered_backwards():
    def matrices(t):
        return {"L": np.array([[3e-7 * (1 + t * t)]]), "C": np.array([[1e-10 * (1.5 + np.sin(9 * t))]])}

    line = cl.Line("W2", "b 0 m 0", lambda x: cl.RLGC(**matrices(x / 0.2)), 0.2)
    net = cl.Netlist([cl.Line("W1", "a 0 m 0", cl.RLGC.ideal(50), 0), line, cl.Port("P1", "b 0"), cl.Port("P2", "a 0")])
    for circuit in (net, cl.parse(str(net))):
        close(cl.solve(circuit, [2e9]).s, taper_s(matrices, 0.2, [2e9]), 1e-7)


def test_long_lossy_taper_keeps_its_weak_mode():
    m = pair(300e-9, 40e-9, 100e-12, -10e-12) | {"R": np.array([[400.0, 390.0], [390.0, 402.0]])}
    straight_line = uniform(m, 10.0)
    taper = cl.Line("W1", straight_line["W1"].nodes, cl.Taper(cl.RLGC(**m), cl.RLGC(**m)), 10.0)
    close(cl.solve(cl.Netlist([taper, *straight_line.ports]), F[:5]).s, cl.solve(straight_line, F[:5]).s, 1e-9)


def test_klopfenstein_ripple():
    taper = cl.Taper(cl.RLGC.ideal(50), cl.RLGC.ideal(75), "klopfenstein", ripple=0.01)
    net = cl.Netlist([cl.Line("W1", "a 0 b 0", taper, 0.2), cl.Port("P1", "a 0"), cl.Port("P2", "b 0", 75)])
    assert abs(cl.solve(net, np.linspace(1e9, 8e9, 701)).s[:, 0, 0]).max() == pytest.approx(0.01, rel=0.02)


def test_line_from_a_media():
    media = skrf.media.Coaxial(
        skrf.Frequency(1, 5, 5, "GHz"), Dint=1e-3, Dout=4e-3, epsilon_r=2.1, sigma=5e7, z0_port=50
    )
    net = cl.Netlist([cl.Line("W1", "a 0 b 0", media, 0.3), cl.Port("P1", "a 0"), cl.Port("P2", "b 0")])
    close(cl.solve(net, media.frequency).s, media.line(0.3, "m").s, 1e-7)
    with pytest.warns(cl.CouplineWarning, match="1 GHz to 5 GHz.*extrapolated"):
        cl.solve(net, 6e9)


@pytest.mark.parametrize("definition", ["power", "pseudo", "traveling"])
def test_nport_with_any_references(definition):
    rng = np.random.default_rng(5)
    s = 0.4 * (rng.normal(size=(3, 2, 2)) + 1j * rng.normal(size=(3, 2, 2)))
    data = skrf.Network(f=[1, 2, 3], f_unit="GHz", s=s, z0=np.tile([30 + 9j, 75 - 4j], (3, 1)), s_def=definition)
    net = cl.Netlist([cl.NPort("S1", "a b 0", data), cl.Port("P1", "a 0", 20), cl.Port("P2", "b 0", 60 + 5j)])
    for circuit in (net, cl.parse(str(net))):
        assert_allclose(cl.solve(circuit, data.f).network.z, data.z, rtol=1e-7)


def test_network_is_plain_and_cascades_like_netlists():
    net = cl.parse(transformer().text)
    f = skrf.Frequency(100, 1000, 4, "MHz")  # as many points as ports
    half = cl.solve(net, f).network
    assert type(half) is skrf.Network
    assert half.z0[0].tolist() == [100, 100, 7, 7]
    assert half.frequency == f
    close(cl.solve(net ** net.flipped(), f).s, (half ** half.flipped()).s, 1e-9)


def test_parameters_rebind_without_touching_the_netlist():
    net = cl.parse("t\n.param r=50 twice={2*r}\nR1 a 0 {twice}\nP1 a 0")
    assert cl.solve(net, 0, params={"R": "25"}).s[0, 0, 0] == 0
    assert cl.solve(net, 0, params={"twice": 150}).s[0, 0, 0] == pytest.approx(0.5)
    assert cl.solve(pickle.loads(pickle.dumps(net)), 0).s[0, 0, 0] == pytest.approx(1 / 3)
    with pytest.raises(cl.CouplineError, match="unknown parameter 'twic'.*did you mean 'twice'"):
        cl.solve(net, 0, params={"twic": 1})


def test_polygons_spread_a_capacitor_over_its_cell():
    (polygon,) = cl.polygons(cl.parse(transformer().text), 1e9)
    assert polygon.dl == pytest.approx(3.69e-4)
    assert polygon.C.shape == (1, 200, 2, 2)
    assert_allclose(
        polygon.C[0, [0, 1, 100, 199], 0, 0], [252.315e-12 + 1e-12 / 3.69e-4, 252.315e-12, 900.107e-12, 1143.277e-12]
    )
    assert polygon.L[0, :, 0, 1].sum() * polygon.dl == pytest.approx(
        61.4441e-9 * 0.0325 + 10.5933e-9 * 0.029 + 7.3542e-9 * 0.0123
    )


def test_chains_take_in_series_parts_and_stop_at_branches():
    text = (
        "t\nL1 a b 1n\nT1 b 0 c 0 z0=50 td=1n\nR1 c d 5\nT2 e 0 d 0 z0=50 td=1n\nT3 e 0 f 0 z0=50 td=1n\nP1 a 0\nP2 e 0"
    )
    main, stub = cl.polygons(cl.parse(text), 1e9, cells=10)
    assert [span[0] for span in main.spans] == ["L1", "T1", "R1", "T2"]
    assert main.R.sum() * main.dl == pytest.approx(5)
    assert main.L.sum() * main.dl == pytest.approx(101e-9)
    assert [span[0] for span in stub.spans] == ["T3"]


@pytest.mark.parametrize("drawn", [False, True])
def test_a_narrow_feature_of_a_function_is_found(drawn):
    board = cl.Substrate(4.4, 1e-3, dispersion="none")

    def model(x):
        bump = np.exp(-(((x - 0.0371) / 1.5e-4) ** 2))
        return cl.Strips(board, 2e-3 * (1 + bump)) if drawn else cl.RLGC(250e-9, 100e-12 * (1 + bump))

    net = cl.Netlist([cl.Line("W1", "a 0 b 0", model, 0.1), cl.Port("P1", "a 0")])
    assert pytest.approx(cl.section(model(0.0371)).C, rel=1e-4, abs=0) == cl.rlgc(net, "W1", 1e9, x=0.0371).C
