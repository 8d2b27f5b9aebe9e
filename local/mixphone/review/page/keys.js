// The keys, and the panel that shows them as buttons. Single letters act only outside a text box,
// where no input method runs, and nothing acts with Alt or AltGr.

import * as act from "./actions.js";
import { arrange, current, currentWord, cursor, step, stepWord } from "./cursor.js";
import { $, announce, element, on } from "./dom.js";
import { stopTyping, textBox } from "./editor.js";
import { showFinding } from "./finding.js";
import { goHome } from "./home.js";
import { focusRow, rowOf } from "./list.js";
import { loop, playOn, playOrPause, playSegment, slower } from "./player.js";
import { inTurn, store } from "./store.js";
import { expectText, isComposing } from "./typeahead.js";
import { zoom } from "./wave.js";

const rightwards = () => (rowOf(cursor.id).children[3].matches(":dir(rtl)") ? -1 : 1);
const reorder = () => arrange({ order: cursor.order === "time" ? "use" : "time" });

// Key, label and action, in two columns.
const PANEL = {
  Listen: [
    ["Space", "Play, pause", playOrPause],
    ["A", "Play again", playSegment],
    ["W", "Play word", act.playWord],
    ["P", "Play on", () => playOn(currentWord()?.start ?? current()?.start ?? 0)],
    ["L", "Loop", loop],
    ["S", "Slower", slower],
  ],
  Correct: [
    ["Enter", "Type", textBox],
    ["G", "Language", act.tag],
    ["C", "Check", act.checkAndGoOn],
    ["⇧C", "Uncheck", () => act.check(false)],
    ["Z", "Undo", () => act.travel("undo")],
    ["⇧Z", "Redo", () => act.travel("redo")],
    ["K", "Find, replace", showFinding],
    ["U", "New drafts", act.takeDrafts],
  ],
  Move: [
    ["↓", "Next segment", () => step(1)],
    ["↑", "Previous", () => step(-1)],
    ["←", "Word to left", () => stepWord(-rightwards())],
    ["→", "To right", () => stepWord(rightwards())],
    ["D", "Next doubtful", () => act.toDoubt(1)],
    ["⇧D", "Previous", () => act.toDoubt(-1)],
    ["M", "Next recording", () => act.nextRecording(1)],
    ["⇧M", "Previous", () => act.nextRecording(-1)],
    ["Q", "All recordings", goHome],
    ["T", "Suggested", act.toSuggested],
  ],
  Segments: [
    ["X", "Split at word", act.split],
    ["J", "Join next", act.join],
    ["B", "Begin earlier", () => act.nudge("start", -1)],
    ["⇧B", "Later", () => act.nudge("start", 1)],
    ["E", "End later", () => act.nudge("end", 1)],
    ["⇧E", "Earlier", () => act.nudge("end", -1)],
    ["N", "New after", () => act.add(1)],
    ["⇧N", "Before", () => act.add(-1)],
    ["V", "Set speaker", () => act.nameBox(false)],
    ["R", "Rename", () => act.nameBox(true)],
    ["Del", "Delete", act.remove],
  ],
  View: [
    ["I", "Zoom in", () => zoom(2)],
    ["⇧I", "Zoom out", () => zoom(0.5)],
    ["F", "One speaker", act.nextSpeaker],
    ["O", "Order", reorder],
    ["Ctrl+S", "Export", () => announce("export")],
  ],
};

