// The waveform around the current segment. Only the peaks of what is in view are fetched, so the
// recording's length costs nothing. Announces "view".

import { current, cursor } from "./cursor.js";
import { $, announce, clamp, clock, eachFrame, on, surface } from "./dom.js";
import { play, playOn } from "./player.js";
import { fromRecording, store } from "./store.js";

const GRIP = 7; // pixels, on each side of a boundary
const [RULER, WORDS, LANES] = [16, 18, 20]; // heights, in pixels
const QUIETEST = 300; // of 32768: the least amplitude that is drawn at full height

const canvas = $("wave");
export const view = { start: 0, span: 10, zoom: 1, selection: null };
let peaks = { start: 0, end: 1, values: [] };
let drag = null;

const toX = (time) => ((time - view.start) / view.span) * canvas.clientWidth;
const toTime = (x) => clamp(view.start + (x / canvas.clientWidth) * view.span, 0, store.duration);

export function look(middle, span = view.span) {
  view.span = clamp(span, 0.2, clamp(store.duration, 0.2, 600));
  view.start = clamp(middle - view.span / 2, 0, store.duration - view.span);
  fetchPeaks();
  draw();
  announce("view");
}

export function zoom(factor) {
  view.zoom = clamp(view.zoom * factor, 1 / 32, 16);
  frame();
}

function frame() {
  const { start, end, words } = current() ?? { start: 0, end: 0, words: [] };
  const span = Math.max(1.3 * (end - start), 10) / view.zoom;
  const centre = (span < end - start && words[cursor.word]) || { start, end };
  look((centre.start + centre.end) / 2, span);
}

let fetching = false;
async function fetchPeaks() {
  if (fetching || !store.key) return;
  const [key, start, end] = [store.key, view.start, view.start + view.span];
  const columns = Math.max(canvas.clientWidth, 1);
  fetching = true;
  const reply = fromRecording("peaks", { start, end, columns }).then((one) => one.json());
  peaks = { start, end, columns, values: await reply.catch(() => []) };
  fetching = false;
  draw();
  if (key !== store.key || start !== view.start || end !== view.start + view.span) fetchPeaks();
}

const draw = eachFrame(() => {
  const { pen, use, width, height } = surface(canvas);
  const floor = height - WORDS - LANES;
  const segment = current() && { ...current(), ...(drag?.edge && { [drag.edge]: drag.time }) };
  const box = ({ start, end }, top, tall) => pen.fillRect(toX(start), top, toX(end) - toX(start), tall);
  const label = (text, { start, end }, y) => {
    const [left, right] = [Math.max(toX(start), 0), Math.min(toX(end), width)];
    const room = right - left - 4;
    if (pen.measureText(text).width * 0.7 < room) pen.fillText(text, (left + right) / 2, y, room);
  };

  use("paper");
  if (segment) box(segment, 0, height - LANES);
  use("accent", 0.14);
  const chosen = view.selection ?? segment?.words[cursor.word];
  if (chosen) box(chosen, 0, height - LANES);

  const loudest = Math.max(QUIETEST, ...peaks.values);
  const each = (peaks.end - peaks.start) / peaks.columns;
  const thick = Math.max((each / view.span) * width, 1);
  for (const [colour, wanted] of [["faint", false], ["accent", true]]) {
    use(colour);
    peaks.values.forEach((peak, n) => {
      const time = peaks.start + n * each;
      if (Boolean(segment && segment.start <= time && time < segment.end) !== wanted) return;
      const tall = Math.max((peak / loudest) * (floor - RULER - 4), 1);
      pen.fillRect(Math.round(toX(time)), (RULER + floor - tall) / 2, thick, tall);
    });
  }

  use("quiet");
  const tick = [1, 2, 5, 10, 30, 60, 120].find((one) => (one / view.span) * width > 70) ?? 300;
  for (let time = Math.ceil(view.start / tick) * tick; toX(time) < width; time += tick) {
    pen.fillRect(Math.round(toX(time)), 0, 1, 5);
    pen.fillText(clock(time), toX(time) + 4, 13);
  }

  pen.textAlign = "center";
  for (const word of segment?.words ?? []) {
    use("line");
    for (const time of [word.start, word.end]) pen.fillRect(Math.round(toX(time)), floor, 1, WORDS);
    use("ink");
    label(word.text, word, floor + 13);
  }
  const seen = store.inTime.filter((one) => toX(one.end) > 0 && toX(one.start) < width);
  for (const one of seen) {
    const shown = one.id === cursor.id ? segment : one;
    use(one.checked ? "done" : one.id === cursor.id ? "accent" : "faint", 0.25);
    box({ start: shown.start, end: shown.end - view.span / width }, height - LANES + 1, LANES - 3);
    use("ink");
    label(`${one.checked ? "✓ " : ""}${one.speaker}`, shown, height - 6);
  }
  use("accent");
  for (const time of segment ? [segment.start, segment.end] : []) {
    pen.fillRect(Math.round(toX(time)) - 1, 0, 2, height);
    pen.fillRect(Math.round(toX(time)) - 3, (RULER + floor) / 2 - 9, 6, 18);
  }
});

const edgeAt = (x) => ["start", "end"].find((edge) => Math.abs(toX(current()?.[edge]) - x) < GRIP);

canvas.onpointerdown = (event) => {
  if (event.button) return;
  canvas.setPointerCapture(event.pointerId);
  const time = toTime(event.offsetX);
  drag = { edge: edgeAt(event.offsetX), from: time, time };
  view.selection = null;
};
canvas.onmousedown = (event) => event.preventDefault(); // the list keeps the keys
canvas.onpointermove = (event) => {
  canvas.style.cursor = drag?.edge || edgeAt(event.offsetX) ? "ew-resize" : "text";
  if (!drag) return;
  drag.time = toTime(event.offsetX);
  drag.moved ||= Math.abs(toX(drag.time) - toX(drag.from)) > 3;
  const [start, end] = [drag.from, drag.time].sort((a, b) => a - b);
  if (drag.moved && !drag.edge) view.selection = { start, end };
  draw();
};
canvas.onpointerup = () => {
  if (!drag) return;
  const { edge, time, moved } = drag;
  drag = null;
  if (view.selection) play(view.selection.start, view.selection.end);
  else if (edge && moved) announce("dragged", { edge, time });
  else playOn(time);
  draw();
};
canvas.onwheel = (event) => {
  event.preventDefault();
  look(view.start + view.span * (0.5 + (event.deltaX + event.deltaY) / 1000));
};

on("cursor", (another) => {
  const word = current()?.words[cursor.word];
  view.selection = null;
  if (another || toX(word?.start) < 0 || toX(word?.end) > canvas.clientWidth) frame();
  else draw();
});
on("playhead", (time) => {
  if (!drag && (time < view.start || time > view.start + view.span)) look(time + 0.45 * view.span);
  $("playhead").hidden = Number.isNaN(time);
  $("playhead").style.translate = `${toX(time)}px`;
});
new ResizeObserver(frame).observe(canvas);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", frame);
