"""LaTeX that invites a misreading. Each case is checked against the same model in the model language."""

import warnings

import pytest

import ecoepi
from ecoepi import InputError, parse
from ecoepi.formats.common.notices import ModelWarning
from ecoepi.model.constants import approximate

pytestmark = pytest.mark.filterwarnings("ignore::ecoepi.formats.common.notices.ModelWarning")


def heard(text):
    """The model, and the line and text of each warning."""
    with warnings.catch_warnings(record=True, action="always", category=ModelWarning) as caught:
        model = parse(text)
    return model, [(w.message.doubt.place.line, str(w.message)) for w in caught]


def agrees(model, eco):
    """Also where the first population is absent."""
    typed = parse(eco)
    assert model.states == typed.states
    for first in (0.0, 0.7):
        point = {name: 0.3 + k / 7 for k, name in enumerate(typed.states)} | {typed.states[0]: first}
        read, expected = (
            [approximate(r, point | {m.time: 1.9}) for r in m.bound_rates] for m in (model, typed)
        )
        assert read == pytest.approx(expected)


PER_HEAD = r"""
\frac{1}{N}\frac{dN}{dt}
\frac1N \cdot \frac{dN}{dt}
\frac{1}{N(t)} \frac{\mathrm{d}N(t)}{\mathrm{d}t}
\frac{1}{N}\frac{d}{dt}N
\frac{1}{N}\left(\frac{dN}{dt}\right)
\frac{dN}{dt}\frac{1}{N}
\frac{dN}{dt} \cdot \frac{1}{N}
\frac{dN}{dt} / N
\frac{dN/dt}{N}
\frac{\frac{dN}{dt}}{N}
\frac{\dot N}{N}
\frac{\dot{N}(t)}{N(t)}
\frac{N'(t)}{N(t)}
{\dot N \over N}
\dot N/N
N'/N
N'(t)/N(t)
N^{-1} \dot N
(1/N) dN/dt
(1/N)(dN/dt)
1/N \, dN/dt
(dN/dt)/N
dN/dt/N
\frac{dN}{N dt}
\frac{dN}{N\,\mathrm{d}t}
\frac{dN}{Ndt}
\frac{dN}{dt \cdot N}
dN/(N dt)
dN/Ndt
\frac{d \ln N}{dt}
\frac{d ln N}{dt}
\frac{d\log N(t)}{dt}
\frac{d(\ln N)}{dt}
\frac{d\ln(N)}{dt}
\frac{d}{dt}\ln N
\frac{d}{dt}\left[\log N(t)\right]
d\log N/dt
d ln N/dt
(\ln N)'
\dv{\ln N}{t}
""".strip().splitlines()


@pytest.mark.parametrize("left", PER_HEAD)
def test_rates_per_head(left):
    model, told = heard(rf"\[ {left} = 2 - N - P \\ \dot P = P(N - 1) \]")
    agrees(model, "N' = N (2 - N - P)\nP' = P (N - 1)")
    assert not told


@pytest.mark.parametrize(
    ("equation", "eco"),
    [
        (r"\frac{\epsilon}{N}\frac{dN}{dt} = 1 - N", "N (1 - N)/4"),
        (r"\epsilon \frac{\dot N}{N} = 1 - N", "N (1 - N)/4"),
        (r"\frac{\epsilon \dot N}{N} = 1 - N", "N (1 - N)/4"),
        (r"\epsilon \frac{d \ln N}{dt} = 1 - N", "N (1 - N)/4"),
        (r"\frac{1}{\epsilon N}\frac{dN}{dt} = 1 - N", "4 N (1 - N)"),
        (r"\frac{dN}{\epsilon N dt} = 1 - N", "4 N (1 - N)"),
        (r"\frac{\dot N}{N} = \epsilon - \phi \\ \phi = P/N", "4 N - P"),
        (r"\frac{1}{N^2}\dot N = 1 - N", "N^2 (1 - N)"),
        (r"\frac{\dot N}{N(1 - N)} = \epsilon", "4 N (1 - N)"),
        (r"\frac{\dot N}{N} = \epsilon \frac{P}{N} - 1", "4 P - N"),
        (r"\frac{\dot N}{N} = \epsilon\left(1 - \frac{P}{2N}\right) - P N^{-1}", "4 N - 3 P"),
    ],
)
def test_factors_beside_a_rate_per_head(equation, eco):
    agrees(parse(rf"\[ {equation} \\ \dot P = -P \] with $\epsilon = 4$"), f"N' = {eco}\nP' = -P")


