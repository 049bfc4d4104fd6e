"""LaTeX and Markdown in. Each case is checked against the same model typed in the model language."""

from pathlib import Path

import pytest
from presentation.terminal_runs import run

from ecoepi import InputError, load, parse
from ecoepi.model.constants import approximate

pytestmark = pytest.mark.filterwarnings("ignore::ecoepi.formats.common.notices.ModelWarning")


def same(latex, eco):
    read, typed = parse(latex), parse(eco)
    assert (read.states, read.time, read.rates) == (typed.states, typed.time, typed.rates)


def values(model):
    given = {p.name: approximate(p.value) for p in model.parameters if p.value}
    return given | {f"{name}(0)": approximate(start) for name, start in model.starts.items()}


@pytest.mark.parametrize(
    ("latex", "eco"),
    [
        (r"\beta xy - p_1 q_{1}xy", "beta x y - p1 q1 x y"),
        (r"rx\left(1-\dfrac{x}{K}\right)", "r x (1 - x/K)"),
        (r"r x\bigl[1 - x/K\bigr]\,,", "r x (1 - x/K)"),
        (r"r \cdot x \times y.", "r x y"),
        (r"x\left\{ r - y \right\}", "x (r - y)"),
        (r"\frac12 x^2y - \frac ry", "(1/2) x^2 y - r/y"),
        (r"x e^{-ry} + \exp(y) + \mathrm{e}^x + exp(x)", "x exp(-r y) + exp(y) + exp(x) + exp(x)"),
        (r"e x - e^2", "e x - e^2"),
        (r"\hat{h}x + \hat h_1 + \bar{x_1} + \beta' x^*", "h_hat x + h1_hat + x1_bar + beta_prime x_star"),
        (
            r"\beta_{hv} + p_{1,2} + K_{\max} + r_\text{in} + x_{\alpha}",
            "beta_hv + p1_2 + K_max + r_in + x_alpha",
        ),
        (r"{\beta}_{1}{x}^{2} + r^2_1", "beta1 x^2 + r1^2"),
        (r"r x(t) y(t)^2 - x(t)(1 - x(t))", "r x y^2 - x (1 - x)"),
        (r"r(1 - x) + x(x - r)", "r (1 - x) + x (x - r)"),
        (r"\sqrt{x} + \sqrt[3]{y} + \ln x + \left|x - y\right|", "sqrt(x) + y^(1/3) + ln(x) + abs(x - y)"),
        (r"\cos \omega t + \sin^2(\pi t) + \max\{x, 0\}", "cos(omega t) + sin(pi t)^2 + max(x, 0)"),
        (r"\underbrace{rx}_{\text{growth}} - \textcolor{red}{y} \label{eq:x}\tag{2}", "r x - y"),
        (r"{rx \over 1 + {x \over K}} - x^*y", "r x/(1 + x/K) - x_star y"),
        (r"\frac{x^n}{K^n + x^n} + y^\theta \; \text{for } t > 0", "x^n/(K^n + x^n) + y^theta"),
        (r"\beta_{v \to h} S_1^{\text{in}}", "beta_v_h S1_in"),
        (r"r x \qquad (2.1)", "r x"),
        (r"r x \dots\dots (2)", "r x"),
        (r"2 \times 10^{-3} x + 0{,}5 y", "2*10^(-3) x + 0.5 y"),
        ("β x² − r₁y", "beta x^2 - r1 y"),
        (r"\mathrm{Ro} x - \text{Prey}", "Ro x - Prey"),
        (r"r \left(1 - x \right. \\ & \left. - y\right) \nonumber \\ & \quad {}- x", "r (1 - x - y) - x"),
        (
            r"\begin{cases} rx, & \text{if } x < 1 \\ 0 & \text{otherwise} \end{cases}",
            "piecewise(r x, x < 1, 0)",
        ),
        (r"\begin{cases} r & 0 \le t < 5 \\ y & t \ge 5 \end{cases}", "piecewise(r, 0 <= t < 5, y)"),
    ],
)
def test_formulas(latex, eco):
    read = parse(rf"\begin{{align}} \dot x &= {latex} \\ \dot y &= -y \end{{align}}")
    declared = "".join(f"\nparameters: {p.name}" for p in read.parameters)
    assert read.rates == parse(f"x' = {eco}\ny' = -y{declared}").rates


