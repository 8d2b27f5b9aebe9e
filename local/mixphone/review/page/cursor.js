// Which segments are listed, in what order, and which segment and word are current.
// Announces "listed", "cursor" (with whether the segment is another) and "reveal".

import { announce, clamp, on } from "./dom.js";
import { attention, speakers, store, successor } from "./store.js";

const DOUBT = 0.5; // a word is doubtful when it is more likely wrong than right
const MISSED = 2; // words a second, in speech that got none
const HANDLING = 2; // seconds that a segment costs, besides hearing it

// It is `displaced` if another window took its segment away, until this one moves it.
export const cursor = { id: null, word: 0, listed: [], order: "time", only: "", displaced: false };
let ranks = new Map(); // fixed when the order is chosen, so that a corrected row stays in place

export const current = () => store.segments.get(cursor.id);
export const currentWord = () => current()?.words[cursor.word];
export const place = () => cursor.listed.findIndex((one) => one.id === cursor.id);
export const isDoubtful = (segment, word) => !segment.checked && (word.confidence ?? 1) < DOUBT;

// Where a word now is in a segment that has changed, by its time.
export const placeOf = ({ start, end }, segment) =>
  segment.words.findLastIndex((word) => word.start <= (start + end) / 2);

// The errors that the model expects, for each second of work.
function usefulness({ words, start, end, checked }) {
  const errors = words.reduce((sum, word) => sum + 1 - (word.confidence ?? 1), 0);
  const missed = words.length ? 0 : MISSED * (end - start);
  return checked ? -1 : (errors + missed) / (end - start + HANDLING);
}

export function moveTo(segment, word = 0, { scroll = true } = {}) {
  const another = segment?.id !== cursor.id;
  cursor.id = attention.current = segment?.id;
  cursor.displaced = false;
  cursor.word = clamp(word, 0, (segment?.words.length ?? 0) - 1);
  announce("cursor", another);
  if (another && scroll) announce("reveal");
}

export function step(rows) {
  const next = cursor.listed[clamp(place() + rows, 0, cursor.listed.length - 1)];
  cursor.displaced = false;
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
on("segments", (own) => {
  const [was, { id, displaced }] = [place(), cursor];
  const word = cursor.listed[was]?.words[cursor.word];
  list();
  const same = cursor.listed.find((segment) => segment === successor(id));
  const near = cursor.listed[clamp(was, 0, cursor.listed.length - 1)];
  if (same && word && !own.includes(id)) moveTo(same, placeOf(word, same));
  else moveTo(same ?? near, same?.id === id ? cursor.word : 0);
  cursor.displaced = displaced || (was >= 0 && cursor.id !== id && !own.includes(id));
});
