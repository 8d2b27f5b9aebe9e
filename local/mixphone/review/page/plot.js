// The share of letters that the person changed, and each model's error, against minutes checked.

const [WIDTH, HEIGHT] = [440, 220];
const [LEFT, RIGHT, TOP, BOTTOM] = [40, 18, 16, 38]; // margins
const LABEL = 30; // the width of a model's figure

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// Round numbers from 0 to at least `most`.
function ticks(most) {
  const power = 10 ** Math.floor(Math.log10(most / 5));
  const step = power * [1, 2, 5, 10].find((factor) => 5 * factor * power >= most);
  return Array.from({ length: Math.ceil(most / step) + 1 }, (_, n) => n * step);
}

export function plot(points, models) {
  // A draft that is longer than the text can cost more than all its letters.
  const share = ({ changed, letters }) => Math.min((100 * changed) / letters, 100);
  const cer = (model) => Math.min(model.cer, 100);
  const xs = ticks(Math.max(5, ...points.map((one) => one.end), ...models.map((m) => m.minutes)));
  const ys = ticks(points.length ? Math.max(5, ...points.map(share), ...models.map(cer)) : 100);
  const x = (minutes) => LEFT + (minutes / xs.at(-1)) * (WIDTH - LEFT - RIGHT);
  const y = (percent) => HEIGHT - BOTTOM - (percent / ys.at(-1)) * (HEIGHT - TOP - BOTTOM);
  const text = (words, x, y, anchor = "middle", more = {}) =>
    shape("text", { x, y, "text-anchor": anchor, ...more }, words);

  const grid = ys.flatMap((tick) => [
    shape("path", { class: "grid", d: `M${LEFT} ${y(tick)}H${WIDTH - RIGHT}` }),
    text(`${tick}%`, LEFT - 6, y(tick) + 4, "end"),
  ]);
  const axis = xs.map((tick) => text(String(tick), x(tick), y(0) + 16));
  const steps = points.flatMap((one) => [one.start, one.end].map((at) => [x(at), y(share(one))]));
  let labelled = Infinity;
  const marks = models.toReversed().flatMap((model) => {
    const [cx, cy] = [x(model.minutes), y(cer(model))];
    const mark = shape("circle", { class: model.adopted ? "model" : "model unused", cx, cy, r: 4 });
    if (labelled - cx < LABEL) return [mark];
    labelled = cx;
    return [mark, text(`${Math.round(model.cer)}%`, cx, cy - 8, "middle", { class: "figure" })];
  });
  return shape(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-labelledby": "caption" },
    ...grid,
    ...axis,
    text("minutes of speech checked", (LEFT + WIDTH - RIGHT) / 2, HEIGHT - 4),
    shape("polyline", { class: "changed", points: steps.join(" ") }),
    ...marks,
  );
}
