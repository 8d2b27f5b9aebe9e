// The bars above and below: progress, whether all is saved, and the current word's candidates.

import { current, currentWord, cursor } from "./cursor.js";
import { $, clock, element, on, setText } from "./dom.js";
import { isUnsaved, typedWord, typingState } from "./editor.js";
import { button } from "./keys.js";
import { coloured, languages } from "./list.js";
import { player } from "./player.js";
import { languageName, link } from "./session.js";
import { isSettled, speakers, store } from "./store.js";
import { candidates } from "./vocabulary.js";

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
  const doubtful = element("span", { className: "doubtful" }, "doubtful");
  const legend = languages().map((code) => coloured(languageName(code), code));
  $("legend").replaceChildren(...legend, doubtful);
});

on("typing", () => {
  $("typing").hidden = typingState() !== "shown";
  $("word").hidden = typingState() === "shown";
  $("clicked").hidden = typingState() !== "hidden";
  const [begun, rest] = typedWord();
  $("completion").hidden = !rest;
  $("completion").lastChild.textContent = rest ? begun + rest : "";
});

on("cursor vocabulary", () => {
  const word = currentWord();
  if (!word) return $("word").replaceChildren();
  const whose = isSettled(current()) ? "yours" : "draft";
  const sure = word.confidence === null ? whose : `${Math.round(100 * word.confidence)}% sure`;
  const facts = [languageName(word.language), current().checked ? "checked" : sure];
  const choices = candidates(word).map((text, n) => {
    const key = String(n + 1);
    return button(key, element("kbd", {}, key), " ", element("bdi", {}, text));
  });
  const about = element("span", { className: "quiet" }, facts.filter(Boolean).join(" · "));
  $("word").replaceChildren(element("bdi", {}, word.text), about, ...choices);
});

let timer;
on("link", () => {
  const show = (text) => setText($("saved"), text);
  clearTimeout(timer);
  $("saved").classList.toggle("failing", Boolean(link.fault));
  if (link.fault || isUnsaved()) show(link.fault || "Not yet saved");
  else if (link.waiting && !$("deciding").open) timer = setTimeout(show, SLOW, "Saving…");
  else show("Saved");
});

// "done" says what an action did, and "message" why one did nothing.
on("done", (text) => Object.assign($("message"), { textContent: text, className: "" }));
on("message", (text) => Object.assign($("message"), { textContent: text, className: "fault" }));
on("player", () => {
  const states = [
    player.playing && "Playing",
    player.loop && "loop",
    player.speed < 1 && `${player.speed}×`,
  ];
  $("playing").textContent = states.filter(Boolean).join(" · ");
});
