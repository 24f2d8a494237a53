import json
import shutil
from types import SimpleNamespace

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from known import ROOT
from lcg_serve.server import free_port
from processes import call, started

OFFLINE = [
    "--disable-background-networking",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
DESKTOP = {"viewport": {"width": 1280, "height": 800}}
PHONE = {"viewport": {"width": 390, "height": 780}, "is_mobile": True, "has_touch": True}
MOST_TABS = 80


@pytest.fixture(scope="module")
def token():
    """The server needs none, unless a module says otherwise."""
    return ""


@pytest.fixture(scope="module")
def server(tmp_path_factory, token):
    """A real `lcg serve`, with few places for long requests."""
    folder, port = tmp_path_factory.mktemp("server"), free_port()
    flags = ["--port", port, "--store", folder / "store", "--replicas=1", "--limit=long_queue=16"]
    env = {"LCG_TOKEN": token, "LCG_ALLOW_CODE": "scheduling.Scheduling", "PYTHONPATH": str(ROOT / "examples")}
    with started("lcg", "serve", *flags, log=folder / "log", env=env) as process:
        url = f"http://127.0.0.1:{port}"
        process.until(lambda: "Serving on" in process.log.read_text())
        planning = f"{url}/v1/plan", {"gains_db": [[30]]}, {"Authorization": f"Bearer {token}"}
        process.until(lambda: call(*planning)[0] == 200)  # With an empty cache, the planner is ready later.
        yield SimpleNamespace(url=url, port=port, process=process, store=folder / "store")


class User:
    """Someone at a page, with a mouse, with a finger on a phone, or with the keyboard alone."""

    def __init__(self, page, means, folder):
        self.page, self.means, self.folder = page, means, folder

    def __call__(self, selector):
        return self.page.locator(selector)

    def visit(self, path):
        self.page.goto(path)
        self.wait()

    def wait(self):
        expect(self("#status:not(:empty):not(.working)")).to_be_attached()

    def press(self, selector):
        if self.means == "keyboard":
            self._tab_to(selector)
            self.page.keyboard.press("Enter")
        elif self.means == "phone":
            self(selector).tap()
        else:
            self(selector).click()

    def type(self, name, text):
        """Type in a field, and stay there."""
        if self.means == "keyboard":
            self._tab_to(selector := f"[name={name}], #{name}")
            self.page.keyboard.press("Control+a")
            self.page.keyboard.type(text)
        else:
            self(selector := f"[name={name}], #{name}").fill(text)
        expect(self(selector)).to_have_value(text)

    def choose(self, name, text):
        field = self(selector := f"[name={name}], #{name}")
        if self.means != "keyboard":
            field.select_option(label=text)
            return
        self._tab_to(selector)
        steps = field.evaluate("(list, text) => [...list].findIndex((o) => o.text === text) - list.selectedIndex", text)
        for _ in range(abs(steps)):
            self.page.keyboard.press("ArrowDown" if steps > 0 else "ArrowUp")
        expect(field.locator("option:checked")).to_have_text(text)

    def upload(self, name, content):
        content = content if isinstance(content, str | bytes) else json.dumps(content)
        (path := self.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        with self.page.expect_file_chooser() as chooser:
            self.press("#upload")
        chooser.value.set_files(path)
        expect(self("#upload")).to_have_value("")
        expect(self("#source")).to_have_text(name)
        self.wait()

    def ask(self):
        """Press Solve or Plan once, and wait for what comes of it."""
        self.press("#ask")
        expect(self("#download:enabled, #status.error")).to_be_attached()

    def download(self):
        with self.page.expect_download() as download:
            self.press("#download")
        download.value.save_as(path := self.folder / download.value.suggested_filename)
        return path

    def column(self, number):
        return self(f"#table tbody tr > :nth-child({number + 1})").all_inner_texts()

    def barriers(self):
        """What axe-core finds that is serious or critical."""
        found = Axe().run(self.page).response["violations"]
        serious = [one for one in found if one["impact"] in ("serious", "critical")]
        return [(one["id"], node["html"]) for one in serious for node in one["nodes"]]

    def _tab_to(self, selector):
        target = self(selector).element_handle()
        where = "(e) => e === document.activeElement ? 0 : e.compareDocumentPosition(document.activeElement)"
        for _ in range(MOST_TABS):
            if not (position := target.evaluate(where)):
                return
            self.page.keyboard.press("Shift+Tab" if position & 4 else "Tab")  # 4 says that the focus is past it.
        pytest.fail(f"the Tab key does not reach {selector}")


@pytest.fixture(scope="module")
def screens(server):
    """One browser, with a context for each size of screen, so that the pages' files are fetched once."""
    expect.set_options(timeout=60_000)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE) as browser,
    ):
        desktop, phone = (browser.new_context(base_url=server.url, **screen) for screen in (DESKTOP, PHONE))
        yield {"mouse": desktop, "keyboard": desktop, "phone": phone}


@pytest.fixture(params=["mouse", "phone", "keyboard"])
def user(request, screens, server, token, tmp_path):
    """A user in a new tab, whose browser sends the token. No script may fail, and nothing may come from elsewhere."""
    page, faults = screens[request.param].new_page(), []
    page.set_extra_http_headers({"Authorization": f"Bearer {token}"})
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda sent: sent.url.startswith((server.url, "blob:", "data:")) or faults.append(sent.url))
    yield User(page, request.param, tmp_path)
    page.close()
    assert not faults
