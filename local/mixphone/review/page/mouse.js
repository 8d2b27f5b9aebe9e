// Clicks in the list. Each acts on what was under the pointer when the button went down, and the
// second of a double click on what the first did, however the page has moved since.

import { check, nameBox, playWord } from "./actions.js";
import { moveTo, placeOf } from "./cursor.js";
import { announce } from "./dom.js";
import { textBox } from "./editor.js";
import { segmentOf } from "./list.js";
import { playSegment } from "./player.js";
import { inTurn, store } from "./store.js";
import { expectText } from "./typeahead.js";

const DRAG = 12; // pixels over which a press selects text to copy

let [pressed, pressedX] = [null, 0];

function pointedAt({ target, clientX: x, clientY: y }) {
  const row = target.closest("#segments li");
  if (!row || target.matches("textarea")) return null;
  const segment = segmentOf(row);
  const part = target.closest(".mark, time, .speaker, .words");
  const spans = [...row.querySelector(".words").children];
  if (!part?.matches(".words") || !spans.length) return { segment, part };
  if (spans.includes(target)) return { segment, part, word: segment.words[spans.indexOf(target)] };
  // Between words, the caret goes to the nearest edge of one, on the same line if there is one.
  const [start, end] = part.matches(":dir(rtl)") ? ["right", "left"] : ["left", "right"];
  const edges = spans.flatMap((span, n) => {
    const box = span.getBoundingClientRect();
    const above = 100 * Math.max(box.top - y, y - box.bottom, 0);
    const word = segment.words[n];
    return [
      { word, caret: "start", distance: above + Math.abs(box[start] - x) },
      { word, caret: "end", distance: above + Math.abs(box[end] - x) },
    ];
  });
  return { segment, part, ...edges.sort((a, b) => a.distance - b.distance)[0] };
}

// An edit that was on its way may have changed the segment since the click.
function goTo({ segment: { id }, word }) {
  const segment = store.segments.get(id);
  if (!segment) throw new Error("That segment is gone.");
  moveTo(segment, word ? placeOf(word, segment) : 0, { scroll: false });
}

function type(at, hidden) {
  expectText(() => {
    goTo(at);
    if (hidden) playWord();
    return textBox({ caret: at.caret, scroll: false });
  }, hidden);
}

function onMouseDown(event) {
  if (event.button) return;
  if (event.detail === 1) [pressed, pressedX] = [pointedAt(event), event.clientX];
  else if (pressed) {
    event.preventDefault();
    const inText = !pressed.part || pressed.part.matches(".words");
    if (event.detail === 2 && inText) type(pressed, false);
  }
}

function onClick(event) {
  const at = pressed;
  if (!at || !event.detail) return;
  event.stopPropagation();
  const copying = getSelection().type === "Range" && Math.abs(event.clientX - pressedX) > DRAG;
  if (event.detail > 1 || copying) return;
  announce("done", "");
  if (at.part?.matches(".words")) return type(at, Boolean(at.word && !at.caret));
  if (at.part?.matches(".speaker")) {
    return expectText(() => {
      goTo(at);
      return nameBox(false);
    });
  }
  inTurn(() => {
    goTo(at);
    if (at.part?.matches(".mark")) return check(!at.segment.checked);
    if (at.part) playSegment();
  });
}

addEventListener("mousedown", onMouseDown, true);
addEventListener("click", onClick, true);
