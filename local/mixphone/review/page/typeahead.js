// From the key or click that asks for a text box until the key that ends it, every key is text.
// The box can open only after the edits before it are saved. Until then a stand-in has the focus,
// so input methods work, and what is done in it is done again in the box.

import { $, announce, direction, element } from "./dom.js";
import { focusRow } from "./list.js";
import { notice } from "./notices.js";
import { playOrPause, playSegment } from "./player.js";
import { inTurn } from "./store.js";

const EDITING = /^(Backspace|Delete|Home|End|Arrow.*)$/;
const LEAVING = /^(Arrow(Up|Down)|Page.*)$/;

export const isComposing = (event) => event.isComposing || event.keyCode === 229; // Safari's sign

const isEditing = ({ key, ctrlKey, metaKey }) =>
  EDITING.test(key) || (key.toLowerCase() === "a" && (ctrlKey || metaKey));

// The keys of a box, or of its stand-in. After a single click the box is `hidden` behind the words,
// and keys that could not begin a correction are still shortcuts.
export function takeKey(event, typing) {
  const { key, shiftKey } = event;
  const command = event.ctrlKey || event.metaKey;
  const plain = !isComposing(event) && !event.altKey;
  if (plain && typing.hidden && (LEAVING.test(key) || (command && /^[syz]$/i.test(key)))) {
    return typing.end("Escape");
  }
  event.stopPropagation();
  if (!plain) return;
  if (key === "Tab" && !command) (shiftKey ? playSegment : playOrPause)();
  else if (key === " " && typing.hidden) playOrPause();
  else if (key === "Escape") typing.end(key);
  else if (key !== "Enter") return void (isEditing(event) && typing.show());
  else if (typing.hidden && !command) typing.show();
  else if (!event.repeat) {
    typing.end(key);
    if (command) announce("typed", typing);
  }
  event.preventDefault();
}

// In its turn, `open` gives the box: its `field`, a `start` that gives it the focus, and a `finish`
// for typing that has already ended. It gives nothing, or throws, if there is no box to open.
export function expectText(open, hidden = false) {
  announce("expecting");
  const field = element("input", { dir: "auto", ariaLabel: "What you type", spellcheck: false });
  const strokes = [];
  let composition = null;
  const typing = {
    hidden,
    show: () => (typing.hidden = false),
    end(key) {
      typing.ending = key;
      field.onblur = null;
      if (document.activeElement === field) field.blur();
      field.remove();
      if (key) focusRow();
      typing.ended?.();
    },
  };
  field.onblur = () => document.activeElement === field || typing.end(null);
  field.onkeydown = (event) => {
    takeKey(event, typing);
    if (!isComposing(event) && field.isConnected && isEditing(event)) strokes.push(event);
  };
  field.oninput = ({ inputType, data }) => {
    typing.show();
    if (/^insert(Text|FromPaste)$/.test(inputType)) strokes.push(data ?? "");
  };
  field.addEventListener("compositionstart", () => (composition = Promise.withResolvers()));
  field.addEventListener("compositionend", ({ data }) => {
    if (data) strokes.push(data);
    composition?.resolve();
  });
  $("ahead").append(field);
  field.focus();

  return inTurn(async () => {
    let [box, fault] = [null, ""];
    try {
      box = typing.box = await open();
    } catch (error) {
      fault = error.message;
    }
    if (!box) return strand(typing, field, fault);
    if (field.isConnected) await composition?.promise;
    for (const stroke of strokes) replay(box.field, stroke);
    if (!field.isConnected) return box.finish(typing.ending);
    field.onblur = null;
    box.start(typing.hidden);
    field.remove();
  });
}

// With no box to go to, the text stays in sight. After a fault, so does the stand-in, since whoever
// is typing may not have noticed.
function strand(typing, field, fault) {
  typing.ended = () => {
    if (field.value) notice().show(fault || "There was no segment to type in.", field.value);
  };
  if (!field.isConnected) typing.ended();
  else if (!fault && !field.value) typing.end("Escape");
  if (fault) announce("message", field.isConnected ? `${fault} Press Esc to go on.` : fault);
}

// Does to a field what the browser would have done. A stroke is some text, or a key's event.
function replay(field, stroke) {
  const { value, selectionStart: start, selectionEnd: end } = field;
  if (typeof stroke === "string") return field.setRangeText(stroke, start, end, "end");
  const { key, shiftKey, ctrlKey, altKey, metaKey } = stroke;
  if (!EDITING.test(key)) return field.select();
  const backwards = direction(value) === "rtl" ? "ArrowRight" : "ArrowLeft";
  const back = ["Backspace", "Home", "ArrowUp", backwards].includes(key);
  const toEdge = metaKey || /Home|End|Up|Down/.test(key);
  const [anchor, caret] = field.selectionDirection === "backward" ? [end, start] : [start, end];
  const [behind, ahead] = toEdge
    ? [/.*/s, /.*/s]
    : ctrlKey || altKey
      ? [/\S*\s*$/, /^\s*\S*/]
      : [/.?$/u, /^(.\p{M}*)?/u];
  const to = back
    ? caret - value.slice(0, caret).match(behind)[0].length
    : caret + value.slice(caret).match(ahead)[0].length;
  const between = (place) => [Math.min(place, to), Math.max(place, to)];
  if (key === "Backspace" || key === "Delete") {
    field.setRangeText("", ...(start < end ? [start, end] : between(caret)), "end");
  } else if (shiftKey) {
    field.setSelectionRange(...between(anchor), to < anchor ? "backward" : "forward");
  } else {
    const place = start < end && !toEdge ? (back ? start : end) : to;
    field.setSelectionRange(place, place);
  }
}
