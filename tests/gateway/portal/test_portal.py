"""The portal in headless Chromium, against a running exchange."""

import os
import shutil

import pytest
from playwright.async_api import async_playwright, expect

MARKUP = "<i>x</i><img/src=x>"


@pytest.fixture
async def page():
    path = shutil.which("chromium")
    if path is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("chromium is missing")
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=path)
        page, problems = await browser.new_page(), []
        page.on("pageerror", lambda error: problems.append(error.message))
        page.on("console", lambda m: "Security Policy" in m.text and problems.append(m.text))
        yield page
        await browser.close()
    assert problems == []


async def visit(page, name):
    await page.get_by_role("link", name=name).click()
    await expect(page).to_have_title(f"{name} · pearlgate")


async def press(page, name):
    await page.get_by_role("button", name=name, exact=True).click()


async def test_the_page_may_load_only_its_own_files(exchange):
    response = await exchange.request("GET", "/", None)
    assert response.headers["Content-Security-Policy"].startswith("default-src 'none';")
    for name, status in [("main.js", 200), ("routes.py", 404), ("..%2Froutes.py", 404)]:
        assert (await exchange.request("GET", f"/static/{name}", None)).status_code == status


async def test_a_firm_sees_and_controls_only_its_own(exchange, page):
    alpha, bravo = await exchange.trader("alpha-fix"), await exchange.trader("bravo-meo")
    await alpha.sell(MARKUP, 200, "AAPL", "190.00")
    await bravo.buy("theirs", 100, "AAPL", "190.00")
    main = page.locator("main")
    await page.goto(f"http://127.0.0.1:{exchange.ports['http']}/")
    await page.get_by_label("Token").fill("alpha")
    await press(page, "Sign in")
    await expect(page.locator(".depth")).to_contain_text("190.00")
    await exchange.call("POST", "/market/AAPL/trades", {"price": "190.50", "size": 100})
    await expect(page.locator(".chart rect")).to_have_count(2)  # the book's trade, and that sale
    await expect(page.get_by_role("link", name="Operator")).to_have_count(0)

    for name, own in [("Sessions", "ALFA"), ("Trades", MARKUP), ("Orders", MARKUP)]:
        await visit(page, name)
        await expect(main.locator("tbody").first).to_contain_text(own)
        text = (await main.text_content()).lower()
        assert not any(word in text for word in ("bravo", "brvo", "theirs"))
        await expect(main.locator("img, i")).to_have_count(0)

    await visit(page, "Risk")
    await page.get_by_label("Member").select_option("mpid ALFA")
    await press(page, "Edit settings")
    await page.get_by_label("Max order size").fill("0")
    await press(page, "Save")
    await expect(page.locator("dialog")).to_contain_text("max_order_size: must be from 1")
    await page.get_by_label("Max order size").fill("500")
    await press(page, "Save")
    await expect(main).to_contain_text("Max order size500")
    assert "rejected big M" in await alpha.buy("big", 501, "IBM", "10.00")

    await visit(page, "Mass cancel")
    await press(page, "Review")
    await press(page, "Back")
    assert len((await exchange.get("/orders", status="open"))["items"]) == 1
    await press(page, "Review")
    await press(page, "Confirm")
    await expect(page.locator("#toasts")).to_contain_text("Orders cancelled: 1")

    await visit(page, "Audit")
    await expect(main).to_contain_text("mass-cancel/firm/ALPHA")
    await visit(page, "Orders")
    await press(page, "1")
    await expect(page.locator("dialog")).to_contain_text("cancelled by a mass cancel")


async def test_the_operator_halts_a_symbol_and_injects_a_fault(exchange, page):
    await exchange.login("alpha-fix")
    await page.goto(f"http://127.0.0.1:{exchange.ports['http']}/#token=operator")
    await visit(page, "Operator")
    assert "token" not in page.url
    await page.get_by_label("Symbol").select_option("MSFT")
    await press(page, "Halt")
    await expect(page.locator(".ticker")).to_contain_text("halted")
    assert (await exchange.get("/books/MSFT"))["halts"] == ["regulatory"]

    await page.get_by_label("Fault", exact=True).select_option("reject")
    await page.get_by_label("Session").select_option("alpha-fix")
    await press(page, "Inject")
    await press(page, "Clear")
    await expect(page.locator("main")).to_contain_text("No faults in force")
