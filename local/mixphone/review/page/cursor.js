// Which segments are listed, in what order, and which segment and word are current.
// Announces "listed" and "cursor" (with whether the segment is another).

import { announce, clamp, on } from "./dom.js";
import { speakers, store } from "./store.js";

const DOUBT = 0.5; // a word is doubtful when it is more likely wrong than right
const HANDLING = 2; // seconds that a segment costs, besides hearing it

export const cursor = { id: null, word: 0, listed: [], order: "time", only: "" };
let ranks = new Map(); // fixed when the order is chosen, so that a corrected row stays in place

export const current = () => store.segments.get(cursor.id);
export const currentWord = () => current()?.words[cursor.word];
export const place = () => cursor.listed.findIndex((one) => one.id === cursor.id);
export const isDoubtful = (segment, word) => !segment.checked && (word.confidence ?? 1) < DOUBT;

// The errors that the model expects, for each second of work.
function usefulness({ words, start, end, checked }) {
  const errors = words.reduce((sum, word) => sum + 1 - (word.confidence ?? 1), 0);
  return checked ? -1 : errors / (end - start + HANDLING);
}

export function moveTo(segment, word = 0) {
  const another = segment?.id !== cursor.id;
  cursor.id = segment?.id;
  cursor.word = clamp(word, 0, (segment?.words.length ?? 0) - 1);
  announce("cursor", another);
}

export function step(rows) {
  const next = cursor.listed[clamp(place() + rows, 0, cursor.listed.length - 1)];
  if (next && next.id !== cursor.id) moveTo(next);
}

export function stepWord(words) {
  const word = cursor.word + words;
  if (current().words[word]) return moveTo(current(), word);
  const next = cursor.listed[place() + words];
  if (next) moveTo(next, words > 0 ? 0 : Infinity);
}

// The next listed segment that passes the test, going round the end.
export function nextWhere(test, way = 1) {
  const [all, at] = [cursor.listed, place()];
  const round = [...all.slice(at + 1), ...all.slice(0, at)];
  return way > 0 ? round.find(test) : round.findLast(test);
}

export function arrange(choices) {
  Object.assign(cursor, choices);
  ranks = new Map(store.inTime.map((one) => [one.id, usefulness(one)]));
  list();
  const stays = cursor.order === "time" && place() >= 0;
  moveTo(stays ? current() : (cursor.listed.find((one) => !one.checked) ?? cursor.listed[0]));
}

function list() {
  if (!speakers().includes(cursor.only)) cursor.only = "";
  cursor.listed = store.inTime.filter((one) => !cursor.only || one.speaker === cursor.only);
  if (cursor.order === "use") {
    // The second half of a split segment follows the first.
    store.inTime.forEach((one, n) => {
      if (!ranks.has(one.id)) ranks.set(one.id, ranks.get(store.inTime[n - 1]?.id) ?? 0);
    });
    cursor.listed.sort((a, b) => ranks.get(b.id) - ranks.get(a.id));
  }
  announce("listed");
}

on("opened", () => arrange({ id: null }));
on("segments", () => {
  const was = place();
  list();
  if (place() >= 0) moveTo(current(), cursor.word);
  else moveTo(cursor.listed[clamp(was, 0, cursor.listed.length - 1)]);
});
