// What the keys and buttons do to the transcript. Each runs in its turn.

import { arrange, current, currentWord, cursor, isDoubtful, moveTo, nextWhere } from "./cursor.js";
import { ask } from "./connection.js";
import { askName, askQuestion } from "./dialogs.js";
import { $, announce, clock, counted, quoted } from "./dom.js";
import { hasUnsavedText } from "./drafts.js";
import { textBox } from "./editor.js";
import { canUnreplace, unreplace } from "./finding.js";
import { lastHeard, play, playSegment, position } from "./player.js";
import { languageName, link, session } from "./session.js";
import { edit, open, showNewer, speakers, store } from "./store.js";
import { candidates } from "./vocabulary.js";
import { view } from "./wave.js";

const NUDGE = 0.1; // seconds
const EDGE = 1; // seconds that are played beside a boundary that has moved
const MARGIN = 0.04; // seconds that are played around a word
const SHORTEST = 0.1; // seconds, of a segment
const NEW = 5; // seconds, of a new segment in a long pause

const done = (text) => announce("done", text);
const at = (segment) => `the segment at ${clock(segment.start)}`;

// Gives the server's news, or nothing if the server asked a question and it was cancelled.
async function attempt(body) {
  try {
    return await edit(body);
  } catch (error) {
    if (!error.answers) throw error;
    const answer = await askQuestion(error.message, error.answers);
    return answer && attempt({ ...body, ...answer });
  }
}

export function change(name, more = {}, segment = current()) {
  return attempt({ edit: name, id: segment.id, was: segment.text, word: cursor.word, ...more });
}

export function playWord() {
  const word = currentWord();
  if (word) play(word.start - MARGIN, word.end + MARGIN);
}

export async function choose(place) {
  const word = currentWord();
  const candidate = word && candidates(word)[place];
  if (!candidate) throw new Error("This word has no such candidate.");
  await change("choose", { candidate });
  done(`${quoted(word.text)} became ${quoted(candidate)}.`);
}

export async function tag() {
  await change("tag", { shown: currentWord()?.language });
  done(`${quoted(currentWord().text)} is ${languageName(currentWord().language)} here.`);
}

export async function check(checked, segment = current()) {
  if (checked && hasUnsavedText(segment.id)) {
    throw new Error("First save or discard what you typed in this segment.");
  }
  await change("check", { checked }, segment);
  done(`${checked ? "Checked" : "Unchecked"} ${at(segment)}.`);
}

export async function checkAndGoOn() {
  const segment = lastHeard();
  if (!segment.checked) await check(true, segment);
  if (segment.id === cursor.id) return goOn();
  done(`Checked ${at(segment)}, which you heard to its end.`);
}

// Checks the text of a box that has just closed, and gives the next one's box.
export async function checkTyped(draft) {
  if (draft?.key !== store.key) throw new Error("No segment was open, so none was checked.");
  if (draft.joined) throw new Error("Another window joined this segment. Hear it, then check it.");
  if (draft.field.value.trim()) await check(true, draft.segment);
  else done(`Left ${at(draft.segment)} empty. If it has no speech, delete it.`);
  if (goOn()) return textBox();
}

// Gives whether there is another to check.
function goOn() {
  const next = nextWhere((one) => !one.checked);
  if (!next) return void done("No other listed segment is unchecked. M opens the next recording.");
  // An empty row has nothing that could have been read, unless keys are already meant for it.
  const isUntouched = link.waiting === 1 && !$("ahead").firstChild?.value;
  if (!next.text && isUntouched) showNewer([next.id]);
  moveTo(store.segments.get(next.id));
  playSegment();
  return true;
}

export function erase() {
  const box = textBox();
  box.field.setRangeText("");
  return box;
}

export function toDoubt(way) {
  const doubt = (one) => one.words.findIndex((word) => isDoubtful(one, word));
  const next = nextWhere((one) => doubt(one) >= 0, way);
  if (!next) throw new Error("No other segment has a doubtful word.");
  moveTo(next, doubt(next));
  playSegment();
}

export async function split() {
  const { made } = await change("split", { time: position() });
  moveTo(store.segments.get(made[1]));
  done(`Split at ${clock(current().start)}.`);
}

