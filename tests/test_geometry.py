"""The field solver, its loss and dispersion laws, and the discontinuities."""

import numpy as np
import pytest
import skrf
from circuits import TABLE, WIDTHS, stepped_board, through_board
from numpy.testing import assert_allclose
from reference import C0
from scipy.special import ellipk, iv

import coupline as cl

MM = 1e-3
EPS0 = 8.8541878128e-12
MU0 = 1 / (EPS0 * C0**2)
COPPER = 1.72e-8


def capacitance(model):
    return cl.section(model, 1e6).C[0]


def assert_exact(errors):
    print(f"off by {100 * np.abs(errors).max():.3f} %")
    assert np.abs(errors).max() < 1e-3


def elliptic(k):
    return ellipk(1 - k * k) / ellipk(k * k)


@pytest.mark.parametrize("w", [0.05, 0.4, 1.0, 5.0])
@pytest.mark.parametrize("s", [0.02, 0.3, 2.0])
def test_cohns_striplines(w, s):
    board = cl.Substrate(2.2, 0.5 * MM, er_top=2.2, h_top=0.5 * MM, lid=1)
    scale, inner, outer = MU0 * C0 / 4 / np.sqrt(2.2), np.tanh(np.pi * w / 2), np.tanh(np.pi * (w + s) / 2)
    single, pair = cl.section(cl.Strips(board, w * MM)), cl.section(cl.Strips(board, [w * MM] * 2, s * MM))
    exact = scale * elliptic(np.array([inner, inner * outer, inner / outer]))
    assert_exact(np.r_[single.z0, pair.z_even, pair.z_odd] / exact - 1)


@pytest.mark.parametrize(
    ("parts", "planes", "expected"),
    [
        ([cl.Shield(4 * MM, er=2.1), cl.Wire(1.4 * MM, 0, MM)], None, 2.1 / np.arccosh((16 + 1 - 4 * 1.4**2) / 8)),
        ([cl.Shield(4 * MM, er=2), cl.Wire(0, 0, MM, 0.5 * MM, 9)], None, 1 / (np.log(2) / 9 + np.log(2) / 2)),
        ([cl.Shield(4 * MM, y=3 * MM), cl.Layer(3 * MM, 5), cl.Wire(0, 3 * MM, MM)], None, 3 / np.log(4)),
        ([cl.Wire(0, 0.51 * MM, MM)], None, 1 / np.arccosh(1.02)),
        ([cl.Wire(0, 20 * MM, MM)], None, 1 / np.arccosh(40)),
        ([cl.Wire(0, 0, MM), cl.Wire(1.5 * MM, 0, MM, ground=1)], "none", 0.5 / np.arccosh(1.5)),
    ],
)
def test_round_conductors(parts, planes, expected):
    assert_exact(capacitance(cl.CrossSection(parts, planes)) / (2 * np.pi * EPS0 * expected) - 1)


def test_coplanar_waveguide_with_finite_grounds():
    a, b, c = 0.5, 0.7, 5.0
    grounds = [cl.Strip(side * (b + c) / 2 * MM, 45 * MM, (c - b) * MM, ground=1) for side in (-1, 1)]
    cpw = cl.CrossSection([cl.Layer(45 * MM, 9.8), cl.Strip(0, 45 * MM, 2 * a * MM), *grounds], "none")
    k = a / b * np.sqrt((1 - (b / c) ** 2) / (1 - (a / c) ** 2))
    assert_exact(capacitance(cpw) / (4 * EPS0 * 5.4 / elliptic(k)) - 1)


@pytest.mark.parametrize(("width", "row"), list(zip(WIDTHS, TABLE, strict=True)))
def test_spectral_table_of_the_transformer(width, row):
    found = cl.section(cl.Strips(cl.Substrate(10.2, 0.635 * MM, dispersion="none"), [width] * 2, 0.5 * MM))
    assert_exact(np.r_[(found.L[0, 0] - row[:2]) / row[0], (found.C[0, 0] - row[2:]) / row[2]])


def test_microstrip_in_air():
    found = cl.section(cl.Strips(cl.Substrate(1, MM), MM))
    assert found.er_eff.item() == pytest.approx(1, abs=1e-9)
    assert found.z0.item() == pytest.approx(126.4, abs=0.06)


