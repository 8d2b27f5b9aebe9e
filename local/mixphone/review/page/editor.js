// Typing in a segment. It is a plain text box, so every input method works, and it takes no key
// that one needs. The text is saved at each pause, and all of it is one step to undo.

import { current, cursor } from "./cursor.js";
import { $, announce, direction, element, on } from "./dom.js";
import { focusRow, reveal, rowOf } from "./list.js";
import { playOrPause, playSegment } from "./player.js";
import { edit, inTurn, link, open, store } from "./store.js";

const PAUSE = 600; // milliseconds

let typing = null;
export const isTyping = () => typing !== null;
export const isComposing = (event) => event.isComposing || event.keyCode === 229; // Safari's sign

// With the current word selected, so that what is typed replaces it.
export function startTyping() {
  const { id, text, words } = current();
  const box = element("textarea", {
    value: text,
    dir: direction(text),
    rows: 1,
    spellcheck: false,
  });
  Object.assign(box, { ariaLabel: "The segment's text", autocapitalize: "off", maxLength: 20000 });
  const own = (typing = { key: store.key, id, box, was: text, saved: text, follows: null });
  const changed = (event) => {
    fit(box);
    clearTimeout(own.timer);
    if (!event.isComposing) own.timer = setTimeout(() => save(own), PAUSE);
    announce("link");
  };
  box.addEventListener("input", changed);
  box.addEventListener("compositionend", changed);
  box.onkeydown = pressed;
  box.onblur = () => (document.activeElement === box ? save(own) : stopTyping()); // another window
  rowOf(id).append(box);
  fit(box);
  box.focus();
  let [start, end] = [0, 0];
  for (const written of words.slice(0, cursor.word + 1).map((one) => one.tagged || one.text)) {
    start = text.indexOf(written, end);
    end = start + written.length;
  }
  box.setSelectionRange(start, end);
  reveal();
  announce("typing");
}

// For a letter that was pressed before the box had opened.
export function insert(letter) {
  const { box } = typing;
  box.setRangeText(letter, box.selectionStart, box.selectionEnd, "end");
  box.dispatchEvent(new Event("input"));
}

// Resolves to whether the text is saved.
function stopTyping() {
  const own = typing;
  if (!own) return;
  typing = own.box.onblur = null;
  const focused = document.activeElement === own.box;
  own.box.remove();
  if (focused) focusRow();
  announce("typing");
  return save(own);
}

function pressed(event) {
  event.stopPropagation();
  if (isComposing(event) || event.altKey) return;
  const command = event.ctrlKey || event.metaKey;
  if (event.key === "Tab" && !command) (event.shiftKey ? playSegment : playOrPause)();
  else if (event.key === "Escape") stopTyping();
  else if (event.key !== "Enter") return;
  else if (!event.repeat) {
    const saving = stopTyping();
    if (command) announce("typed", saving);
  }
  event.preventDefault();
}

function fit(box) {
  box.style.height = "auto";
  box.style.height = `${box.scrollHeight}px`;
}

function save(own) {
  clearTimeout(own.timer);
  return inTurn(async () => {
    const { id, was, follows, box } = own;
    const text = box.value;
    try {
      if (text !== own.saved) {
        const { put, revision } = await edit({ edit: "type", id, was, follows, text });
        Object.assign(own, {
          saved: text,
          was: put.find((one) => one.id === id).text,
          follows: revision,
        });
      }
      own.notice?.remove();
      return true;
    } catch (error) {
      keep(own, text, error.message);
      return false;
    }
  });
}

// Text that could not be saved stays in sight until its writer decides.
function keep(own, text, reason) {
  const insist = async () => {
    if (store.key !== own.key) await open(own.key);
    const segment = store.segments.get(own.id);
    if (!segment) throw new Error("That segment is gone. Copy the text into another.");
    await edit({ edit: "type", id: own.id, was: segment.text, text });
    forget();
  };
  const forget = () => {
    own.notice.remove();
    own.saved = own.box.value;
    focusRow();
  };
  own.notice ??= element("div");
  own.notice.replaceChildren(
    element("span", {}, element("b", {}, "Not saved. "), reason),
    element("q", { dir: direction(text) }, text),
    element("button", { onclick: () => inTurn(insist) }, "Save mine"),
    element("button", { onclick: forget }, "Discard"),
  );
  $("notices").append(own.notice);
}

export const isUnsaved = () =>
  (typing !== null && typing.box.value !== typing.saved) || $("notices").hasChildNodes();

on("rebuilt", stopTyping);
on("cursor", (another) => another && stopTyping());
addEventListener("beforeunload", (event) => {
  if (isUnsaved() || link.waiting) event.preventDefault();
});
