// Draws the waveform: a ruler, the peaks, the current segment's words, and a lane of segments.

import { clock, surface } from "./dom.js";
import { voiceOf } from "./list.js";
import { store } from "./store.js";

const [RULER, WORDS, LANE] = [16, 18, 20]; // heights, in pixels
const QUIETEST = 300; // of 32768: the least amplitude that is drawn at full height

// `chosen` is the stretch to shade: a word, or the selection.
export function paint(canvas, view, peaks, segment, chosen) {
  const sheet = surface(canvas);
  const { pen, use, width, height } = sheet;
  const toX = (time) => Math.round(((time - view.start) / view.span) * width);
  const floor = height - WORDS - LANE;
  const box = ({ start, end }, top, tall) =>
    pen.fillRect(toX(start), top, toX(end) - toX(start) - 1, tall);
  const label = (text, { start, end }, y) => {
    const [left, right] = [Math.max(toX(start), 0), Math.min(toX(end), width)];
    const room = right - left - 4;
    use("ink");
    pen.textAlign = "center";
    if (0.7 * pen.measureText(text).width < room) pen.fillText(text, (left + right) / 2, y, room);
  };

  use("paper");
  if (segment) box(segment, 0, height - LANE);
  use("accent", 0.14);
  if (chosen) box(chosen, 0, height - LANE);
  paintPeaks(sheet, toX, floor, peaks, segment);
  paintRuler(sheet, toX, view);

  for (const word of segment?.words ?? []) {
    use("line");
    for (const time of [word.start, word.end]) pen.fillRect(toX(time), floor, 1, WORDS);
    label(word.text, word, floor + 13);
  }
  for (const one of store.inTime.filter(({ start, end }) => toX(end) > 0 && toX(start) < width)) {
    const shown = one.id === segment?.id ? segment : one;
    use(voiceOf(one.speaker), shown === segment ? 0.45 : 0.22);
    box(shown, height - LANE + 1, LANE - 3);
    label(`${one.checked ? "✓ " : ""}${one.speaker}`, shown, height - 6);
  }
  use("accent");
  for (const time of segment ? [segment.start, segment.end] : []) {
    pen.fillRect(toX(time) - 1, 0, 2, height);
    pen.fillRect(toX(time) - 3, (RULER + floor) / 2 - 9, 6, 18);
  }
}

function paintPeaks({ pen, use }, toX, floor, { start, end, columns, values }, segment) {
  const [loudest, each] = [Math.max(QUIETEST, ...values), (end - start) / columns];
  const thick = Math.max((toX(end) - toX(start)) / columns, 1);
  const inside = (time) => Boolean(segment && segment.start <= time && time < segment.end);
  for (const [colour, wanted] of [
    ["faint", false],
    ["accent", true],
  ]) {
    use(colour);
    values.forEach((peak, n) => {
      const time = start + n * each;
      const tall = Math.max((peak / loudest) * (floor - RULER - 4), 1);
      if (inside(time) === wanted) pen.fillRect(toX(time), (RULER + floor - tall) / 2, thick, tall);
    });
  }
}

function paintRuler({ pen, use, width }, toX, { start, span }) {
  const tick = [1, 2, 5, 10, 30, 60, 120].find((one) => (one / span) * width > 70) ?? 300;
  use("quiet");
  for (let time = Math.ceil(start / tick) * tick; time < start + span; time += tick) {
    pen.fillRect(toX(time), 0, 1, 5);
    pen.fillText(clock(time), toX(time) + 4, 13);
  }
}
