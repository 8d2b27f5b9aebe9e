// The waveform around the current segment. Only the peaks of what is in view are fetched, so the
// recording's length costs nothing. Announces "view".

import { current, cursor } from "./cursor.js";
import { $, announce, clamp, eachFrame, on } from "./dom.js";
import { stopTyping, typingState } from "./editor.js";
import { paint } from "./painting.js";
import { play, playOn } from "./player.js";
import { fromRecording, store } from "./store.js";

const GRIP = 7; // pixels, on each side of a boundary

const canvas = $("wave");
export const view = { start: 0, span: 10, zoom: 1, selection: null };
let peaks = { start: 0, end: 1, values: [] };
let drag = null;
let heard = NaN; // the playhead's time

const toX = (time) => ((time - view.start) / view.span) * canvas.clientWidth;
const toTime = (x) => clamp(view.start + (x / canvas.clientWidth) * view.span, 0, store.duration);

export function look(middle, span = view.span) {
  view.span = clamp(span, 0.2, clamp(store.duration, 0.2, 600));
  view.start = clamp(middle - view.span / 2, 0, store.duration - view.span);
  fetchPeaks();
  draw();
  placePlayhead();
  announce("view");
}

function placePlayhead() {
  $("playhead").hidden = Number.isNaN(heard);
  $("playhead").style.translate = `${toX(heard)}px`;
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
  if (fetching || !store.revision) return;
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
  const segment = current() && { ...current(), ...(drag?.edge && { [drag.edge]: drag.time }) };
  paint(canvas, view, peaks, segment, view.selection ?? segment?.words[cursor.word]);
});

function edgeAt(x) {
  const distance = (edge) => Math.abs(toX(current()?.[edge]) - x);
  const nearer = distance("start") < distance("end") ? "start" : "end";
  return distance(nearer) < GRIP ? nearer : null;
}

canvas.onpointerdown = (event) => {
  if (event.button || !store.revision) return;
  canvas.setPointerCapture(event.pointerId);
  const time = toTime(event.offsetX);
  if (typingState() === "hidden") stopTyping(); // so that N, after a selection, is a shortcut
  drag = { id: cursor.id, edge: edgeAt(event.offsetX), from: time, time };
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
  const { id, edge, time, moved } = drag;
  drag = null;
  if (view.selection) play(view.selection.start, view.selection.end);
  else if (edge && moved) announce("dragged", { id, edge, time });
  else playOn(time);
  draw();
};
canvas.onwheel = (event) => {
  if (event.ctrlKey) return; // the browser's zoom
  event.preventDefault();
  look(view.start + view.span * (0.5 + (event.deltaX + event.deltaY) / 1000));
};

let lastWord = 0;
on("cursor", (another) => {
  const word = current()?.words[cursor.word];
  if (another || cursor.word !== lastWord) view.selection = null;
  lastWord = cursor.word;
  if (drag) return draw(); // the times under the pointer must stay
  if (another || toX(word?.start) < 0 || toX(word?.end) > canvas.clientWidth) frame();
  else draw();
});
on("playhead", (time) => {
  if (!drag && (time < view.start || time > view.start + view.span)) look(time + 0.45 * view.span);
  heard = time;
  placePlayhead();
});
on("opened", () => {
  peaks = { start: 0, end: 1, values: [] };
  frame();
});
new ResizeObserver(frame).observe(canvas);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", frame);
