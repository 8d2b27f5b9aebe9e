// What the keys and buttons do to the transcript. Each runs in its turn.

import { arrange, current, currentWord, cursor, isDoubtful, moveTo, nextWhere } from "./cursor.js";
import { askName } from "./dialogs.js";
import { announce } from "./dom.js";
import { startTyping } from "./editor.js";
import { play, playSegment } from "./player.js";
import { edit, inTurn, speakers, store } from "./store.js";
import { view } from "./wave.js";

const NUDGE = 0.1; // seconds
const EDGE = 1; // seconds that are played beside a boundary that has moved
const MARGIN = 0.04; // seconds that are played around a word
const NEW = 5; // seconds, of a new segment in a long pause

export function change(name, more = {}, segment = current()) {
  return edit({ edit: name, id: segment.id, was: segment.text, word: cursor.word, ...more });
}

export function playWord() {
  const word = currentWord();
  if (word) play(word.start - MARGIN, word.end + MARGIN);
}

// Gives whether there is another to check.
export async function checkAndGoOn() {
  if (!current().checked) await change("check", { checked: true });
  const next = nextWhere((one) => !one.checked);
  if (!next) return void announce("message", "Every listed segment is checked.");
  moveTo(next);
  playSegment();
  return true;
}

export function toDoubt(way) {
  const doubt = (one) => one.words.findIndex((word) => isDoubtful(one, word));
  const next = nextWhere((one) => doubt(one) >= 0, way);
  if (!next) throw new Error("No other segment has a doubtful word.");
  moveTo(next, doubt(next));
  playSegment();
}

export async function split() {
  const { id } = current();
  const { put } = await change("split");
  moveTo(store.segments.get(put.findLast((one) => one.id !== id).id));
}

export async function join() {
  const later = store.inTime.slice(store.inTime.indexOf(current()) + 1);
  const next = later.find((one) => !cursor.only || one.speaker === cursor.only);
  if (!next) throw new Error("No segment follows this one.");
  await change("join", { next: next.id });
}

export async function remove() {
  await change("delete");
  announce("message", "Deleted. Z brings it back.");
}

export async function move(edge, time) {
  await change("move", { edge, time });
  const { start, end } = current();
  if (edge === "start") play(start, Math.min(start + EDGE, end));
  else play(Math.max(end - EDGE, start), end);
}

export const nudge = (edge, way) => move(edge, current()[edge] + way * NUDGE);

// On the waveform's selection, or else in the pause after or before the current segment.
export async function add(way) {
  const { start = 0, end = 0, speaker = "" } = current() ?? {};
  const own = store.inTime.filter((one) => one.speaker === speaker);
  const following = own.find((one) => one.start >= end)?.start ?? store.duration;
  const preceding = own.findLast((one) => one.end <= start)?.end ?? 0;
  const pause =
    way > 0
      ? { start: end, end: Math.min(following, end + NEW) }
      : { start: Math.max(preceding, start - NEW), end: start };
  const { put } = await edit({ edit: "add", speaker, ...(view.selection ?? pause) });
  moveTo(store.segments.get(put.at(-1).id));
  playSegment();
  startTyping();
}

export function assign(everywhere) {
  const segment = current();
  const all = segment.speaker
    ? `Rename “${segment.speaker}” in this recording`
    : "Name every segment that has no speaker";
  askName(everywhere ? all : "Who speaks in this segment?", segment.speaker, (speaker) =>
    inTurn(() => change("assign", { speaker, everywhere }, segment)),
  );
}

export async function travel(way) {
  const what = store[way];
  const { put } = await edit({ edit: way, seen: store.revision });
  const changed = new Set(put.map((one) => one.id));
  const first = cursor.listed.find((one) => changed.has(one.id));
  if (first && !changed.has(cursor.id)) moveTo(first);
  announce("message", `${way === "undo" ? "Undone" : "Redone"}: ${what}.`);
}

export function nextSpeaker() {
  const choices = ["", ...speakers()];
  arrange({ only: choices[(choices.indexOf(cursor.only) + 1) % choices.length] });
}
