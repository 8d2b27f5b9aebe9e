// Keeps thousands of rows in blocks, which the browser skips while they are out of sight. The rows
// stay in the page, so its own search finds them.

import { announce, element } from "./dom.js";

const BLOCK = 30; // rows, as page.css expects

// After an ordinary edit no row moves, since one that moves loses the focus. Otherwise it
// announces "rebuilt".
export function showRows(list, rows) {
  const wanted = new Set(rows);
  const present = [...list.querySelectorAll("li")];
  const staying = present.filter((row) => wanted.has(row));
  const inOrder = rows.filter((row) => row.isConnected).every((row, n) => row === staying[n]);
  const changes = present.length + rows.length - 2 * staying.length;
  if (!staying.length || !inOrder || changes > BLOCK) return rebuild(list, rows);
  for (const row of present) if (!wanted.has(row)) row.remove();
  rows.forEach((row, n) => {
    if (row.isConnected) return;
    if (n) rows[n - 1].after(row);
    else staying[0].before(row);
  });
}

function rebuild(list, rows) {
  list.replaceChildren();
  for (let n = 0; n < rows.length; n += BLOCK) {
    list.append(element("ol", {}, ...rows.slice(n, n + BLOCK)));
  }
  announce("rebuilt");
}