@pytest.mark.parametrize(
    "text",
    [
        r"\frac{dx}{dt} = ax - xy \\ \frac{dy}{dt} = xy - y",
        "\\frac{dx}{dt} = ax\n - xy\n\\frac{dy}{dt} = xy - y\nwith a = 1",
        r"$$\begin{aligned}\dot{x} &= ax - xy, & \dot{y} &= xy - y.\end{aligned} \quad , \quad (1)$$",
        r"\begin{eqnarray*} x'(t) &=& ax - xy \\[2mm] y'(t) &=& xy - y \end{eqnarray*}",
        r"\[ \begin{cases} x' = ax - xy, \\ y' = xy - y, \\ x(0) = x_0 > 0, \quad t \ge 0 \end{cases} \]",
        r"\[\left\{\begin{array}{lcl} dx/dt &=& ax - xy \\ dy/dt &=& xy - y \end{array}\right.\]",
        r"\[\left.\begin{aligned} \dot x &= ax - xy \\ \dot y &= xy - y \end{aligned}\right\}\]",
        r"\[\frac{\mathrm{d}x(t)}{\mathrm{dt}} = ax - xy \quad\text{and}\quad \frac{d}{dt} y = xy - y\]",
        r"\[{\rm d}x/{\rm d}t = f(x, y) = ax - xy, \quad \dv{y}{t} = xy - y = g\]",
        r"Prey grow as $$\dot x = ax - xy,$$ and those that eat them as $$\dot y = xy - y.$$",
        r"\def\be{\begin{align}}\def\ee{\end{align}}\be x' = ax - xy \\ y' = xy - y \ee",
        r"$$\dot x = ax - xy \\ \dot y = xy - y$$ With $N = x + y$ we get $$\dot N = ax - y$$",
        r"$$\dot x = ax - xy \equiv x f(x, y) \\ \dot y = xy - y \\ x(0), y(0) \ge 0$$",
        r"We study $\dot x = ax - xy$ and $\dot y = xy - y$, which costs \$5.",
        r"\newcommand{\D}[1]{\frac{d#1}{dt}}\def\eat{xy}\[\D{x} = ax - \eat, \D y = \eat - y\]",
        "\\begin{gather}\\dot x = ax % - x^2\n - xy \\\\\n% \\dot z = 1 \\\\\n\\dot y = xy - y\\end{gather}",
        r"$$\dot x = ax - xy \\ \dot y = xy - y$$ At rest, $$\dot x = 0, \dot y = 0$$ and $$\dot V \le 0$$",
        r"$$\dot x = ax - xy \\ \dot y = xy - y$$ Then $$\dot V = \dot x + \dot y = ax - y$$",
        r"$$\dot x = ax - F \\ \dot y = F - y$$ where $F = xy$ is the catch.",
        r"$$\dot x = ax - g(x)y \\ \dot y = g(x)y - y$$ where $g(u) = u$.",
    ],
)
def test_layouts(text):
    same(text, "x' = a x - x y\ny' = x y - y\nparameters: a")


def test_a_factor_on_the_left_and_another_time():
    same(r"\epsilon \frac{dx}{d\tau} = t - x", "dx/dtau = (t - x)/epsilon\nparameters: epsilon, t")


def test_pi_is_a_parameter_where_it_recruits():
    model = parse(r"\dot S = \pi - S \cos(2\pi t) \\ \pi = 5")
    assert approximate(model.bound_rates[0], {"S": 1, "t": 0.5}) == pytest.approx(6)


def test_formulas_near_the_system_are_used_and_others_are_not():
    text = (
        r"The total is $N(t) = S(t) + I(t)$." + " Words." * 200
        + r"$$\dot S = -\lambda S, \quad \dot I = \lambda S - kI - aI$$ where $\lambda = \beta I/N$."
        + " Words." * 200 + r"The polynomial has $k = \beta + a$ and $a = \beta S$."
    )  # fmt: skip
    same(text, "S' = -l S\nI' = l S - k I - a I\nl = beta I/(S + I)\nparameters: beta, k, a")