def test_competitors_given_per_head_keep_their_boundary_equilibria():
    found = ecoepi.equilibria(
        parse(r"\[ \dot x/x = 1 - x - 1.5 y, \quad \frac1y \frac{dy}{dt} = 1 - y - 2x \]")
    )
    assert found.complete
    assert sorted(tuple(e.state.values()) for e in found.equilibria) == [(0, 0), (0, 1), (0.25, 0.5), (1, 0)]


def test_a_proof_that_divides_an_equation_is_no_second_system():
    text = r"\[ \dot x = x(a - y) \\ \dot y = y(x - 1) \] It follows that \[ \frac{\dot y}{y} = x - 1 \]"
    assert parse(text).states == ("x", "y")


@pytest.mark.parametrize(
    "left", [r"\frac{d\sin N}{dt}", r"\frac{N}{\dot N}", r"\dot N + N", r"\frac{d(NP)}{dt}"]
)
def test_other_left_sides_are_refused_as_such(left):
    with pytest.raises(InputError, match="derivative on this left side"):
        parse(rf"\[ {left} = 1 \\ \dot P = -P \]")


@pytest.mark.parametrize("left", ["N'/N", "1/N dN/dt", "d ln N/dt", "dN/(N dt)", "2 N'"])
def test_the_model_language_says_how_to_write_a_rate_per_head(left):
    with pytest.raises(InputError, match="rate per head"):
        parse(f"{left} = 1 - N")


@pytest.mark.parametrize(
    ("left", "name"),
    [
        (r"\frac{dICU}{dt}", "ICU"),
        (r"\frac{d\,ICU(t)}{dt}", "ICU(t)"),
        (r"\frac{d}{dt} ICU", "ICU"),
        (r"dICU/dt", "ICU"),
        (r"\dv{ICU}{t}", "ICU"),
        (r"\dot{ICU}", "ICU"),
        (r"ICU'", "ICU"),
        (r"ICU'(t)", "ICU"),
        (r"\frac{\mathrm{dICU}}{\mathrm{dt}}", r"\mathrm{ICU}"),
        (r"\frac{d\mathit{ICU}}{dt}", "ICU"),
        (r"\frac{dICU}{dt}", r"\text{ICU}"),
        (r"\dot{\mathrm{ICU}}", "ICU"),
        (r"\text{ICU}'", "ICU"),
    ],
)
def test_a_population_of_several_letters(left, name):
    model = parse(rf"\[ \dot I = -hI{name} \\ {left} = hI - k{name}^2 \] with $h = 2, k = 3$, $ICU(0) = 5$")
    agrees(model, "I' = -2 I ICU\nICU' = 2 I - 3 ICU^2")
    assert approximate(model.starts["ICU"]) == 5


@pytest.mark.parametrize(
    ("latex", "eco"),
    [
        (
            r"\frac{dPrey}{dt} = Prey - 2PreyPred \\ \frac{dPred}{dt} = -Pred",
            "Prey' = Prey - 2 Prey Pred\nPred' = -Pred",
        ),
        (r"\dot{HS_1} = 1 - HS_1", "HS1' = 1 - HS1"),
        (r"\frac{dResistant}{dt} = 1 - Resistant", "Resistant' = 1 - Resistant"),
        (r"\frac{dIC_1}{dt} = IC_2 - IC_1 \\ \frac{dIC_{2}}{dt} = -IC_2", "IC1' = IC2 - IC1\nIC2' = -IC2"),
        (r"\frac{dSh}{dt} = 1 - ShIv \\ \frac{dIv}{dt} = Sh - Iv", "Sh' = 1 - Sh Iv\nIv' = Sh - Iv"),
        (r"\frac{1}{Prey}\frac{dPrey}{dt} = 1 - Prey", "Prey' = Prey (1 - Prey)"),
        (r"\frac{dx}{dt} = 1 - \frac{x}{Km + x} \\ Km = 3", "x' = 1 - x/(3 + x)"),
        (
            r"\dot S = -SI \\ \dot I = SI \\ \dot{\mathit{SI}} = \mathit{SI} - SI",
            "S' = -S I\nI' = S I\nSI' = SI - S I",
        ),
        (r"2x' = 1 - x \\ ay' = x - ay - y \\ a = 4", "x' = (1 - x)/2\ny' = (x - 5 y)/4"),
    ],
)
def test_words_among_letters(latex, eco):
    agrees(parse(rf"\[ {latex} \]"), eco)


