// Requests to the public API. Addresses are relative, so the service may sit under a proxy's prefix.

import { askForKey, storedKey } from "./key.js";
import { queryString } from "./route.js";

const PATIENCE_MS = 30_000;
const MOST_REMEMBERED = 100;
const remembered = new Map();

export class Unreachable extends Error {
  message = "The service does not answer.";
}

export class Problem extends Error {
  constructor(status, document) {
    super(typeof document?.detail === "string" ? document.detail : `The service answered ${status}.`);
    this.status = status;
    this.document = document ?? {};
  }
}

const pathUnder = (root) => (name, rest) => `v1/${root}/${encodeURIComponent(name)}${rest ? `/${rest}` : ""}`;
export const assetPath = pathUnder("assets");
export const fleetPath = pathUnder("fleets");
export const rulePath = pathUnder("alert-rules");
export const webhookPath = pathUnder("webhooks");

/** While the ETag holds, this gives the very same object, so `===` tells that nothing changed. */
export async function get(path, query = {}, signal) {
  const url = path + queryString(query).replace("?", path.includes("?") ? "&" : "?");
  const known = remembered.get(url);
  const headers = known ? { "If-None-Match": known.tag } : {};
  const { status, tag, body } = await exchange(url, { headers, signal }, PATIENCE_MS);
  const answer = status === 304 ? known : { tag, body };
  remembered.delete(url);
  if (answer.tag) remembered.set(url, answer);
  if (remembered.size > MOST_REMEMBERED) remembered.delete(remembered.keys().next().value);
  return answer.body;
}

export async function everyItem(path, query = {}, read = get) {
  const items = [];
  let cursor = null;
  do {
    const page = await read(path, { ...query, limit: 1000, cursor });
    items.push(...page.items);
    cursor = page.next;
  } while (cursor);
  return items;
}

/** `body` is JSON, or a `FormData`. */
export async function send(method, path, body, query = {}) {
  const json = body != null && !(body instanceof FormData);
  const headers = json ? { "Content-Type": "application/json" } : {};
  const options = { method, headers, body: json ? JSON.stringify(body) : body };
  return (await exchange(path + queryString(query), options)).body;
}

async function exchange(url, options, patience) {
  const key = storedKey();
  const headers = { ...options.headers, ...(key && { Authorization: `Bearer ${key}` }) };
  const signal = AbortSignal.any([options.signal, patience && AbortSignal.timeout(patience)].filter(Boolean));
  let response, text;
  try {
    response = await fetch(url, { ...options, headers, signal, cache: "no-store" });
    text = await response.text();
  } catch {
    options.signal?.throwIfAborted();
    throw new Unreachable();
  }
  const { status } = response;
  const body = text && /json/.test(response.headers.get("Content-Type")) ? JSON.parse(text) : null;
  if (status === 401 && (storedKey() !== key || (await askForKey(key && body?.detail)))) {
    return exchange(url, options, patience);
  }
  // A proxy's own error page, or its sign-in page, is not the service's answer.
  if (body === null && (status >= 502 || (status === 200 && text))) throw new Unreachable();
  if (status >= 400) throw new Problem(status, body);
  return { status, tag: response.headers.get("ETag"), body };
}
