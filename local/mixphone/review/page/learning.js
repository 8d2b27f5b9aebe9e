// The state of training, and what it has gained.

import { ask } from "./connection.js";
import { $, announce, clock, counted, element, on, setText } from "./dom.js";
import { plot } from "./plot.js";
import { configure, isFolder, session } from "./session.js";
import { inTurn, store } from "./store.js";

const checkedSeconds = () => session.recordings.reduce((sum, one) => sum + (one.checked ?? 0), 0);

// A few words for the header, and a sentence.
function state() {
  const { state, error, next_minutes: next, models } = session.learning;
  const which = models.length ? "next" : "first";
  const left = clock(Math.max(60 * next - checkedSeconds(), 0));
  if (session.paused) return ["Training paused", "Training is paused. Your edits are still saved."];
  if (state === "failed") return ["Training failed", error];
  if (state === "training") return ["Training…", `The ${which} model is being trained.`];
  return [
    `${left} more to train`,
    `Check ${left} more of speech, and the ${which} model is trained.`,
  ];
}

function drawState() {
  const [short, long] = state();
  const faults = session.problems.length + session.recordings.filter((one) => one.error).length;
  const failed = session.learning.state === "failed";
  setText($("state"), faults && !failed ? `${short} · ${counted(faults, "problem")}` : short);
  $("state").classList.toggle("fault", failed || faults > 0);
  setText($("training"), long);
  $("training").classList.toggle("fault", failed);
  setText($("pause"), session.paused ? "Resume" : failed ? "Try again" : "Pause");
  const drafter = session.drafter === "model" ? "your model" : session.drafter;
  const unfit = session.learning.models.at(-1)?.left_out;
  setText($("drafter"), drafter ? `Drafts are by ${drafter}.` : "There are no drafts yet.");
  const cause = "the text did not fit the sound";
  setText($("unfit"), unfit ? `Training left out ${counted(unfit, "segment")}, as ${cause}.` : "");
  $("model").hidden = !session.has_model;
}

let drawn = ""; // what the plot was drawn for
let adopted = null; // the number of models, when that was last said

async function drawGain() {
  const { models } = session.learning;
  const now = `${checkedSeconds()} ${models.length}`;
  if (store.key || now === drawn) return;
  const { points } = await ask("across", { ask: "gain" });
  drawn = now;
  $("plot").replaceChildren(plot(points, models));
  const last = points.at(-1);
  const share = last && Math.round((100 * last.changed) / last.letters);
  $("lately").textContent = last ? `Lately you changed ${share}% of the letters.` : "";
  const cells = ({ minutes, cer, cer_before: before, adopted }) => [
    clock(60 * minutes),
    `${cer.toFixed(1)}%`,
    before === null ? "" : `${before.toFixed(1)}%`,
    adopted ? "adopted" : "not adopted",
  ];
  const row = (model) => element("tr", {}, ...cells(model).map((text) => element("td", {}, text)));
  $("models").replaceChildren(...models.map(row).reverse());
  $("models").parentNode.hidden = !models.length;
}

if (isFolder) {
  on("session opened", () => {
    drawState();
    drawGain().catch(() => {}); // the footer shows that the server has stopped
    const count = session.learning.models.filter((model) => model.adopted).length;
    if (count > (adopted ?? count)) announce("done", "A better model now writes the drafts.");
    adopted = count;
  });
}

$("pause").onclick = ({ target: { textContent } }) =>
  inTurn(async () => {
    await configure({ paused: textContent === "Pause" });
    announce("done", session.paused ? "Training is paused." : "Training goes on.");
  });
