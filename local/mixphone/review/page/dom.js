// Small helpers. Text enters the page only as text nodes, and the server's policy forbids the rest.

export const $ = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Text that is set again would be read aloud again, and lose its selection.
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

// The isolates keep right-to-left text from reordering the sentence around it.
export const quoted = (text) => `“\u2068${text}\u2069”`;

export const clamp = (value, least, most) => Math.max(least, Math.min(value, most));

export function clock(seconds) {
  const whole = Math.floor(seconds);
  const two = (number) => String(number).padStart(2, "0");
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  return `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(whole % 60)}`;
}

// The blocks that Unicode keeps for right-to-left scripts.
const RIGHT_TO_LEFT =
  /[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\u{10800}-\u{10fff}\u{1e800}-\u{1efff}]/u;

// By most of the words: dir="auto" would turn a line of Arabic that begins with an English word.
export function direction(text) {
  const words = text.replace(/@[a-z]+/g, "").match(/\p{L}[\p{L}\p{M}]*/gu) ?? [];
  const lead = 2 * words.filter((word) => RIGHT_TO_LEFT.test(word)).length - words.length;
  return lead > 0 ? "rtl" : lead < 0 ? "ltr" : "auto";
}

// A canvas's context, cleared, and measured in CSS pixels.
export function surface(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const style = getComputedStyle(canvas);
  pen.font = `12px ${style.fontFamily}`;
  const use = (colour, alpha = 1) => {
    pen.fillStyle = style.getPropertyValue(`--${colour}`);
    pen.globalAlpha = alpha;
  };
  return { pen, use, width, height };
}

// However often it is asked for, it runs once before the next frame.
export function eachFrame(draw) {
  let waiting = 0;
  return () => {
    waiting ||= requestAnimationFrame(() => {
      waiting = 0;
      draw();
    });
  };
}

const bus = new EventTarget();
export const announce = (name, detail) => bus.dispatchEvent(new CustomEvent(name, { detail }));
export function on(names, listener) {
  for (const name of names.split(" "))
    bus.addEventListener(name, (event) => listener(event.detail));
}
