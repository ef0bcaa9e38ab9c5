"""The page in headless Chromium, and the files for a paper."""

import csv
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

import islands
from tests.commitments import BY_HAND, STORE
from tests.networks import solved
from tests.plants import write_tables
from tests.reference import BUNDLED, objectives_of

HOSTILE = ["<script>", "</script><img src=x onerror=alert(1)>", "=1+1", "[a]_b & 5% $x^2$ \\input{y}"]
LABEL = "a<a href='x'>$_"
QUICK = {"backend": "inline", "evaluations": 1500, "archive": 12}
WHERE_IS = """([x, y]) => {
    const chart = document.getElementById("chart-front"), box = chart.getBoundingClientRect();
    const { xaxis, yaxis } = chart._fullLayout;
    return [box.left + xaxis._offset + xaxis.d2p(x), box.top + yaxis._offset + yaxis.d2p(y)];
}"""


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    scratch = tmp_path_factory.mktemp("hostile")
    system = shutil.copytree(BUNDLED / "ieee14", scratch / "<b>plant")
    with (system / "units.csv").open() as file:
        rows = list(csv.reader(file))
    for row, name in zip(rows[1:], HOSTILE, strict=False):
        row[0] = name
    with (system / "units.csv").open("w") as file:
        csv.writer(file).writerows(rows)
    tables = [{"algorithm": "nsga2", "label": LABEL}, {"algorithm": "mode-rdc"}]
    islands.run(system, islands=tables, migrate_every=1, out=scratch / "run", **QUICK)
    islands.compare(system, islands=tables, runs=3, out=scratch / "compare", **QUICK)
    (scratch / "claim.csv").write_text("cost,emission\n700,500")
    islands.pool([scratch / "run", scratch / "claim.csv"], out=scratch / "pool")
    return scratch


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(
            executable_path=chromium, args=["--disable-quic", "--enable-unsafe-swiftshader"]
        )
        launched.new_page()  # for all tests, as a new one doubles the time that a report takes
        yield launched


@contextmanager
def opened(browser, folder, width=1200):
    """The drawn page. Any error, dialog or request for something else fails the test."""
    page, address, trouble = browser.contexts[0].pages[0], (folder / "report.html").as_uri(), []
    page.set_viewport_size({"width": width, "height": 1400})
    page.emulate_media(media="screen")
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: trouble.append(dialog.message))
    page.on(
        "request", lambda request: request.url.startswith((address, "data:", "blob:")) or trouble.append(request.url)
    )
    page.goto(address)
    page.wait_for_selector("body[data-drawn]", timeout=90_000)
    yield page
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert trouble == []


@pytest.mark.parametrize(("kind", "width"), [("run", 1200), ("compare", 360), ("pool", 800)])
def test_a_click_shows_the_schedule_and_names_stay_text(browser, hostile, kind, width):
    result = islands.load(hostile / kind)
    last = result.front.to_pylist()[-1]
    with opened(browser, hostile / kind, width) as page:
        page.locator("#chart-front").scroll_into_view_if_needed()
        page.mouse.click(*page.evaluate(WHERE_IS, [last["cost"], last["emission"]]))
        expect(page.locator("#point-title")).to_have_text(f"Least emission, row {len(result.front) - 1}")
        cells = page.locator("#point-details td").all_text_contents()
        assert cells[:8:2] == HOSTILE
        assert list(map(float, cells[1:8:2])) == pytest.approx([last[f"p_{name}"] for name in HOSTILE], abs=0.051)
        assert "<b>plant" in page.text_content("header")
        assert page.locator("img, b, .chart a[href='x'], .chart a[*|href='x']").count() == 0
        assert kind == "pool" or LABEL in page.locator("#chart-contribution .ytick").all_text_contents()
        charts = {
            "run": ["migration", "convergence"],
            "compare": ["boxes-hypervolume", "contribution-over-time", "median-runs", "attainment"],
            "pool": [],
        }
        assert all(page.locator(f"#chart-{name} .main-svg").count() for name in charts[kind])