const ACTIONS = new Map([
  ...Object.values(PANEL).flatMap((group) => group.map(([key, , action]) => [key, action])),
  ["H", () => announce("help")],
  ["Backspace", act.erase],
  ["Home", () => step(-Infinity)],
  ["End", () => step(Infinity)],
  ["PageUp", () => step(-10)],
  ["PageDown", () => step(10)],
  ...[...Array(9).keys()].map((n) => [String(n + 1), () => act.choose(n)]),
]);
const SAME = {
  " ": "Space",
  ArrowDown: "↓",
  ArrowUp: "↑",
  ArrowLeft: "←",
  ArrowRight: "→",
  Delete: "Del",
  "Ctrl+Z": "Z",
  "Ctrl+⇧Z": "⇧Z",
  "Ctrl+Y": "⇧Z",
  "⇧?": "H",
  "?": "H",
};
const REPEATS = /^(⇧?[BEZ]|[↑↓←→]|Page.*)$/; // a held C would check what nobody has heard
const NEEDS_NO_SEGMENT = /^(⇧?[NZIM]|[PLSOFHQTU]|Space|Ctrl\+S)$/;

const OPENS_A_BOX = /^((Ctrl\+)?Enter|Backspace|⇧?N|[VR])$/;
const CHANGES_THE_SEGMENT = /^(Enter|Backspace|Del|⇧?[CBEN]|[GXJVR1-9])$/;
const MOVES_ON = /^(⇧?[DMN]|[CXT]|Del|Ctrl\+Enter)$/;

let failedMoves = 0; // keys that were pressed behind one were meant for the segment that it leads to

function press(key, action = ACTIONS.get(key)) {
  if (key === "K") return action(); // at once, since the next keys are text
  const failedBefore = failedMoves;
  (OPENS_A_BOX.test(key) ? expectText : inTurn)(async () => {
    if (CHANGES_THE_SEGMENT.test(key)) refuseIfAstray(failedBefore);
    announce("done", "");
    try {
      if (!store.key) return;
      if (current() || NEEDS_NO_SEGMENT.test(key)) return await action();
    } catch (error) {
      if (MOVES_ON.test(key)) failedMoves++;
      throw error;
    }
  });
}

on("typed", (typing) => press("Ctrl+Enter", () => act.checkTyped(typing.box?.draft)));

function refuseIfAstray(failedBefore) {
  if (failedMoves > failedBefore) {
    throw new Error("An earlier key could not go on to its segment, so later ones did nothing.");
  }
  if (cursor.displaced) {
    cursor.displaced = false;
    failedMoves++;
    throw new Error("Another window took away the segment that you were at, so nothing was done.");
  }
}

// On a layout without Latin letters, a key is named by its place. Digits always are, as some
// layouts need Shift for them.
function nameOf({ key, code, shiftKey, ctrlKey, metaKey }) {
  const command = ctrlKey || metaKey ? "Ctrl+" : "";
  const digit = /^\d$/.test(key) ? key : code.match(/^Digit(\d)$/)?.[1];
  if (digit) return command + digit;
  const placed = !/^[ -~]$/.test(key) && code.match(/^Key(.)$/)?.[1];
  const plain = placed || (SAME[key] ?? (key.length === 1 ? key.toUpperCase() : key));
  const name = command + (shiftKey ? "⇧" : "") + plain;
  return SAME[name] ?? name;
}

addEventListener("keydown", (event) => {
  if (isComposing(event) || event.altKey || event.getModifierState("AltGraph")) return;
  if (event.target.closest("dialog, select, #finding")) return;
  if (event.target.matches("button") && [" ", "Enter"].includes(event.key)) return;
  const key = nameOf(event);
  if (!ACTIONS.has(key) || (!store.key && key !== "K")) return;
  event.preventDefault();
  if (!event.repeat || REPEATS.test(key)) press(key);
});

export function button(key, ...content) {
  const onclick = () => {
    stopTyping();
    focusRow();
    press(key);
  };
  // A box that lost the focus would close, and might take the button away before the click.
  const onmousedown = (event) => event.preventDefault();
  return element("button", { onclick, onmousedown, tabIndex: -1 }, ...content);
}

$("newer").append(button("U", element("kbd", {}, "U"), " Show them"));
for (const [title, group] of Object.entries(PANEL)) {
  const buttons = group.map(([key, label]) => button(key, element("kbd", {}, key), label));
  $("keys").append(element("h2", {}, title), ...buttons);
}