@pytest.mark.parametrize(
    "latex",
    [
        r"\dot S = -SI \\ \dot I = SI \\ \frac{dSI}{dt} = -SI",
        r"\dot I = -hI \\ \frac{dIh}{dt} = h I - Ih",
        r"\dot I = -hI \\ Ih' = h I - Ih",
        r"\dot I = -hI \] and then \[ \frac{dIh}{dt} = h I - Ih",
        r"\frac{dAB}{dt} = -ABC \\ \frac{dBC}{dt} = 1",
    ],
)
def test_a_word_that_may_be_a_product_is_refused(latex):
    with pytest.raises(InputError, match=r"one name or a product|two readings"):
        parse(rf"\[ {latex} \]")


TABLE = "\n\\begin{tabular}{lll} Symbol & Meaning & Value \\\\ $%s$ & %s & 0.2 \\end{tabular}"


@pytest.mark.parametrize(
    ("text", "rate", "warned"),
    [
        (r"\[ \frac{dx}{dt} = 1 - tx \]" + TABLE % ("t", "treatment"), "1 - 0.2 x", False),
        (r"\[ x'(t) = 1 - t x(t) \\ t = 0.2 \]", "1 - 0.2 x", False),
        (r"\[ \dot x = 1 - kx \] where $k = 1 + t$." + TABLE % ("t", "cure"), "1 - 1.2 x", False),
        (r"\[ \frac{dx}{d\tau} = 1 - \tau x \]" + TABLE % (r"\tau", "cure"), "1 - 0.2 x", False),
        (r"\[ \frac{dx}{ds} = t - sx \] $t = 3$" + TABLE % ("s", "survival"), "3 - 0.2 x", False),
        (r"\[ \dot x = 1 - tx \] Cure is at rate $t = 0.2$. At $t = 9$ it ends.", "1 - 0.2 x", True),
        (r"\[ \dot x = 1 - tx \] with t = 0.2.", "1 - 0.2 x", True),
        (r"\[ \dot x = 1 - tx \] from $t = 0$ until $t = 50$.", "1 - t x", True),
        (r"\[ \dot x = 1 - tx \] It peaks on $t = 12$, and we run $t = 50$ days.", "1 - t x", True),
        (r"\[ \dot x = 1 - tx \]" + TABLE % ("t", "Time (days)"), "1 - t x", True),
        (r"\[ \dot x = \cos(t) - ax \] with $a = 2$, $t = 50$.", "cos(t) - 2 x", True),
        (r"\[ \dot x = 1 - x \]" + TABLE % ("t", "step"), "1 - x", False),
        (r"\[ \dot x = e^2 - x \] with $e = 3$.", "9 - x", False),
        (r"\[ \dot x = \pi - \mu x \] with $\pi = 10$ and $\mu = \pi/5$.", "10 - 2 x", False),
        (r"\[ \frac{dd}{dt} = e - dd \\ \frac{de}{dt} = -e \]", None, False),
    ],
)
def test_letters_with_a_meaning_of_their_own(text, rate, warned):
    model, told = heard(text)
    agrees(model, f"x' = {rate}" if rate else "d' = e - d^2\ne' = -e")
    assert bool(told) == warned
    for to in ("eco", "latex"):
        agrees(parse(ecoepi.convert(model, to)), f"x' = {rate}" if rate else "d' = e - d^2\ne' = -e")


def test_a_table_names_a_parameter_of_several_letters():
    agrees(parse(r"\[ \frac{dSh}{dt} = Nh - Sh/Nh \]" + TABLE % ("Nh", "hosts")), "Sh' = 0.2 - 5 Sh")


def test_a_start_uses_the_parameter_pi():
    model = parse(r"\[ \dot S = \pi - \mu S \] with $\pi = 10$, $\mu = 2$ and $S(0) = \pi/\mu$.")
    assert approximate(model.starts["S"]) == 5