def test_a_suites_page_has_its_tables_and_leads_to_each_problem(browser, hostile, tmp_path):
    tables = [{"algorithm": "nsga2", "label": LABEL}, {"algorithm": "mopso"}]
    islands.compare([hostile / "<b>plant", "dtlz2"], islands=tables, runs=2, out=tmp_path, **QUICK)
    with opened(browser, tmp_path, 360) as page:
        assert page.locator("#table-main-hypervolume th").all_text_contents() == ["problem", LABEL, "mopso"]
        assert page.locator("#table-main-hypervolume strong").count() == 2
        assert LABEL in page.text_content("#chart-ranks-igd_plus")
        assert page.locator("img, b, .chart a").count() == 0
        links = [link.get_attribute("href") for link in page.locator("li a").all()]
    assert [(tmp_path / link).is_file() for link in links] == [True, True]


def traces_of(page, chart, key):
    return page.evaluate(f"document.getElementById('chart-{chart}').data.map(trace => trace.{key})")


def test_a_plan_has_pairwise_panels_and_a_network_that_follows_the_chosen_point(browser, tmp_path):
    result = islands.run("dg-ieee34", backend="inline", evaluations=4000, archive=30, out=tmp_path)
    built = [str(bus) for name, bus in result.pick(row=0).items() if name.startswith("bus_") and bus is not None]
    net = solved(result.to_pandapower(row=0, level="high"))
    with opened(browser, tmp_path) as page:
        assert page.locator("figure.front").count() == 3
        assert all(f"{name} (" in traces_of(page, "front", "text")[0][0] for name in ("loss", "cost", "emission"))
        page.locator("#point-slider").fill("0")
        assert page.locator("#point-details td:nth-child(3)").all_text_contents() == built
        assert {text.split()[-1][:-1] for text in traces_of(page, "network", "text")[-1]} == set(built)
        assert traces_of(page, "network-voltages", "y")[2] == pytest.approx(net.res_bus.vm_pu.tolist(), abs=1e-4)
        assert max(traces_of(page, "network-loadings", "y")[2]) == pytest.approx(
            net.res_trafo.loading_percent.max(), abs=0.1
        )
        assert "Stand-in data" in page.text_content("header")


def test_a_typed_cap_chooses_a_point_whose_schedule_is_downloaded_and_printed_whole(browser, tmp_path):
    result = islands.run("units40", out=tmp_path, **QUICK | {"archive": 50, "evaluations": 20_000})
    best = result.pick(limit="emission<=250000")
    with opened(browser, tmp_path) as page:
        assert page.locator("#chart-outputs, #chart-price").count() == 2
        assert page.locator("#chart-contribution-over-time").count() == 0  # it would be one block
        page.locator("#cap-value").fill("1")
        expect(page.locator("#cap-answer")).to_contain_text("No point keeps that")
        page.locator("#cap-value").fill("250000")
        with page.expect_download() as download:
            page.click("#download")
        rows = list(csv.reader(download.value.path().read_text("utf-8-sig").splitlines()))
        assert [float(row[1]) for row in rows[1:41]] == [best[f"p_{unit}"] for unit in range(1, 41)]
        page.locator("#chart-price").evaluate("chart => chart.scrollIntoView(false)")
        expect(page.locator("#point-title")).to_be_in_viewport()
        page.emulate_media(media="print")
        assert page.evaluate("(box => box.scrollHeight <= box.clientHeight)(document.querySelector('#point .scroll'))")


def test_a_schedule_is_stacked_under_its_demand(browser, tmp_path):
    result = islands.run("dynamic5", algorithms="nsga2", out=tmp_path, **QUICK)
    with opened(browser, tmp_path, 360) as page:
        page.locator("#point-slider").fill("0")
        *units, demand = traces_of(page, "schedule", "y")
        assert np.sum(units, axis=0).sum() / 2 == pytest.approx(sum(demand) / 2 + result.pick(row=0)["loss_mwh"])


def test_one_objective_has_a_page_too(browser, tmp_path):
    islands.run("units6", out=tmp_path, **QUICK)
    with opened(browser, tmp_path) as page:
        assert page.locator("#point-details tbody tr").count() == 7


def test_the_drawn_bound_lies_under_the_front(hostile):
    result = islands.load(hostile / "run")
    cost, emission = objectives_of(result).T
    least = np.interp(cost, *np.transpose(result.summary["bound"]["curve"]))
    assert (least <= emission).all()
    assert np.median(emission - least) < 0.02 * np.ptp(emission)