@pytest.mark.parametrize(
    ("latex", "words"),
    [
        (r"rx §\oplus y", "not understood"),
        (r"r§/xy", "two readings"),
        (r"§x(t - \tau)", "delay"),
        (r"§x(t - \sin t)", "delay"),
        (r"§f(x) y", "gives no formula"),
        (r"§\beta(t) x", "gives no formula"),
        (r"x_1§2", "no sign between"),
        (r"r x §(2)", "no sign between"),
        (r"e x + §e^{-x}", "two readings"),
        (r"§2e-3 x", "two readings"),
        (r"S§^0 - x", "part of the name"),
        (r"§\ln x y", "not clear"),
        (r"§\sum_i x_i", "indexed sum"),
        (r"§\int_0^t x", "an integral"),
        (r"1 - §\frac{dy}{dt}", "derivative cannot"),
        (r"1 - §y'", "derivative cannot"),
        (r"§beta x", "not understood"),
        (r"r §(1 - x", "never closed"),
        (r"r x \\ §y", "stands among"),
        (r"r x, \quad §x < h", "stands among"),
        (r"r x \\ §\Delta x = -p x", "stands among"),
        (r"r x \\ §\frac{d^2 z}{dt^2} = x", "higher or fractional"),
        (r"r x \\ \frac{§\partial z}{\partial t} = x", "partial derivative"),
        (r"§\text{birth rate} - x", "not understood"),
        (r"§\begin{cases} 1 & x < 1 \\ 2 & x > 2 \end{cases}", "leave a gap"),
        (r"(§xy)(t - \tau)", "delay"),
        (r"§u(t - \tau) x", "gives no formula"),
        (r"§g(x/y) y", "gives no formula"),
        (r"§\Theta(x - K)", "gives no formula"),
        (r"D(x§^{in} - x)", "part of the name"),
        (r"\beta§^H x y", "part of the name"),
        (r"§\cos 2\pi t/365", "not clear"),
        (r"§2.10^{-3} x", "two readings"),
        (r"r §log x", "not understood"),
        (r"r x §\text{ prey}", "not understood"),
        (r"r \\ r = §1,000", "thousands"),
    ],
)
def test_what_is_not_understood_is_refused_at_its_place(latex, words):
    line = rf"\dot x &= {latex} \\"
    with pytest.raises(InputError, match=words) as raised:
        parse("\\begin{align}\n" + line.replace("§", "") + "\n\\dot y &= -y\n\\end{align}")
    assert (raised.value.place.line, raised.value.place.column) == (2, line.index("§") + 1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (r"$$x_{n+1} = r x_n$$", "difference equation"),
        (r"$$D^\alpha x = r x$$", "fractional"),
        (r"$$\ddot x = -x$$", "higher"),
        (r"$$\dot x_i = r_i x_i, \quad i = 1, 2$$", "index"),
        (r"$$\dot x_i = r_i x_i$$ for $i = 1, 2$", "index"),
        (r"$$\dot x = x - xy$$ while $\dot y = xy - y$", "`y` changes with time"),
        (r"$$\dot x = x - xy$$ and $$\frac{dy}{dt} + y = xy$$", "`y` changes with time"),
        (r"$$\dot x = x$$ $$- x^2$$", "goes on with the system"),
        (r"$$\dot x = x$$ with sprays $$x(t^+) = x(t)/2$$", "goes on with the system"),
        (r"$$\dot x = x", "never closed"),
        (r"$$\dot x = x +$$", "stops short"),
        (r"\def\a{\a\a} $$\dot x = \a$$", "past the limit"),
        (r"$$\dot x = " + r"\frac{1}{" * 500 + "x" + "}" * 500 + "$$", "past the limit"),
        (r"$$\dot x = " + "(" * 500 + "x" + ")" * 500 + "$$", "past the limit"),
        (r"$$\dot x = x$$" + " " * 1_000_000, "past the limit"),
    ],
    ids=range(15),
)
def test_other_kinds_of_model_and_oversized_text(text, words):
    with pytest.raises(InputError, match=words):
        parse(text)


