"""A job shop's report, in a real browser."""

import json
import re
from dataclasses import replace

import pytest
from browser import Browser, find_chromium
from matplotlib.figure import Figure
from order_books import FAST, SAFE, brackets, random_book

import sbo
from sbo.api.reporting import render
from sbo.kinds.jobshop import page as job_shop_pages
from sbo.models import JobShop

MARKUP = "</script><img src=x onerror=alert(1)>"


def two_schedules(**changes):
    shop = brackets(failing=True, **changes)
    fast, safe = (
        sbo.simulate(shop, x, "makespan,tardiness", replications=200) for x in (FAST, SAFE)
    )
    return replace(fast, front=[fast.suggested, safe.suggested])


def data_in(page):
    return json.loads(re.search('type="application/json">(.*?)</script>', page)[1])


def test_the_page_opens_with_the_orders_at_risk_even_without_scripts():
    page = render(two_schedules(products=[MARKUP, None]))
    assert re.findall("<h2.*?>(.*?)</h2>", page)[:4] == [
        "Orders at risk",
        "Which wins",
        "Dispatch list",
        "Gantt chart",
    ]
    assert re.search("<noscript>.*W1.*Mill 2 .repairs.*</noscript>", page, re.DOTALL)
    assert not re.search(r"https?:|\bhref=|url\(|<img", page)
    assert data_in(page)["products"][0] == MARKUP


def test_a_large_front_lists_the_suggested_schedule_at_least(monkeypatch):
    monkeypatch.setattr(job_shop_pages, "_LISTED_OPERATIONS", 1)
    assert list(data_in(render(replace(two_schedules(), suggested_index=1)))["schedules"]) == ["2"]


def test_the_plot_has_set_ups_closed_hours_and_dates():
    ax = sbo.plots.gantt(brackets().trace(FAST), ax=Figure().subplots())
    spans = {
        bars.get_label(): [tuple(path.get_extents().intervalx) for path in bars.get_paths()]
        for bars in ax.collections
    }
    assert spans["set-up"] == [(2, 2.5)]
    assert spans["closed"] == [(8, 24)] * 3
    ticks = {label.get_position()[0]: label.get_text() for label in ax.get_xticklabels()}
    assert (ticks[6], ticks[18]) == ("Mon 4 Jan\n12:00", "Tue 5 Jan")


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    if not (program := find_chromium()):
        pytest.skip("there is no Chromium on the PATH, and SBO_CHROMIUM names none")
    browser = Browser(program, tmp_path_factory.mktemp("profile"))
    browser.call("Emulation.setTimezoneOverride", timezoneId="America/Los_Angeles")
    yield browser
    browser.close()


@pytest.fixture
def opened(chromium, tmp_path):
    def opened(result):
        chromium.open(sbo.write_report(result, tmp_path))
        return chromium

    yield opened
    assert chromium.errors == []
    assert chromium.requests == [(tmp_path / "report.html").as_uri()]


def rows(browser, table):
    count = len(browser.texts(f"{table} thead th"))
    cells = browser.texts(f"{table} td")
    return [cells[at : at + count] for at in range(0, len(cells), count)]


@pytest.mark.slow
def test_choosing_a_point_shows_its_orders_list_and_chart(opened):
    frozen = [{"job": "W1", "step": 10, "machine": "Saw"}]
    browser = opened(two_schedules(products=[MARKUP, "Flange"], frozen=frozen))
    name, _, _, due, end, _, blame, product, _ = rows(browser, "#orders")[0]
    assert (name, due, end) == ("W1", "Mon 4 Jan 14:00", "Mon 4 Jan 14:00")
    assert (blame, product) == ("Mill 2 (repairs)", MARKUP)
    saw = rows(browser, "#dispatch > :first-child")
    assert saw[0][2] == "10 (frozen)"
    assert saw[1][5:8] == ["Mon 4 Jan 08:00", "Mon 4 Jan 08:30", "Mon 4 Jan 10:30"]
    for part in ("setup", "closed", "frozen"):
        assert browser.value(f"document.querySelector('#lanes .{part}').getBBox().width") > 10
    chart = browser.value("lanes.innerHTML")

    browser.click('.mark[data-point="2"] circle')
    browser.click('section[data-point="2"] .to-board')
    assert browser.value("scrollY") == 0
    assert {row[0]: row[4] for row in rows(browser, "#orders")} == {
        "W1": "Mon 4 Jan 12:00",
        "W2": "Tue 5 Jan 09:45",
    }
    assert browser.texts("#dispatch caption") == ["Saw", "Mill 1", "Mill 2: no work"]
    assert browser.value("lanes.innerHTML") != chart


@pytest.mark.slow
def test_the_chart_zooms_pans_and_finds_an_order(opened):
    shop = random_book(3, jobs=120, machines=8, random=True)
    solution = shop.dispatch("due")
    browser = opened(sbo.simulate(shop, solution, replications=30))

    def hours():
        return [time / 3600 for time in browser.value("[gantt.from, gantt.to]")]

    first, last = hours()
    labels = browser.texts("#axis text")
    browser.click("#zoom-in")
    zoomed = hours()
    assert zoomed[1] - zoomed[0] == pytest.approx((last - first) / 2)
    assert browser.texts("#axis text") != labels
    browser.drag("#lanes", -100)
    assert hours()[0] > zoomed[0]
    browser.mouse("Wheel", *browser.place("#lanes"), deltaX=0, deltaY=-300, modifiers=2)
    browser.click("#found")
    assert hours()[1] - hours()[0] < (last - first) / 3

    browser.type("#find", "j11")
    own = [each for each in shop.timetable(solution) if each.job == "J11"]
    assert first < hours()[0] <= own[0].start <= own[-1].end <= hours()[1] < last
    assert browser.texts("#found")[0].startswith("J11 ends")
    assert browser.value("document.querySelectorAll('#dispatch tr.followed').length") == len(own)
    browser.type("#find", "no such order")
    assert browser.texts("#found") == ["No order matches."]

    browser.click("#run")
    assert browser.value("document.querySelector('#lanes .repair').getBBox().width") > 10


@pytest.mark.slow
@pytest.mark.parametrize("time", [0, 1234567.5])
def test_a_shop_with_plain_numbers_and_no_due_dates(opened, time):
    browser = opened(sbo.simulate(JobShop([[(MARKUP, time)]], jobs=["__proto__"]), [["__proto__"]]))
    assert rows(browser, "#dispatch") == [["1", "__proto__", "1", "0", f"{time:,}"]]
    assert browser.texts("#dispatch caption") == [MARKUP]
