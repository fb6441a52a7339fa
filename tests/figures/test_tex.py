"""Pictures compile with pgfplots alone, and show what their scenes say."""

import re
import shutil
import subprocess
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from scipy.spatial import KDTree

from pinchfig.config.sources import bundled
from pinchfig.figures import tex_text, undrawable
from pinchfig.figures.page import Grid, lay_out
from pinchfig.figures.scene import BLUE, RED, Axis, Line, Marks, Panel
from pinchfig.figures.with_pgfplots import picture

RESULTS = Path(__file__).parents[2] / "results"


def has(file):
    found = shutil.which("pdflatex") and subprocess.run(["kpsewhich", file], capture_output=True)
    return found and not found.returncode


pytestmark = pytest.mark.skipif(not has("pgfplots.sty"), reason="needs pdflatex with pgfplots")

ODD = {
    "text": "title: '95% & up_1 #2 [bold] {~^\\} <α> é $\\gamma_t$ $5'\nmetric: pde\nx: h\n"
    "curves: [{h: [3, 1, 2], label: '_a, [b] = 100%'}, {h: 2, M: 2, label: '$\\frac{1}{2}$'}]",
    "gaps": "metric: antennas\ntarget: {rate: 7}\nx: P_t_dbm\nparameters: {P_t_dbm: 0:10}",
    "empty": "metric: outage\nx: h\nparameters: {h: [1, 2], gamma_t_db: 200}",
    "tiny": "metric: rate\nx: alpha\n"
    "parameters: {alpha: {from: 1e-9, to: 10, points: 9, spacing: log}, gamma_t: 0}",
    "zoom": "metric: rate\nx: γ_t\nparameters: {γ_t: -50:250}\n"
    "figure: {x_limits: [90, 92], y_limits: [4, 6]}",
    "plans": "metric: regions\nparameters: {M: [1, 7, 40, continuous], D_x: 100, alpha: 0.15}",
    "level": "metric: pde\nx: M\nengines: exact\nparameters: {M: 1000:500:2000, alpha: 0}",
    "long": "metric: rate\nx: γ_t\nparameters: {γ_t: 90:0.01:130, M: 1:20}\nengines: [exact]",
    "crowd": "metric: rate\nx: γ_t\nparameters: {γ_t: 90:110, h: 1:0.01:8}\nengines: exact",
    "math": "title: '$R_{\\text{a_b}} \\mathbb E[R] P(\\gamma \\le 20) \\dfrac12$ √2 Ρυθμός'\n"
    "metric: coverage\nparameters: {M: 2, segments: 2}\nfigure: {x_label: 'm⁻² 5° µ x₁ ℝ ≤ ±'}",
    "magnified": "metric: outage\nx: γ_t\nparameters: {γ_t: 90:100, M: [1, 2], D_x: [10, 12, 14]}\n"
    "panels: D_x\nfigure: {columns: 3, inset: {x_limits: [92, 94], panel: 2}}",
    "lone": "metric: rate\nx: antenna_error\nparameters: {antenna_error: 0.001, M: overhead}\n"
    "figure: {size: [3.5, 2], y_label: 'A long label, 100% & $R_1$, which takes two whole lines'}",
    "views": "metric: schematic\nparameters: {M: [1, continuous]}",
}


