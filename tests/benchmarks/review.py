"""CPU time of the review page and its server, with hours of a synthetic sentence repeated.

PYTHONPATH=tests python tests/benchmarks/review.py [HOURS]
"""

import shutil
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

from reviewing import SECONDS, Review, record, serving

# Returns after the frame that shows the key's saved result.
PRESS = """async (key) => {
  const { inTurn } = await import("./store.js");
  document.activeElement.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
  await inTurn(() => {});
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
}"""
KEYS = {"next segment": "ArrowDown", "check": "c", "delete": "Delete", "undo": "z", "order": "o"}
PRESSES = 6
CPU = {"timeDomain": "threadTicks"}


@contextmanager
def measured(meter, name, times=1):
    """The page's main thread, and this process."""

    def used():
        metrics = meter.send("Performance.getMetrics")["metrics"]
        return time.process_time() + next(m["value"] for m in metrics if m["name"] == "ThreadTime")

    before = used()
    yield
    print(f"{name}\t{(used() - before) / times:.2f} s")


def main(hours=3.0):
    repeats = round(float(hours) * 3600 / SECONDS)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        review = Review(Path(folder, "review"), record(Path(folder, "talk.wav"), repeats), repeats)
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page()
        with serving(review) as server:
            page.goto(server.address + "icon.svg")  # so that the page starts no new process
            (meter := page.context.new_cdp_session(page)).send("Performance.enable", CPU)
            with measured(meter, f"open {repeats} segments"):
                page.goto(server.address)
                page.wait_for_selector("li[aria-current]")
            for name, key in KEYS.items():
                with measured(meter, name, PRESSES):
                    for _ in range(PRESSES):
                        page.evaluate(PRESS, key)


if __name__ == "__main__":
    main(*sys.argv[1:])