export async function join() {
  const later = store.inTime.slice(store.inTime.indexOf(current()) + 1);
  const next = later.find((one) => !cursor.only || one.speaker === cursor.only);
  if (!next) throw new Error("No segment follows this one.");
  if (await change("join", { next: next.id, next_was: next.text }))
    done(`Joined with ${at(next)}.`);
}

export async function remove() {
  const segment = current();
  await change("delete");
  done(`Deleted ${at(segment)}. Z brings it back.`);
}

export async function move(edge, time, segment = current()) {
  await change("move", { edge, time }, segment);
  const { start, end, checked } = store.segments.get(segment.id);
  const shift = (edge === "start" ? start : end) - segment[edge];
  const again = segment.checked && !checked ? " Check it again." : "";
  done(`It ${edge}s ${Math.abs(shift).toFixed(2)} s ${shift > 0 ? "later" : "earlier"}.${again}`);
  if (edge === "start") play(start, Math.min(start + EDGE, end));
  else play(Math.max(end - EDGE, start), end);
}

export const nudge = (edge, way) => move(edge, current()[edge] + way * NUDGE);

// On the waveform's selection, or else in the pause after or before the current segment.
export async function add(way) {
  const speaker = current()?.speaker ?? "";
  const { made } = await edit({ edit: "add", speaker, ...(view.selection ?? pause(way)) });
  moveTo(store.segments.get(made[0]));
  done(`Added ${at(current())}.`);
  playSegment();
  return textBox();
}

// It ends where anyone speaks.
function pause(way) {
  let { start, end } = current() ?? { start: 0, end: 0 };
  if (way > 0) {
    const following = store.inTime.find((segment) => segment.end > end)?.start ?? store.duration;
    [start, end] = [end, Math.min(following, end + NEW)];
  } else {
    const earlier = store.inTime.filter((segment) => segment.start < start);
    [start, end] = [Math.max(0, start - NEW, ...earlier.map((segment) => segment.end)), start];
  }
  if (end - start >= SHORTEST) return { start, end };
  throw new Error("There is no pause here. Drag over the waveform to say where the speech is.");
}

export function nameBox(everywhere) {
  const segment = current();
  const all = segment.speaker
    ? `Rename “${segment.speaker}” in this recording`
    : "Name every segment that has no speaker";
  const seen = store.revision;
  const assign = async (speaker) => {
    const news = await change("assign", { speaker, everywhere, seen }, segment);
    const name = speaker.trim() ? quoted(store.segments.get(segment.id).speaker) : "Nobody";
    if (news)
      done(`${name} speaks in ${everywhere ? counted(news.made.length, "segment") : at(segment)}.`);
  };
  return askName(everywhere ? all : "Who speaks in this segment?", segment.speaker, assign);
}

export async function travel(way) {
  if (way === "undo" && canUnreplace()) return unreplace();
  const news = await attempt({ edit: way, inherited: store.inherited[store.key] });
  if (!news) return;
  const first = cursor.listed.find((segment) => news.made.includes(segment.id));
  if (first && !news.made.includes(cursor.id)) moveTo(first);
  done(`${way === "undo" ? "Undone" : "Redone"}: ${news.action}.`);
}

export function takeDrafts() {
  const ids = [...store.newer.keys()];
  showNewer(ids);
  done(ids.length ? `Showing ${counted(ids.length, "new draft")}.` : "No newer draft is waiting.");
}

export async function toSuggested() {
  const { next } = await ask("across", { ask: "next", key: store.key ?? "" });
  if (!next) return done("Every segment that has been found is checked.");
  if (next[0] !== store.key) await open(next[0]);
  moveTo(store.segments.get(next[1]));
  done("This speaker has the least checked speech.");
}

export function nextRecording(way) {
  const { recordings } = session;
  const place = recordings.findIndex((recording) => recording.key === store.key);
  return open(recordings.at((place + way) % recordings.length).key);
}

export function nextSpeaker() {
  const choices = ["", ...speakers()];
  arrange({ only: choices[(choices.indexOf(cursor.only) + 1) % choices.length] });
}