def compiled(folder, body, preamble=""):
    folder.mkdir(exist_ok=True)
    (folder / "main.tex").write_text(
        rf"\documentclass{{article}}{preamble}\usepackage{{pgfplots}}\begin{{document}}"
        f"\n{body}\n\\end{{document}}\n",
        encoding="utf-8",
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "main.tex"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout[-2000:]
    assert "Missing character" not in (folder / "main.log").read_text(errors="replace")


@pytest.mark.parametrize("name", [*bundled(), *ODD])
@pytest.mark.tex(quick=1)
def test_the_picture_compiles_from_another_folder(cli, config, tmp_path, name):
    if name in ODD:
        source = config(ODD[name] + "\n", f"{name}.yaml")
        outcome = cli("run", source, "--out", "my new_results", "--samples", 20_000)
        assert (outcome.status, ".tex has" in outcome.out) == (0, False)
    else:
        shutil.copytree(RESULTS / name, tmp_path / "my new_results" / name)
        assert cli("plot", name, "--out", "my new_results").status == 0
    compiled(tmp_path / "paper", f"\\input{{../my new_results/{name}/{name}.tex}}")


@pytest.mark.tex
def test_subfigures_compile_without_the_folders_of_their_configs(cli, config, tmp_path):
    curves = "curves: [{label: '_a, [b] = 100%'}, {M: 2, label: '$\\frac{1}{2}$ & #3'}]\n"
    text = f"x: h\nparameters: {{h: 1:4, users: 2}}\n{curves}monte_carlo: {{samples: 40}}\n"
    config(text + "metric: rate\nfigure: {inset: {x_limits: [2, 3]}}", "a.yaml")
    config(text + "metric: fairness", "b.yaml")
    page = (
        "subfigures:\n- a.yaml\n- {config: a.yaml, against: b.yaml, title: '5% of a_b'}\n"
        "- {config: a.yaml, bars: [2, 3]}\n- coverage\n- fig1\n"
    )
    outcome = cli("run", config(page, "page.yaml"), "--out", "all")
    assert (outcome.status, ".tex has" in outcome.out) == (0, False), outcome.err
    shutil.copytree("all/page", "my new_results/page")
    shutil.rmtree("all")
    compiled(tmp_path / "paper", r"\input{../my new_results/page/page.tex}")


@pytest.mark.tex
def test_two_figures_keep_their_own_data_in_one_folder(cli, config, tmp_path):
    sweep = "metric: rate\nx: h\nengines: exact\nparameters: {h: 1:3, D_x: %d}\n"
    texts = {"a": sweep % 10, "b": sweep % 40}
    texts |= {"c": "metric: coverage", "my d": "metric: coverage\nparameters: {M: 3}"}
    Path(tmp_path / "flat").mkdir()
    for stem, text in texts.items():
        assert cli("run", config(text, f"{stem}.yaml")).status == 0
        for file in [
            Path(f"results/{stem}/{stem}.tex"),
            *Path("results", stem).glob("*_image.png"),
        ]:
            shutil.move(file, "flat")  # which fails if the name is taken
    shutil.rmtree("results")
    compiled(tmp_path / "flat", "".join(rf"\input{{{stem}.tex}}\par" for stem in texts))
    log = Path("flat/main.log").read_text(errors="replace")
    for image, stem in (("c_1_image.png", "c"), ("my-d_1_image.png", "my d")):
        assert f"{{{image}}}" in Path(f"flat/{stem}.tex").read_text()
        assert image in log


@pytest.mark.tex
def test_the_tutorials_paper_compiles_in_one_folder(tmp_path):
    paper = RESULTS.parent / "configs/tutorial/paper.tex"
    shutil.copy(paper, tmp_path)
    # arXiv's cleaner keeps only the files whose whole path is written out.
    names = re.findall(r"\{results/(\w+/\w+\.tex)\}", paper.read_text())
    assert len(names) == 8
    for name in names:
        shutil.copy(RESULTS / "tutorial" / name, tmp_path)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0


@pytest.mark.parametrize("metric", ["rate", "outage"])
@pytest.mark.tex
def test_the_gains_fit_an_ieee_column(cli, config, tmp_path, metric):
    curves = [f"{{label: Conventional array {M}, M: {M}}}" for M in range(1, 6)]
    text = f"metric: {metric}\nx: h\nparameters: {{h: 2:3, gamma_t_db: 95}}\nengines: monte_carlo\n"
    text += f"curves: [{', '.join(curves)}]\nbaseline: Conventional array 1"
    assert cli("run", config(text), "--samples", 1000, "--out=results").status == 0
    body = r"\parbox{252pt}{\centering\input{../results/sweep/sweep_gains.tex}}"
    compiled(tmp_path / "paper", r"\noindent" + body)
    assert "Overfull" not in Path("paper/main.log").read_text(errors="replace")


@pytest.mark.parametrize("language", ["turkish", "czech"])
@pytest.mark.tex
def test_a_documents_language_does_no_harm(cli, tmp_path, language):
    if not has(f"{language}.ldf"):
        pytest.skip(f"needs babel's {language}")
    cli("run", "fig5", "fig1", "--out", ".", "--samples", 1000)
    body = r"\input{fig5/fig5.tex}\par\resizebox{5cm}{!}{\input{fig1/fig1.tex}}"
    compiled(tmp_path, body, rf"\usepackage[{language}]{{babel}}")


@pytest.mark.tex
def test_all_that_draws_without_a_warning_compiles(tmp_path):
    letters = [chr(code) for code in [*range(0xA1, 0x2300), *range(0x1D400, 0x1D800)]]
    texts = [
        f"a{c}b ${c}x$" for c in letters if c.isprintable() and not tex_text.foreign_letters(c)
    ]
    commands = [*tex_text._SYMBOLS, *tex_text._OTHERS, *tex_text._STAND_INS]
    commands = [name for name in commands if not re.fullmatch("[bB]igg?[lr]?", name)]
    texts += [r"$\bigl( \Big| A \biggr]$"]
    texts += [t for name in commands if not undrawable(t := rf"$\sum\{name}{{A}}{{B}}$")]
    assert len(texts) > 1000
    tex = "\\par\n".join(map(tex_text.for_tex, texts))
    compiled(tmp_path, "\n".join([*tex_text.stand_ins(tex), tex]))


def random_axis(rng):
    """Narrow, wide, tiny or huge; and how to get from shares of it to values."""
    scale = 10 ** rng.uniform(*[(-3, 4), (-14, 14), (-90, 90)][rng.integers(3)])
    if rng.random() < 0.35:
        decades = 10 ** rng.uniform(*[(-6, 0), (-0.5, 1.3)][rng.integers(2)])
        return Axis(
            "log", scale, scale * 10**decades, log=True
        ), lambda u: scale * 10 ** (u * decades)
    low = scale * rng.choice([0, -0.5, 1, 10 ** rng.uniform(0, 1.5), 10 ** rng.uniform(1, 7)])
    return Axis("linear", low, low + scale), lambda u: low + u * scale


@pytest.mark.skipif(not shutil.which("pdftoppm"), reason="needs pdftoppm")
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.tex
def test_random_curves_lie_where_their_scenes_say(tmp_path, seed):
    rng, cases, body = np.random.default_rng(seed), [], r"\hoffset-1in \voffset-1in"
    for number in range(14):
        (x_axis, to_x), (y_axis, to_y) = random_axis(rng), random_axis(rng)
        u, v = np.linspace(-0.1, 1.1, 7), rng.uniform(0.1, 0.9, 7)
        if not y_axis.log:  # some run far off the plot
            v[rng.integers(7)] = rng.choice([0.5, -3, 40, 1e6])
        x, y = to_x(u), to_y(v)
        rows = np.flatnonzero((np.abs(u - 0.5) < 0.5) & (np.abs(v - 0.5) < 0.5))[:1]
        marks = Marks(x[rows], y[rows], "circle", BLUE, 3)
        panel = Panel("", x_axis, y_axis, [Line(x, y, RED, 1), marks])
        page = lay_out("", [panel], Grid.for_panels(1, None, None))
        (tmp_path / f"p{number}.tex").write_bytes(picture(page))
        body += rf"\setbox0\hbox{{\input{{p{number}}}}}\pdfpagewidth\wd0 \pdfpageheight\ht0 "
        body += "\\shipout\\box0\n"
        cases.append((page, np.column_stack([u, v]), rows[0]))
    compiled(tmp_path, body)
    subprocess.run(["pdftoppm", "-r", "216", "-png", "main.pdf", "page"], cwd=tmp_path, check=True)
    for (page, shares, row), file in zip(cases, sorted(tmp_path.glob("page*.png")), strict=True):
        (frame,), pixels = page.frames, imread(file)
        corner, size = np.array([frame.left, frame.bottom]), np.array([frame.width, frame.height])

        def ink(channel, pixels=pixels, page=page):
            down, across = np.nonzero(2 * pixels[..., channel] - pixels[..., :3].sum(axis=2) > 0.5)
            return np.column_stack([(across + 0.5) / 3, page.height - (down + 0.5) / 3])

        # Even steps along each segment, and along each stretch of the plot's height.
        path = []
        for start, end in pairwise(shares):
            t = np.append(
                np.linspace(0, 1, 600), (np.linspace(0, 1, 600) - start[1]) / (end - start)[1]
            )
            path.append(start + t[(t >= 0) & (t <= 1), None] * (end - start))
        path = np.vstack(path)
        expected = corner + size * path[(np.abs(path - 0.5) <= 0.5).all(axis=1)]
        assert KDTree(expected).query(ink(0))[0].max() < 1.5, frame.panel
        assert KDTree(np.vstack([ink(0), ink(2)])).query(expected)[0].max() < 1.5, frame.panel
        assert ink(2).mean(axis=0) == pytest.approx(corner + size * shares[row], abs=0.6)
