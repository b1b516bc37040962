// A file as history: which of its series ended in failure, and the fleet's learning from them.

import { assetPath, fleetPath, get, send } from "../core/api.js";
import { el } from "../core/dom.js";
import { counted, figure } from "../core/words.js";
import { checkbox, field, input, reveal } from "../forms/fields.js";

const MOST_NAMED = 3;
const [WAIT_SECONDS, PAUSE_MS] = [20, 1000];

/** Patterns are parted by commas, and `*` stands for any text. */
function matcher(text) {
  const literal = (part) => part.replace(/[^\w\s]/g, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
  const patterns = text.split(",").map((each) => each.trim()).filter(Boolean);
  const tests = patterns.map((pattern) => new RegExp(`^${pattern.split(/\*+/).map(literal).join(".*")}$`, "i"));
  const matches = (name) => tests.some((test) => test.test(name));
  return { matches, unused: (names) => patterns.find((_, index) => !names.some((name) => tests[index].test(name))) };
}

const some = (names) => names.slice(0, MOST_NAMED).join(", ") + (names.length > MOST_NAMED ? ", …" : "");

/** `onEnded` is told when the file is said to hold failures. */
export function historyFields(onEnded) {
  const ended = checkbox("ended", "Each series ended in failure");
  const pattern = input("running", "", { placeholder: "None" });
  const count = el("p", { "aria-live": "polite" });
  const hint = "Names with commas between them. * stands for any text, as in test*.";
  const except = el("div.stack", field("Except those still running", pattern, hint), count);
  const box = ended.firstChild;
  let [ends, total] = [[], 0];

  function sorted() {
    const { matches } = matcher(pattern.value);
    return { failed: ends.filter(([name]) => !matches(name)), running: ends.filter(([name]) => matches(name)) };
  }

  function say() {
    reveal(except, box.checked);
    const group = (list, what) => `${figure(list.length)} ${what}${list.length ? ` (${some(list.map(([name]) => name))})` : ""}.`;
    const { failed, running } = sorted();
    // A slip of the finger must not report a running machine as failed.
    const unused = matcher(pattern.value).unused(ends.map(([name]) => name));
    const tooMany = total > ends.length && `This file has over ${figure(ends.length)} series. Upload the running ones apart.`;
    const fault = (pattern.value.trim() && tooMany) || (unused ? `No series is named ${unused}.` : "");
    pattern.setCustomValidity(fault);
    count.textContent = fault || (tooMany ? `${figure(total)} failed.` : `${group(failed, "failed")} ${group(running, "still running")}`);
  }

  function follow(preview) {
    [ends, total] = [Object.entries(preview.last_times), preview.asset_count];
    say();
  }

  /** Stores the file with `upload`, which takes more parameters. If a step fails, all can safely be done again. */
  async function store(fleet, upload, progress) {
    if (!box.checked) return upload();
    const { failed, running } = sorted();
    const stored = await upload({ ends_in_failure: running.length ? null : true });
    for (const [index, [name, time]] of (running.length ? failed : []).entries()) {
      progress(`Reporting failure ${figure(index + 1)} of ${figure(failed.length)}…`);
      await send("POST", assetPath(name, "events"), { kind: "failure", time });
    }
    const failures = running.length ? failed.length : total;
    progress(`Learning from ${counted(failures, "failure")}…`);
    let { fitting } = await send("POST", fleetPath(fleet, "fit"), null, { wait: WAIT_SECONDS });
    // On leaving the page there is no more to wait for: the service learns on its own.
    while (fitting && box.isConnected) {
      await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
      ({ fitting } = await get(fleetPath(fleet)));
    }
    return { ...stored, history: { fleet, failures } };
  }

  box.onchange = () => (say(), box.checked && onEnded());
  pattern.oninput = say;
  say();
  return { nodes: [ended, except], follow, store };
}