def test_section_as_text_reads_back():
    net = cl.parse("""broadside pair
        .param offset=0.1mm
        .section cs planes=both rho=1.7e-8
        layer h=0.5mm er=3 tand=0.002
        layer h=0.2mm er=4
        layer h=0.5mm er=3 tand=0.002
        strip x=0 y=0.5mm w=1mm t=18um w_top=0.96mm
        strip x={offset} y=0.7mm w=1mm t=18um
        wire x=3mm y=0.3mm d=0.2mm insulation=0.05mm er=2 ground=1
        .endsection
        W1 a b 0 c d 0 section=cs l=20mm
        P1 a 0
        P2 c 0""")
    assert_allclose(cl.solve(cl.parse(str(net)), 1e9).s, cl.solve(net, 1e9).s, atol=1e-14)
    C = cl.rlgc(net, "W1", 1e9).C[0]
    assert EPS0 * 4 * 0.96 / 0.182 < -C[0, 1] < 1.2 * EPS0 * 4 / 0.182  # parallel plates, and a little fringing


@pytest.mark.filterwarnings("ignore:wire. y is 1 metres")
def test_coax_loss_follows_the_bessel_functions():
    f, a, b = np.geomspace(1, 1e9, 19), 0.5 * MM, 2 * MM
    z = cl.section(cl.CrossSection([cl.Shield(2 * b), cl.Wire(0, 0, 2 * a)], rho=COPPER), f)
    surface = np.sqrt(2j * np.pi * f * MU0 * COPPER)
    assert z.R[0].item() == pytest.approx(COPPER / (np.pi * a * a), rel=1e-6)
    assert z.R[-1].item() == pytest.approx(surface[-1].real / (2 * np.pi) * (1 / a + 1 / b), rel=3e-3)
    far = cl.section(cl.CrossSection([cl.Wire(0, 1.0, 2 * a)], rho=COPPER), f[:13])
    k = surface[:13] / COPPER * a
    wire = surface[:13] / (2 * np.pi * a) * iv(0, k) / iv(1, k)
    outer = MU0 / (2 * np.pi) * np.arccosh(1.0 / a)
    assert_allclose(far.R.ravel() + 2j * np.pi * f[:13] * (far.L.ravel() - outer), wire, rtol=0.02)


def test_roughness_follows_hammerstad():
    f = np.array([1e9, 5e9, 2e10])
    smooth, rough = (
        cl.section(cl.CrossSection([cl.Wire(0, MM, MM)], rho=COPPER, rough=r), f).R.ravel() for r in (0, 1e-6)
    )
    assert_allclose(rough / smooth, 1 + 2 / np.pi * np.arctan(1.4e-12 * np.pi * f * MU0 / COPPER), rtol=2e-3)


def test_single_strip_agrees_with_scikit_rf():
    f = skrf.Frequency(0.1, 10, 12, "GHz")
    theirs = skrf.media.MLine(f, w=1.1 * MM, h=0.635 * MM, t=0, ep_r=10.2, tand=0.002, rho=0, f_epr_tand=1e9)
    ours = cl.section(cl.Strips(cl.Substrate(10.2, 0.635 * MM, tand=0.002), 1.1 * MM), f)
    assert_allclose(ours.er_eff[:, 0], theirs.ep_reff_f.real, rtol=2e-3)
    assert_allclose(ours.z0.real, theirs.z0_characteristic.real, rtol=2e-3)
    assert_allclose(ours.gamma[:, 0].real, theirs.gamma.real, rtol=0.02)


@pytest.mark.filterwarnings("ignore:strips. s is 0.2 metres")
def test_strips_far_apart_disperse_as_single_ones():
    board = cl.Substrate(9.8, 0.635 * MM, 10e-6, 0.001, rho=COPPER)
    both = cl.section(cl.Strips(board, [2 * MM, 0.5 * MM], 0.2), 1e10)
    alone = [cl.section(cl.Strips(board, w * MM), 1e10) for w in (2, 0.5)]
    assert_allclose(both.gamma[0], [one.gamma.item() for one in alone], rtol=2e-4)
    assert_allclose(both.z_modes[0], [one.z0.item() for one in alone], rtol=3e-4)