SIR = r"$$\dot S = -\beta SI, \quad \dot I = \beta SI - \gamma I$$" + "\n\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"$\beta = 0.4$ and $\gamma = \frac{1}{4}$", {"beta": 0.4, "gamma": 0.25}),
        (r"$\beta = 0,4; \gamma = 2.5 \times 10^{-1}\,\text{day}^{-1}$", {"beta": 0.4, "gamma": 0.25}),
        (r"$\beta = \gamma = 1/2 = 0.5$", {"beta": 0.5, "gamma": 0.5}),
        (r"$S(0) = N - I(0)$, $I(0) = I_0$, $I_0 = 1$, $N = 9$", {"I0": 1, "N": 9, "S(0)": 8, "I(0)": 1}),
        (r"$(S(0), I(0)) = (99, 1)$ and $\beta$ = 0.4.", {"S(0)": 99, "I(0)": 1, "beta": 0.4}),
        (r"$\beta = 0.1 - 0.5$, $\gamma = 5$\%", {}),
        (r"$\beta = 2 \text{ million}$, $\gamma = 0.1, 0.2$", {}),
        ("$\\beta = 1$\n\n$\\beta = 2$", {}),
        (
            "If $\\beta = 0$\n\n$\\beta = 2, \\gamma = 3$\n\n$\\beta = 4, \\gamma = 5$",
            {"beta": 2, "gamma": 3},
        ),
        (
            "| Name | Value |\n|-|-|\n| $\\beta$ | 0.4 per day |\n| $S(0)$ | $10^3$ |",
            {"beta": 0.4, "S(0)": 1000},
        ),
        ("Name & Meaning & Value \\\\\n\\hline\n$\\gamma$ & Recovery & 0.2 \\\\", {"gamma": 0.2}),
        (r"$\beta = 2$ million, $\gamma = 2$ x $10^{-3}$, $S(0) = 1,000,000$, $I(0) = 1$ to 5", {}),
        (r"$\beta = 0.3\,day^{-1} \quad \gamma = 1/70 \times 365$", {"beta": 0.3}),
        (r"$\beta = 0.4 \; \gamma = 10^{-1}$", {"beta": 0.4, "gamma": 0.1}),
        (r"$\beta, \gamma = 3, 4$ with $S(0) = 9$", {"S(0)": 9}),
        ("If $\\beta = 0$ and $\\gamma = 0$, nothing changes.\n\nLet $\\beta = 2$.", {"beta": 2}),
        (
            "\\begin{tabular}{lll} Name & Unit & Value \\\\ \\hline $\\beta$ &\n$d$ & 0.4 \\\\"
            r"$\gamma$ & \% & 5 \\ $S(0)$ & & 1/14-1/7 \\ $I(0)$ & & 2 \end{tabular}",
            {"beta": 0.4, "I(0)": 2},
        ),
        ("Name & Value ($10^{-3}$) \\\\\n$\\gamma$ & 1 \\\\", {}),
        ("Name|Value|Source\n$\\beta$|2|Estimate\n$\\gamma$|3|12", {"beta": 2, "gamma": 3}),
        ("Name & Sensitivity index \\\\\n$\\gamma$ & 1 \\\\", {}),
    ],
)
def test_values(text, expected):
    assert values(parse(SIR + text)) == pytest.approx(expected)


@pytest.mark.parametrize("text", [r"It turns at \[\gamma = \beta\]", r"This gives $\gamma = \beta S$."])
def test_a_condition_or_a_result_defines_nothing(text):
    assert [p.name for p in parse(SIR + text).parameters] == ["beta", "gamma"]


def test_several_systems_and_sets_of_values(tmp_path):
    path = tmp_path / "paper.md"
    path.write_text("# One\n$$\\dot x = rx$$\n# Two, 40%\n" + SIR + "$\\beta=1, \\gamma=2$\n\n$\\beta=3$\n")
    listing = run("convert", path)
    assert listing.code == 2
    assert "#1 on line 2 (x)" in listing.err
    assert "#2 on line 4 (S, I)" in listing.err
    assert values(load(f"{path}#2").scenario("line8")) == {"beta": 3, "gamma": 2}
    assert "line8" in run("convert", f"{path}#2").err
    assert parse(path.read_text(), system=1).states == ("x",)
    with pytest.raises(InputError, match="has 2 system"):
        load(f"{path}#3")
    assert "own file" in run("convert", f"{path.rename(tmp_path / 'a.tex')}#2", "-o", tmp_path / "a.tex").err


def test_the_manuals_example():
    manual = (Path(__file__).parents[2] / "docs" / "other-formats.md").read_text(encoding="utf-8")
    model = parse(manual.partition("```latex")[2].partition("```")[0])
    assert [approximate(rate, {"X": 3, "Y": 1.4}) for rate in model.bound_rates] == pytest.approx([0, 0])
    assert values(model)["X(0)"] == 5