@pytest.mark.parametrize("words", ["Plants recover at rate $t$.", "Here $t$ is the treatment rate."])
def test_a_rate_named_t_needs_no_value(words):
    model = parse(words + r"\[ \dot x = 1 - tx \]")
    assert model.autonomous
    assert [p.name for p in model.parameters] == ["t"]


@pytest.mark.parametrize(
    "text",
    [
        r"\[ \dot x = \cos(t) - tx \] with $t = 0.2$",
        r"\[ \dot x = b(t) - tx \] with $b(t) = 1 + t$ and $t = 0.2$",
        r"\[ \dot x = e^{-t} - x \]" + TABLE % ("t", "treatment"),
    ],
)
def test_a_letter_that_is_both_time_and_parameter_is_refused(text):
    with pytest.raises(InputError, match="uses it as the time"):
        parse(text)


BLOCK = "\\[ \\dot S = \\mu - \\beta S - k_1 S \\]\n"


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("beta = 0.3", "beta"),
        ("mu = 0.3", "mu"),
        ("k1 = 0.3", "k1"),
        ("k_1 = 3/10 # decay", "k1"),
        ("β = 0,3", "beta"),
        ("- beta = 0.3 per day", "beta"),
        (r"\item beta = 3e-1", "beta"),
        ("We take beta = 0.3 and go on.", "beta"),
        ("We\xa0take\xa0beta\xa0=\xa00.3\xa0and go on.", "beta"),
        ("**mu** = 0.3", "mu"),
        (r"$\beta$ = 0.3 (fitted)", "beta"),
        (r"$beta = 0.3$", "beta"),
        ("It starts with S(0) = 0.3.", "S(0)"),
        ("Name | Value\nbeta | 0.3", "beta"),
    ],
)
def test_values_in_plain_text_are_taken(text, key):
    model, told = heard(BLOCK + text)
    given = {p.name: p.value for p in model.parameters} | {"S(0)": model.populations[0].start}
    assert {name: approximate(value) for name, value in given.items() if value} == {key: 0.3}
    assert not told


@pytest.mark.parametrize(
    ("text", "key"),
    [
        (r"$\beta \approx 0.3$", "beta"),
        (r"$\beta$ is 0.3.", "beta"),
        ("beta: 0.3", "beta"),
        ("beta = 30%", "beta"),
        ("beta = 0.3 to 0.5", "beta"),
        (r"$\beta = 0.1 - 0.5$", "beta"),
        (r"$\beta = 1/D$", "beta"),
        (r"$K_1 = 0.3$", "k1"),
        (r"The values of $\beta$ and $q$ are 0.3 and 2, respectively.", "beta"),
        (r"\begin{tabular}{cc} $\beta$ & $q$ \\ \hline 0.3 & 2 \end{tabular}", "beta"),
        (r"\end{document} beta = 0.3", "beta"),
        (r"$S_0 = 0.3$", "S(0)"),
        (r"$S(t=0) = 0.3$", "S(0)"),
        (r"$\beta$ & contact & 0.3 \\", "beta"),
        ("Words. " * 100 + "So beta = 0.3.", "beta"),
        (r"With $\beta = 0.2$, or else beta = 0.3.", "beta"),
        (r"where $\beta = \mu S$, and $\beta = 0.3$", "beta"),
    ],
)
def test_a_value_that_is_not_taken_is_named_with_its_line(text, key):
    model, told = heard(BLOCK + text)
    assert 0.3 not in [approximate(p.value) for p in model.parameters if p.value]
    assert [(line, f"`{key}`" in words and "not taken" in words) for line, words in told] == [(2, True)]


@pytest.mark.parametrize("name", [r"\beta_1", r"\mu_{hv}", "a_{12}", r"d_{\max}", r"\hat{a}_1", r"\Lambda"])
def test_the_remedy_for_a_value_that_is_not_taken_works_as_it_is_printed(name):
    system = rf"$$\dot x = {name} x$$ "
    _, [(_, told)] = heard(system + rf"${name} = 5\%$")
    (parameter,) = parse(system + next(part for part in told.split("`") if "$" in part)).parameters
    assert approximate(parameter.value) == 0.5