@pytest.mark.parametrize("seed", range(4))
def test_random_strips_are_reciprocal_and_passive(seed):
    rng = np.random.default_rng(seed)
    board = cl.Substrate(rng.uniform(1.01, 11), 0.3 * MM, 20e-6, 0.002 * seed, rho=COPPER, rough=1e-6)
    line = cl.Line(
        "W1", "a b c 0 d e f 0", cl.Strips(board, rng.uniform(0.1, 1, 3) * MM, rng.uniform(0.05, 1, 2) * MM), 0.1
    )
    s = cl.solve(
        cl.Netlist([line, *(cl.Port(f"P{n}", [n, 0]) for n in "abcdef")]), np.r_[0, np.geomspace(1, 2e10, 30)]
    ).s
    assert_allclose(s, s.mT, atol=1e-12)
    assert np.linalg.norm(s, 2, axis=(1, 2)).max() <= 1 + 1e-12


def test_results_vary_smoothly_with_width():
    board = cl.Substrate(4.4, MM, 35e-6, dispersion="none")
    c = np.array([capacitance(cl.Strips(board, w * MM)).item() for w in np.linspace(1, 1.6, 61)])
    assert np.abs(np.diff(c, 3)).max() < 2e-3 * np.abs(np.diff(c)).min()


@pytest.mark.parametrize("shape", ["linear", "exponential", "klopfenstein", "[0 0 0.4 0.7 1 1]"])
def test_taper_in_width_and_gap(shape):
    head = "t\n.model b substrate er=4.4 h=0.5mm dispersion=none\nP1 a0 0\nP2 b0 0\n"
    net = cl.parse(
        head
        + f"W1 a0 b0 0 c d 0 sub=b w=[0.4mm 0.5mm] s=0.2mm w_end=[2mm 1mm] s_end=0.5mm shape={shape} l=10mm\nP3 c 0"
    )
    taper, middle = net["W1"].model, cl.rlgc(net, "W1", 1e9, x=4e-3)
    assert_allclose(middle.C, cl.section(taper.model_at(0.4)).C, rtol=2e-4)
    level = [np.log(m.L.sum() / m.C.sum()) for m in (cl.rlgc(net, "W1", 1e9, x=x) for x in (0, 5e-3, 1e-2))]
    if shape in ("exponential", "klopfenstein"):
        assert level[1] == pytest.approx((level[0] + level[2]) / 2, abs=1e-4)
    else:
        assert taper.model_at(0.4).w[0] == pytest.approx(0.4e-3 + 1.6e-3 * (0.4 if shape == "linear" else 0.7))
    assert_allclose(cl.solve(cl.parse(str(net)), 2e9).s, cl.solve(net, 2e9).s, atol=1e-12)


def test_strips_for_wanted_impedances():
    board = cl.Substrate(4.4, 0.8 * MM, 35e-6)
    assert cl.section(cl.strips_for(board, z0=50)).z0.item() == pytest.approx(50, rel=1e-5)
    assert cl.section(cl.strips_for(board, zdiff=100, s="0.2mm")).z_diff.item() == pytest.approx(100, rel=1e-5)
    pair = cl.section(cl.strips_for(board, ze=69, zo=36))
    assert_allclose([pair.z_even.item(), pair.z_odd.item()], [69, 36], rtol=1e-5)
    with pytest.raises(cl.CouplineError, match="the nearest are"):
        cl.strips_for(board, z0=900)


BOARD = "t\n.model b substrate er=9.8 h=0.635mm t=10um rho=1.7e-8\n"


def test_tee_past_its_first_higher_mode():
    net = cl.parse(BOARD + "U1 a b c 0 tee sub=b w=[0.6mm 0.6mm 1mm]\nP1 a 0\nP2 b 0\nP3 c 0")
    assert_allclose(cl.solve(net, 0).s[0], 2 / 3 - np.eye(3), atol=1e-12)
    with pytest.warns(cl.CouplineWarning, match="<netlist>:3: U1: the range of the model"):
        s = cl.solve(net, np.linspace(0, 2e11, 101)).s
    assert np.linalg.norm(s, 2, axis=(1, 2)).max() <= 1 + 1e-12


