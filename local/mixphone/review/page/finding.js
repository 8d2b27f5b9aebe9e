// Find and replace in all recordings. With nothing to find, it lists the person's own words.

import { ask, request, windowName } from "./connection.js";
import { currentWord, moveTo } from "./cursor.js";
import { $, announce, clock, counted, direction, element, on, quoted } from "./dom.js";
import { stopTyping } from "./editor.js";
import { coloured, focusRow } from "./list.js";
import { play } from "./player.js";
import { configure, isFolder, languageName, recording, session } from "./session.js";
import { edit, inTurn, open, store } from "./store.js";
import { listWords, unpunctuated } from "./vocabulary.js";

const PAUSE = 200; // milliseconds without a key, after which it searches
const POLL = 400; // milliseconds between questions, while a search by sound is under way
const MOST_WORDS = 3000; // that are listed
const CONTEXT = 32; // characters on each side of a hit

const [panel, wanted, instead] = [$("finding"), $("wanted"), $("instead")];
let [hits, searched, timer] = [[], null, 0];
let made = []; // the recordings and revisions of the last replacement, while it can be undone
let stated = null; // the setting that puts back a word's language, as it was before that
let isLast = false; // no other edit has followed it

const query = () => ({
  ask: "find",
  text: wanted.value.trim(),
  whole: $("whole").checked,
  aloud: $("aloud").checked,
});
const ticked = () => hits.filter((hit) => hit.tick.checked);

export function showFinding() {
  stopTyping();
  panel.hidden = false;
  wanted.value = unpunctuated(currentWord()?.text ?? "");
  instead.value = "";
  wanted.focus();
  wanted.select();
  const mark = (code) =>
    element("button", { type: "button", onclick: () => apply(code) }, languageName(code));
  $("marks").replaceChildren(...session.languages.map(mark));
  search();
}

function hide() {
  panel.hidden = true;
  focusRow();
}

const search = () => look().catch((error) => announce("message", error.message));

async function look() {
  clearTimeout(timer);
  const asked = query();
  if (asked.aloud && asked.text) return listen(asked);
  const found = asked.text ? await ask("across", asked) : { words: await ownWords(), hits: [] };
  if (JSON.stringify(asked) !== JSON.stringify(query())) return;
  [hits, searched] = [found.hits, JSON.stringify(asked)];
  $("hits").replaceChildren(...(found.words ? wordRows(found.words) : hits.flatMap(hitRow)));
  const shown = found.count > hits.length ? `. These are the first ${hits.length}` : "";
  $("found").textContent = found.words
    ? "Your words, with their counts. Choose one to hear it, respell it or give it a language."
    : `Found in ${counted(found.count, "place")}${shown}.`;
  count();
}

const settings = async () => (isFolder ? (await request("settings")).json() : { words: [] });

// In a folder, a word's language is guessed again as the text grows.
async function ownWords() {
  const [words, now] = await Promise.all([listWords(), settings()]);
  const languages = new Map(now.words.map(({ word, language }) => [word, language]));
  return words.map((one) => ({
    ...one,
    language: languages.get(one.text.toLowerCase()) ?? one.language,
  }));
}

// The server indexes the recordings a step at a time, and has further hits after each step.
async function listen(asked) {
  if (searched !== JSON.stringify(asked)) {
    [hits, searched] = [[], JSON.stringify(asked)];
    $("hits").replaceChildren();
    $("found").textContent = "Listening. The first search takes about as long as drafting does.";
  }
  const found = await ask("by-sound", { ...asked, text: asked.text + (asked.whole ? "" : "*") });
  if (JSON.stringify(asked) !== JSON.stringify(query())) return;
  clearTimeout(timer);
  if (found.waiting !== 0 && !panel.hidden) timer = setTimeout(search, POLL);
  if (found.hits) {
    const place = (hit) => JSON.stringify([hit.key, hit.start, hit.parts]);
    const chosen = new Set(ticked().map(place));
    $("hits").replaceChildren(...(hits = found.hits).flatMap(hitRow));
    for (const hit of hits) hit.tick.checked = chosen.has(place(hit)); // each must be heard first
    const left = found.waiting ? `, with ${counted(found.waiting, "recording")} still to hear` : "";
    const places = `${counted(hits.length, "place")} by sound, the likeliest first${left}.`;
    $("found").textContent = [places, ...found.notes].join(" ");
  }
  count();
}

function count() {
  $("replace").textContent = `Replace ${ticked().length || ""}`;
  $("changing").disabled = searched === JSON.stringify(query()) && !query().text;
}

// In the order of the alphabet, which puts two spellings of a word side by side.
function wordRows(words) {
  const row = ({ text, language, count }) => {
    const onclick = () => {
      [wanted.value, instead.value, $("whole").checked] = [text, text, true];
      search().then(() => instead.focus());
    };
    const word = element("bdi", {}, coloured(text, language));
    return element("button", { onclick }, word, " ", element("small", {}, String(count)));
  };
  const { compare } = new Intl.Collator();
  return words
    .slice(0, MOST_WORDS)
    .sort((a, b) => compare(a.text, b.text))
    .map(row);
}

