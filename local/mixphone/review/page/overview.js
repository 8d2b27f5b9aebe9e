// The whole recording in one strip: what is checked, and where the waveform is looking.

import { cursor, moveTo } from "./cursor.js";
import { $, eachFrame, on, surface } from "./dom.js";
import { stopTyping } from "./editor.js";
import { inTurn, store } from "./store.js";
import { look, view } from "./wave.js";

const canvas = $("overview");

const draw = eachFrame(() => {
  const { pen, use, width, height } = surface(canvas);
  const box = (start, end, tall, least) => {
    const wide = Math.max(((end - start) / store.duration) * width - 1, least);
    pen.fillRect((start / store.duration) * width, (height - tall) / 2, wide, tall);
  };
  use("line", 0.5);
  pen.fillRect(0, 0, width, height);
  use("accent", 0.3);
  box(view.start, view.start + view.span, height, 4);
  for (const [colour, checked, tall] of [
    ["faint", false, 3],
    ["done", true, 8],
  ]) {
    use(colour);
    for (const one of store.inTime) if (one.checked === checked) box(one.start, one.end, tall, 0.5);
  }
});

canvas.onmousedown = (event) => event.preventDefault(); // the list keeps the keys
canvas.onclick = (event) => {
  const time = (event.offsetX / canvas.clientWidth) * store.duration;
  const distance = (one) => Math.max(one.start - time, time - one.end);
  stopTyping();
  inTurn(() => {
    const [nearest] = [...cursor.listed].sort((a, b) => distance(a) - distance(b));
    if (nearest) moveTo(nearest);
    look(time);
  });
};
on("view segments", draw);