def test_discontinuities_against_other_published_forms():
    def y(card, ports="P1 a 0"):
        net = cl.parse(f"{BOARD}.param w=0.635mm\n{card}\n{ports}")
        assert cl.solve(cl.parse(str(net)), 1e9).s == pytest.approx(cl.solve(net, 1e9).s)
        return cl.solve(net, 1e8).network.y[0] / (2j * np.pi * 1e8)

    line = cl.section(cl.Strips(cl.Substrate(9.8, 0.635 * MM), 0.635 * MM))
    er, C = line.er_eff.item(), line.C.item()
    hammerstad = 0.412 * 0.635e-3 * (er + 0.3) / (er - 0.258) * 1.264 / 1.8 * C
    assert y("U1 a 0 open sub=b w={w}").real.item() == pytest.approx(hammerstad, rel=0.05, abs=0)
    wide_gap = y("U1 a b 0 gap sub=b w={w} s=20mm", "P1 a 0\nP2 b 0").real
    assert_allclose(wide_gap, y("U1 a 0 open sub=b w={w}").real * np.eye(2), atol=1e-3 * hammerstad)
    gupta = 0.635e-3 * (9.5 * 9.8 + 1.25 + 5.2 * 9.8 + 7) * 1e-12
    assert y("U1 a b 0 bend sub=b w={w}\nR1 b 0 1e12").real.item() == pytest.approx(gupta, rel=0.15, abs=0)
    via = -1 / (y("U1 a 0 via sub=b d=0.3mm").real.item() * (2 * np.pi * 1e8) ** 2)
    assert via == pytest.approx(0.13e-9, rel=0.1, abs=0)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cl.CrossSection([cl.Strip(0, MM, MM, 1e-5), cl.Strip(0.5 * MM, MM, MM, 1e-5)]), "1 and 2 overlap"),
        (lambda: cl.CrossSection([cl.Strip(0, MM, 4 * MM), cl.Strip(0, 0.5 * MM, MM, MM)]), "1 and 2 overlap"),
        (lambda: cl.CrossSection([cl.Wire(0, MM, MM), cl.Strip(0, MM, 0.1 * MM)]), "1 and 2 overlap"),
        (lambda: cl.CrossSection([cl.Wire(0, 0.4 * MM, MM)]), "touches the ground plane"),
        (lambda: cl.CrossSection([cl.Shield(MM), cl.Wire(0.4 * MM, 0, 0.4 * MM)]), "touches the shield"),
        (lambda: cl.CrossSection([cl.Wire(0, MM, MM)], "none"), "no return path"),
        (lambda: cl.Strips(cl.Substrate(4, MM), [MM, MM], 0), "s is 0; it must be positive"),
        (lambda: cl.Strips(cl.Substrate(4, MM), -MM), "w is -0.001"),
        (lambda: cl.Substrate(0.9, MM), "er is 0.9"),
        (lambda: cl.Substrate(4, MM, rho=COPPER), "give t="),
    ],
)
def test_impossible_geometry(make, message):
    with pytest.raises(cl.CouplineError, match=message):
        make()


def test_warnings_for_units_and_ranges():
    with pytest.warns(cl.CouplineWarning, match="w is 1.1 metres.*1.1mm"):
        cl.Strips(cl.Substrate(4, MM), 1.1)
    with pytest.warns(cl.CouplineWarning, match="first higher mode"):
        cl.section(cl.Strips(cl.Substrate(10.2, 0.635 * MM), 7.3 * MM), 8e9)
    with pytest.warns(cl.CouplineWarning, match="Kirschning-Jansen"):
        cl.section(cl.Strips(cl.Substrate(30, MM), MM))


def test_four_lines_from_their_geometry(data):
    hfss = cl.parse(f'bus\n.include "{data}/four_lines/m4lines_HFSS_W.sp"\nX1 1 2 3 4 0 5 6 7 8 0 ckt_m4lines_HFSS_W')
    theirs = cl.rlgc(hfss, "X1.W1", 1e9)
    board = cl.Substrate(4.4, "13mil", "2.35mil", 0.02, rho=1 / 5.8e7)
    ours = cl.section(cl.Strips(board, ["9.7mil"] * 4, ["6.3mil", "12.6mil", "6.3mil"]))
    errors = [np.abs(np.diag(getattr(ours, name)[0]) / np.diag(getattr(theirs, name)[0]) - 1).max() for name in "LCR"]
    print("four_lines from geometry: diagonals of L, C, R off by", np.round(errors, 4))
    assert max(errors[:2]) < 0.03