function hitRow(hit, n) {
  const [before, found, after] = hit.parts;
  hit.tick = element("input", { type: "checkbox", checked: true, ariaLabel: "Change this one" });
  hit.tick.onchange = count;
  hit.tick.disabled = !found;
  const hear = () => play(hit.start, hit.end, null, hit.key);
  const visit = async () => {
    if (store.key !== hit.key) await open(hit.key);
    if (store.segments.has(hit.id)) moveTo(store.segments.get(hit.id), hit.word);
    focusRow();
  };
  const text = element(
    "p",
    { dir: direction(hit.parts.join("")), onclick: () => inTurn(visit) },
    before.length > CONTEXT ? before.slice(-CONTEXT).replace(/^(\S*\s)?/, "…\u00a0") : before,
    found ? element("mark", {}, found) : `(no words yet at ${clock(hit.start)})`,
    after.length > CONTEXT ? after.slice(0, CONTEXT).replace(/(\s\S*)?$/, "\u00a0…") : after,
    hit.score ? element("small", {}, ` ${hit.score.toFixed(2)}`) : "",
  );
  const state = element("span", { className: "done" }, hit.checked ? "✓" : "");
  const player = element("button", { onclick: hear, ariaLabel: "Play" }, "▶");
  const row = element("div", {}, hit.tick, player, text, state);
  if (hit.key === hits[n - 1]?.key) return [row];
  return [element("h3", { dir: "auto" }, recording(hit.key)?.name ?? hit.key), row];
}

// A hit that begins a sentence keeps its capital.
function inPlaceOf(found, text) {
  const isCapital = (word) => /^\p{Lu}/u.test(word);
  const raised = isCapital(found) && !isCapital(query().text);
  return raised ? text.replace(/^./u, (letter) => letter.toUpperCase()) : text;
}

// Gives the steps that were made, and the reasons for those that were refused.
async function inEach(bodies) {
  const [steps, faults] = [[], []];
  for (const [key, body] of bodies) {
    try {
      const news = await (key === store.key ? edit(body) : elsewhere(key, body));
      steps.push({ key, revision: news.revision, count: body.hits?.length });
    } catch (error) {
      faults.push(`${recording(key)?.name}: ${error.message}`);
    }
  }
  if (!panel.hidden) await look();
  await listWords();
  return [steps, faults];
}

async function elsewhere(key, body) {
  const sent = { window: windowName, ...body };
  const since = Number.MAX_SAFE_INTEGER; // so that the reply has only this edit
  const news = await ask(`${encodeURIComponent(key)}/segments`, sent, { since });
  if (news.refusal) throw new Error(news.refusal);
  return news;
}

// With a language, the hits get that in place of a new spelling.
function apply(language = "") {
  const [text, asked] = [instead.value.trim(), query()];
  inTurn(async () => {
    if (!text && !language) throw new Error("Type what should stand in its place.");
    if (searched !== JSON.stringify(asked)) await look();
    const chosen = ticked();
    if (!chosen.length) throw new Error("No place is ticked, so nothing was changed.");
    const isEverywhere = asked.whole && !asked.aloud && chosen.length === hits.length && !/\s/.test(asked.text);
    stated = null;
    if (language && isFolder && isEverywhere) {
      stated = { [asked.text]: (await settings()).word_languages[asked.text] ?? null };
      await configure({ word_languages: { [asked.text]: language } }); // for what is typed later
    }
    const sent = ({ id, parts }) => ({ id, parts, text: inPlaceOf(parts[1], text) });
    const body = (own) => ({ edit: "replace", language, hits: own.map(sent) });
    const groups = [...Map.groupBy(chosen, (hit) => hit.key)];
    const [steps, faults] = await inEach(groups.map(([key, own]) => [key, body(own)]));
    remember(steps);
    const places = counted(
      steps.reduce((sum, step) => sum + step.count, 0),
      "place",
    );
    const what = language ? `is ${languageName(language)}` : `became ${quoted(text)}`;
    const where = `in ${places}, in ${counted(steps.length, "recording")}`;
    report(`${quoted(asked.text)} ${what} ${where}.`, faults);
  });
}

function report(done, faults) {
  announce(faults.length ? "message" : "done", [done, ...faults].join(" "));
}

function remember(steps) {
  [made, isLast] = [steps, true];
  $("unreplace").hidden = !made.length;
}

// If nothing was edited since, Z takes back the replacement in all its recordings.
export const canUnreplace = () => made.length > 0 && isLast;

export async function unreplace() {
  const undo = ({ key, revision }) => [key, { edit: "undo", step: revision }];
  if (stated) await configure({ word_languages: stated });
  const [steps, faults] = await inEach(made.map(undo));
  remember([]);
  report(`Undone in ${counted(steps.length, "recording")}.`, faults);
}

on("edited", () => (isLast = false));
wanted.oninput = $("whole").onchange = $("aloud").onchange = () => {
  clearTimeout(timer);
  timer = setTimeout(search, PAUSE);
  count();
};
$("finder").onsubmit = (event) => {
  event.preventDefault();
  if (document.activeElement === wanted) search();
  else apply();
};
$("unreplace").onclick = () => inTurn(unreplace);
$("unfind").onclick = hide;
panel.onkeydown = (event) => {
  if (event.key === "Escape" && !event.isComposing) hide();
};
