// The box for typing in a segment. It is a plain text box, so every input method works, and it takes
// no key that one needs. Only its writer closes it, whatever other windows do to its segment.

import { current, cursor } from "./cursor.js";
import { $, announce, direction, on } from "./dom.js";
import { followJoin, isTouched, newDraft, reset, save } from "./drafts.js";
import { focusRow, reveal, rowOf } from "./list.js";
import { player, playSegment } from "./player.js";
import { link } from "./session.js";
import { inTurn, store } from "./store.js";
import { isComposing, takeKey } from "./typeahead.js";
import { completion } from "./vocabulary.js";

const PAUSE = 600; // milliseconds without a key, after which the text is saved

let typing = null;
export const typingState = () => typing && (typing.hidden ? "hidden" : "shown");

// The box of the current segment, for `expectText`. The current word is selected, so that what is
// typed replaces it, unless `caret` is "start" or "end" of that word.
export function textBox({ caret, scroll = true } = {}) {
  const draft = newDraft(current());
  selectWord(draft, caret);
  const box = {
    draft,
    field: draft.field,
    finish: () => save(draft),
    start(hidden) {
      startTyping(box, hidden);
      if (scroll) reveal();
      if (!draft.field.value && !player.playing) playSegment();
    },
  };
  return box;
}

function selectWord({ field, segment }, caret) {
  const span = { start: 0, end: 0 };
  for (const word of segment.words.slice(0, cursor.word + 1)) {
    const written = word.tagged || word.text;
    span.start = segment.text.indexOf(written, span.end);
    span.end = span.start + written.length;
  }
  field.setSelectionRange(span[caret ?? "start"], span[caret ?? "end"]);
}

function startTyping(box, hidden) {
  const { draft, field } = box;
  const own = (typing = { box, hidden, end: stopTyping });
  own.show = () => {
    own.hidden = false;
    place();
  };
  const changed = (event) => {
    if (!event.isComposing && /\p{L}/u.test(field.value)) field.dir = direction(field.value);
    own.show();
    draft.discarded = false;
    clearTimeout(own.timer);
    if (!event.isComposing) own.timer = setTimeout(inTurn, PAUSE, () => save(draft));
    announce("link");
  };
  field.addEventListener("input", changed);
  field.addEventListener("compositionend", changed);
  field.onkeydown = (event) => complete(event) || takeKey(event, own);
  field.onkeyup = field.onclick = () => announce("typing");
  // It still has the focus if that went to another window, or if its row was drawn anew.
  field.onblur = () =>
    queueMicrotask(() => {
      if (typing !== own) return;
      if (document.activeElement === field) inTurn(() => save(draft));
      else stopTyping();
    });
  place();
  if (isTouched(draft)) changed({});
}

export const typedWord = () => (typingState() === "shown" ? completion(typing.box.field) : []);

// At the end of the text, the down arrow has nothing else to do.
function complete(event) {
  const [, rest] = event.key === "ArrowDown" && !isComposing(event) ? typedWord() : [];
  if (!rest) return false;
  event.preventDefault();
  event.stopPropagation();
  return document.execCommand("insertText", false, rest); // which the box's own undo takes back
}

// In its segment's row, or below the list if that has no such row any more.
function place() {
  const { field, draft } = typing.box;
  const row = rowOf(draft.segment.id);
  const parent = row?.isConnected ? row : $("adrift");
  field.classList.toggle("behind", typing.hidden);
  if (field.parentNode !== parent) parent.append(field);
  field.style.height = "auto";
  field.style.height = `${field.scrollHeight}px`;
  field.focus({ preventScroll: true });
  announce("typing");
}

export function stopTyping() {
  if (!typing) return;
  const { draft, field } = typing.box;
  clearTimeout(typing.timer);
  typing = null;
  field.remove();
  if (document.activeElement === document.body) focusRow();
  announce("typing");
  inTurn(() => save(draft));
}

export const isUnsaved = () =>
  (typing !== null && typing.box.field.value !== typing.box.draft.saved) ||
  $("notices").hasChildNodes() ||
  Boolean($("ahead").firstChild?.value);

on("expecting", stopTyping);
on("segments", () => {
  if (!typing) return;
  const { draft } = typing.box;
  if (followJoin(draft)) announce("message", "Another window has joined this segment to another.");
  const segment = store.segments.get(draft.segment.id);
  if (segment?.id === cursor.id) cursor.displaced = false;
  if (segment && segment.text !== draft.segment.text && typing.hidden) {
    reset(draft, segment); // the words in sight are the new ones
    selectWord(draft);
  }
  place();
});
on("opened", stopTyping);
addEventListener("beforeunload", (event) => {
  if (isUnsaved() || link.waiting) event.preventDefault();
});
