"""How the review page does with hours of audio: a synthetic sentence, repeated.

PYTHONPATH=tests python tests/benchmarks/review.py [HOURS]
"""

import shutil
import statistics
import sys
import tempfile
import threading
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

from mixphone.review.server import Server
from reviewing import SECONDS, Review, record

# Seconds from a key to the frame that shows its saved result.
PRESS = """async (key) => {
  const { inTurn } = await import("./store.js");
  const began = performance.now();
  document.activeElement.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
  await inTurn(() => {});
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return (performance.now() - began) / 1000;
}"""
KEYS = {"previous segment": "ArrowUp", "check": "c", "join": "j", "undo": "z", "order": "o"}


def main(hours=3.0):
    repeats = round(float(hours) * 3600 / SECONDS)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        review = Review(Path(folder, "review"), record(Path(folder, "talk.wav"), repeats), repeats)
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page()
        with Server(review.site) as server:
            threading.Thread(target=server.serve_forever, daemon=True).start()
            began = time.perf_counter()
            page.goto(server.address)
            page.wait_for_selector("li[aria-current]")
            print(f"open {repeats} segments\t{time.perf_counter() - began:.2f} s")
            page.keyboard.press("End")
            for name, key in KEYS.items():
                seconds = statistics.median(page.evaluate(PRESS, key) for _ in range(5))
                print(f"{name}\t{seconds:.2f} s")
            server.shutdown()


if __name__ == "__main__":
    main(*sys.argv[1:])