def test_ads_microstrip(data):
    ads = cl.read_touchstone(data / "ads_microstrip/mlin.s2p")["0-10ghz"]
    line = cl.Line(
        "W1",
        "a 0 b 0",
        cl.Strips(cl.Substrate(4.413, 1.55 * MM, 35e-6, 0.0182, rho=1 / 5.82e7, rough=0.15e-6), 3 * MM),
        0.025,
    )
    error = abs(cl.solve(cl.Netlist([line, cl.Port("P1", "a 0"), cl.Port("P2", "b 0")]), ads.f).s - ads.s).max()
    print(f"ads_microstrip: max |dS| {error:.2g}")
    assert error < 0.03


def test_qucs_pair(data):
    qucs = cl.read_touchstone(data / "qucs_pair/diff_dut.s4p")["0-2ghz"]
    lines = "".join(
        f"W{k} a{k} b{k} 0 a{k + 1} b{k + 1} 0 sub=b w=[{w}mm {w}mm] s=1mm l=20mm\n"
        for k, w in enumerate((2.05, 6.15, 2.05))
    )
    net = cl.parse(
        "t\n.model b substrate er=4.413 h=1.51mm t=50um tand=0.0182 rho=1.72e-8\n"
        f"{lines}P1 a0 0\nP2 b0 0\nP3 a3 0\nP4 b3 0"
    )
    error = abs(cl.solve(net, qucs.f).s - qucs.s).max()
    print(f"qucs_pair: max |dS| {error:.2g}")
    assert error < 0.03


def stepped_rms(data, net):
    measured = cl.read_touchstone(data / "stepped/P1-MSL_Stepped_140-P2.s2p")["0.01-5ghz"]
    rms = np.sqrt(np.mean(abs(cl.solve(net, measured.f).s - measured.s) ** 2))
    refitted = cl.fit(net, measured, ["er"])
    print(f"stepped line: rms |dS| {rms:.3f}; {refitted.rms:.3f} with er refitted to {refitted.params['er']:.2f}")
    return rms, refitted.rms


def test_measured_stepped_line(data):
    assert stepped_rms(data, stepped_board())[0] < 0.065


def test_measured_stepped_line_with_step_elements(data):
    """With the throughs' er, the steps add more delay than the board shows. They help only once er is free."""
    with pytest.warns(cl.CouplineWarning, match="U2: the ratio of the widths is outside"):
        with_steps = stepped_rms(data, stepped_board(steps=True))[1]
    assert with_steps < stepped_rms(data, stepped_board())[1]


def test_measured_through(data):
    measured = cl.read_touchstone(data / "stepped/P1-MSL_Thru_200-P2.s2p")["0.01-5ghz"]
    rms = np.sqrt(np.mean(abs(cl.solve(through_board(), measured.f, {"len": 0.2}).s - measured.s) ** 2))
    print(f"200 mm through: rms |dS| {rms:.3f}")
    assert rms < 0.065


def test_papers_measurement_of_two_transformers_back_to_back(root):
    s21 = cl.solve(cl.read(root / "examples/back_to_back.cir"), np.linspace(1e6, 741.13e6, 60)).s[:, 1, 0]
    db, degrees = 20 * np.log10(abs(s21[-1])), np.degrees(np.unwrap(np.angle(s21))[-1])
    print(f"back to back: S21 {db:.3f} dB, {degrees:.1f} degrees")
    assert db == pytest.approx(-0.369, abs=0.15)
    assert degrees == pytest.approx(-402.69, abs=6)


def test_dispersion_that_a_lid_leaves_out_warns():
    boxed = cl.Strips(cl.Substrate(9.8, 0.635 * MM, er_top=1, h_top=5 * MM, lid=1), 0.6 * MM)
    cl.section(boxed, 1e9)
    with pytest.warns(cl.CouplineWarning, match="under a lid it is quasi-static"):
        cl.section(boxed, 8e9)