def test_files_for_a_paper_keep_names_as_text(command, hostile, request):
    assert command("report", hostile / "run").exit_code == 0
    assert (hostile / "run/figures/front.pdf").read_bytes().startswith(b"%PDF")
    assert (hostile / "run/figures/migration.png").read_bytes().startswith(b"\x89PNG")
    latex = (hostile / "run/tables/compromise.tex").read_text()
    assert r"{[}a{]}\_b \& 5\% \$x\textasciicircum{}2\$ \textbackslash{}input\{y\} & " in latex
    with (hostile / "run/tables/compromise.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.reader(file))
    assert rows[3] == ["'=1+1", repr(islands.load(hostile / "run").pick()["p_=1+1"])]
    request.getfixturevalue("fewer_figures")
    names = islands.write_report(hostile / "compare", out=hostile / "paper")
    assert {"tables/coverage.tex", "tables/tests-hypervolume.csv", "figures/boxes-gd.pdf"} <= set(names)


def test_who_runs_when_and_the_stores_level_follow_the_chosen_point(browser, tmp_path):
    tables = BY_HAND | {"units": BY_HAND["units"].replace("gas", "<b>gas"), "storage": f"{STORE},5,8,4,1"}
    result = islands.run(write_tables(tmp_path / "day", **tables), out=tmp_path / "run", **QUICK | {"evaluations": 600})
    with opened(browser, tmp_path / "run") as page:
        for row, gas, starts in ((0, [0, 2, 1, 1], "1"), (len(result.front) - 1, [2, 1, 1, 1], "2")):
            page.locator("#point-slider").fill(str(row))
            discharges_mw = [result.pick(row=row)[f"p_battery_{hour}"] for hour in "1234"]
            assert traces_of(page, "schedule-runs", "z")[0][1] == gas
            assert traces_of(page, "schedule-levels", "y")[0] == pytest.approx(
                4 - np.cumsum([0, *discharges_mw]), abs=1e-3
            )
            assert page.locator("#point tr", has_text="starts").first.locator("td").last.text_content() == starts
        assert "<b>gas" in page.locator("#chart-schedule-runs .ytick").all_text_contents()


def test_many_units_are_shown_by_fuel_and_two_plans_are_compared(browser, tmp_path):
    """Each of 13 like units burns coal or gas, and the demand of 30 hours is 100 MW."""
    units = [f"C{n},<b>Coal,0,20,10,1" for n in range(6)] + [f"G{n},Gas,0,20,30,0.5" for n in range(7)]
    folder = write_tables(
        tmp_path / "day",
        units="|".join(["unit,Fuel,p_min,p_max,cost_c1 ($/MWh),co2_c1 (t/MWh)", *units]),
        demand="|".join(["load", *["100"] * 30]),
        forecast="a|1",
    )
    islands.run(folder, out=tmp_path / "run", **QUICK | {"evaluations": 600})
    with opened(browser, tmp_path / "run", 360) as page:
        order = page.locator("section[id]").evaluate_all("all => all.map(each => each.id)")
        assert order == ["answer", "assumptions", "plan", "proof", "notices", "search"]
        assert "forecast.csv" in page.text_content("#notices")
        assert traces_of(page, "schedule", "fillcolor")[:2] == ["#555555", "#E69F00"]

        page.click("#point-names >> text=least CO2")
        assert traces_of(page, "schedule", "y")[1] == pytest.approx([100] * 60, abs=0.01)
        coal = page.locator("#changes tr", has_text="<b>Coal").locator("td").all_text_contents()
        assert [float(text.strip("%").replace(",", "")) for text in coal[1:]] == [3000, 0, -3000, -100]
        page.click("#pin")
        page.click("#point-names >> text=cheapest")
        assert page.locator("#changes tr", has_text="cost ($)").locator("td").all_text_contents()[3] == "-60,000"

        assert page.locator("#point-details .sum td:first-child").all_text_contents() == ["demand", "<b>Coal"]
        assert page.locator("#point-details th").count() == 1 + 24
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert page.locator(".printed th").all_text_contents() == ["hour", *map(str, range(25, 31))]
        page.evaluate("dispatchEvent(new Event('afterprint'))")
        page.wait_for_function("document.documentElement.scrollWidth <= 360")
        assert page.locator("b").count() == 0
