// Requests to the server. A server that was started again has a new token, which this page works
// out from the secret that it was given before. server.py explains why.

let secret = null;
export const connection = { restarts: 0 };

export async function request(path, query = {}, options = {}) {
  const send = () => fetch(`${path}?${new URLSearchParams(query)}`, options).catch(() => null);
  let reply = await send();
  const nonce = reply?.headers.get("Mixphone-Nonce");
  if (nonce && secret) {
    history.replaceState(null, "", `/${await token(nonce)}/${location.hash}`);
    connection.restarts++;
    reply = await send();
  }
  if (reply?.ok) return reply;
  if (reply && reply.status !== 403) throw new Error(await reply.text());
  throw new Error("mixphone has stopped. Start it again with the same command.");
}

export const ask = async (path, body, query) =>
  (await request(path, query, { method: "POST", body: JSON.stringify(body) })).json();

async function token(nonce) {
  const bytes = (text) => new TextEncoder().encode(text);
  const method = { name: "HMAC", hash: "SHA-256" };
  const key = await crypto.subtle.importKey("raw", bytes(secret), method, false, ["sign"]);
  const signed = await crypto.subtle.sign(method, key, bytes(`${location.port || 80} ${nonce}`));
  const hexadecimal = (byte) => byte.toString(16).padStart(2, "0");
  return Array.from(new Uint8Array(signed, 0, 24), hexadecimal).join("");
}

export async function connect() {
  secret = await (await request("secret")).text();
  return (await request("session")).json();
}

// This tab's name in the journal. A reload keeps it. It is stored only while the page is away,
// since a duplicated tab gets a copy of the storage.
export const windowName = sessionStorage.window ?? crypto.randomUUID().slice(0, 8);
addEventListener("pageshow", () => delete sessionStorage.window);
addEventListener("pagehide", () => (sessionStorage.window = windowName));
