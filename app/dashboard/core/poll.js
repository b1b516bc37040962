// Runs the view's refresh again and again while the page is visible, and says when it fails.

import { get, Problem, Unreachable } from "./api.js";
import { toast } from "./dom.js";

const PAUSE_MS = 3000;
const LONGEST_PAUSE_MS = 30_000;

const notice = document.getElementById("notice");
const freshness = document.getElementById("freshness");
let task, timer, running, succeededAt;

/** `work` is given a `get` that throws once a newer refresh has begun, so a late reply draws nothing. */
export function watch(work) {
  task = work;
  succeededAt = null;
  refresh();
}

export async function refresh() {
  clearTimeout(timer);
  running?.abort();
  if (!task) return;
  const { signal } = (running = new AbortController());
  const began = performance.now();
  let failure = null;
  try {
    await task((path, query) => get(path, query, signal));
  } catch (error) {
    failure = error;
  }
  if (signal.aborted) return;
  report(failure);
  // A slow service is asked less often, so that open pages do not make it slower.
  const pause = failure?.status === 429 ? LONGEST_PAUSE_MS / 2 : failure ? 0 : 2 * (performance.now() - began);
  if (!document.hidden) timer = setTimeout(refresh, Math.min(Math.max(PAUSE_MS, pause), LONGEST_PAUSE_MS));
}

/** A click handler that changes something, says how it went, and refreshes. */
export function action(work) {
  return async () => {
    try {
      const message = await work();
      if (message) toast(message);
    } catch (error) {
      toast(error.message);
    }
    refresh();
  };
}

function report(failure) {
  if (!failure) succeededAt = new Date().toLocaleTimeString();
  else if (!(failure instanceof Unreachable || failure instanceof Problem)) console.error(failure);
  const age = succeededAt ? ` What you see is from ${succeededAt}.` : "";
  const retry = failure instanceof Unreachable ? " Trying again." : "";
  const message = failure ? failure.message + age + retry : "";
  if (notice.textContent !== message) notice.textContent = message;
  notice.hidden = !failure;
  freshness.textContent = failure ? "Not up to date" : `Updated ${succeededAt}`;
}

document.addEventListener("visibilitychange", () => (document.hidden ? clearTimeout(timer) : refresh()));
