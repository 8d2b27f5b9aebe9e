// The words that the person has written. Each is a candidate and a completion at once, long before
// a model has learnt it.

import { ask } from "./connection.js";
import { cursor } from "./cursor.js";
import { announce, on } from "./dom.js";
import { isSettled, store } from "./store.js";

const [MODELS, OWN] = [6, 3]; // the most candidates from the model, and from these words
const UNLIKE = 0.4; // the share of its letters by which a candidate may differ

let listed = []; // of all recordings, the commonest first
let known = null; // by folded spelling

const folded = (text) => text.normalize("NFC").toLowerCase();
export const unpunctuated = (text) =>
  text.replace(/^[^\p{L}\p{N}'’]+|[\p{P}\p{S}]+(?<!['’])$/gu, "");

export async function listWords() {
  listed = (await ask("across", { ask: "words" })).words;
  known = null;
  announce("vocabulary");
  return listed;
}

// The current segment is left out, as it may hold half a word.
function words() {
  if (known) return known;
  known = new Map(
    listed
      .toReversed()
      .map(({ text }) => [folded(text), text])
      .reverse(),
  );
  for (const segment of store.inTime.filter((one) => isSettled(one) && one.id !== cursor.id)) {
    for (const word of segment.words) {
      const text = unpunctuated(word.text);
      if (text && (text === folded(text) || !known.has(folded(text))))
        known.set(folded(text), text);
    }
  }
  return known;
}

function distance(one, other) {
  let row = Array.from({ length: other.length + 1 }, (_, n) => n);
  for (let i = 0; i < one.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < other.length; j++) {
      next.push(Math.min(row[j] + (one[i] !== other[j]), row[j + 1] + 1, next[j] + 1));
    }
    row = next;
  }
  return row.at(-1);
}

// The model's come first, so that their keys do not depend on what has been typed.
export function candidates(word) {
  const [bare, models] = [unpunctuated(word.text), word.alternatives.slice(0, MODELS)];
  const [text, offered] = [folded(bare), new Set(models.map(folded))];
  const own = [...words()]
    .filter(([other]) => Math.abs(other.length - text.length) <= UNLIKE * other.length)
    .map(([other, written]) => ({ other, written, unlike: distance(text, other) / other.length }))
    .filter(({ other, unlike }) => unlike && unlike <= UNLIKE && !offered.has(other))
    .sort((a, b) => a.unlike - b.unlike);
  return [
    ...models,
    ...own.slice(0, OWN).map(({ written }) => word.text.replace(bare, () => written)),
  ];
}

// The word that is being typed at the end of a box, and the rest of the commonest that begins so.
export function completion({ value, selectionStart }) {
  const begun = selectionStart === value.length && value.match(/[\p{L}\p{M}'’]{2,}$/u)?.[0];
  const start = begun && folded(begun);
  const whole = start && [...words().keys()].find((one) => one !== start && one.startsWith(start));
  return whole ? [begun, words().get(whole).normalize("NFC").slice(start.length)] : [];
}

on("segments", () => (known = null));
on("cursor", (another) => another && (known = null));
on("opened", () => store.key && listWords().catch(() => {})); // the footer shows why
