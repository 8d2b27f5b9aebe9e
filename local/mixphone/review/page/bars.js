// The bars above and below: progress, whether all is saved, and the current word's candidates.

import { current, currentWord, cursor } from "./cursor.js";
import { $, clock, element, on } from "./dom.js";
import { isUnsaved, typingState } from "./editor.js";
import { button } from "./keys.js";
import { coloured, languages } from "./list.js";
import { player } from "./player.js";
import { link, speakers, store } from "./store.js";

const SLOW = 300; // milliseconds after which the wait for a save is shown

on("listed", () => {
  const checked = store.inTime.filter((one) => one.checked);
  const seconds = checked.reduce((sum, one) => sum + one.end - one.start, 0);
  $("progress").textContent =
    `${checked.length} of ${store.inTime.length} checked (${clock(seconds)})`;
  const names = speakers();
  $("only").replaceChildren(
    new Option("All speakers", ""),
    ...names.map((one) => new Option(one, one)),
  );
  $("only").hidden = names.length < 2;
  $("only").value = cursor.only;
  $("order").value = cursor.order;
  $("recording").value = store.key;
  const doubtful = element("span", { className: "doubtful" }, "doubtful");
  $("legend").replaceChildren(...languages.map((code) => coloured(code, code)), doubtful);
});

on("typing", () => {
  $("typing").hidden = typingState() !== "shown";
  $("word").hidden = typingState() === "shown";
  $("clicked").hidden = typingState() !== "hidden";
});

on("cursor", () => {
  const word = currentWord();
  if (!word) return $("word").replaceChildren();
  const sure = word.confidence === null ? "yours" : `${Math.round(100 * word.confidence)}% sure`;
  const facts = [word.language, current().checked ? "checked" : sure].filter(Boolean).join(" · ");
  const candidates = word.alternatives.slice(0, 9).map((text, n) => {
    const key = String(n + 1);
    return button(key, element("kbd", {}, key), " ", element("bdi", {}, text));
  });
  const about = element("span", { className: "quiet" }, facts);
  $("word").replaceChildren(element("bdi", {}, word.text), about, ...candidates);
});

let timer;
on("link", () => {
  const show = (text) => {
    if ($("saved").textContent !== text) $("saved").textContent = text; // or it is read aloud again
  };
  clearTimeout(timer);
  $("saved").classList.toggle("failing", Boolean(link.fault));
  if (link.fault || isUnsaved()) show(link.fault || "Not yet saved");
  else if (link.waiting && !$("deciding").open) timer = setTimeout(show, SLOW, "Saving…");
  else show("Saved");
});

on("message", (text) => ($("message").textContent = text));
on("player", () => {
  const states = [
    player.playing && "Playing",
    player.loop && "loop",
    player.speed < 1 && `${player.speed}×`,
  ];
  $("playing").textContent = states.filter(Boolean).join(" · ");
});
