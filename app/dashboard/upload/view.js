// From a file to predictions: choose it, check its columns, set a threshold.

import { send } from "../core/api.js";
import { el, replace } from "../core/dom.js";
import { card } from "../core/parts.js";
import { link } from "../core/route.js";
import { counted } from "../core/words.js";
import { attempt } from "../forms/dialog.js";
import { valuesOf } from "../forms/fields.js";
import { columnFields, contents, unusedRows } from "./columns.js";
import { intoAsset, intoFleet } from "./destination.js";

/** With `asset`, all the file's readings go to that one. */
export function view(asset, droppedFile) {
  const picker = el("input.unseen", { type: "file" });
  const [chosen, steps] = [el("span.quiet", "CSV, text or Excel, with a column of times and one or more signals"), el("div")];

  function take(file) {
    chosen.textContent = file.name;
    replace(steps, stepsFor(file, asset, (done) => (replace(steps, done), done.querySelector("a").focus())));
  }

  picker.onchange = () => {
    if (picker.files.length) take(picker.files[0]);
    // Or choosing the same file again, once mended, would do nothing.
    picker.value = "";
  };
  if (droppedFile) take(droppedFile);
  const zone = el("label.drop", picker, el("strong", "Drop a file here, or choose one"), chosen);
  return { root: el("div.stack", el("h1", asset ? `Add readings to ${asset}` : "Add data"), zone, steps) };
}

function stepsFor(file, asset, finish) {
  const body = new FormData();
  body.append("file", file);
  const [columns, found, settings] = [el("form.stack"), el("div.stack", { "aria-live": "polite" }), el("div.stack")];
  const [problem, confirm] = [el("p.problem", { role: "alert" }), el("button.primary", "Store and predict")];
  const form = el("form.stack", settings, problem, el("div", confirm));
  const second = card(asset ? "2. Store" : "2. Set the threshold", form);
  let [options, looks, headers] = [{}, 0, []];
  let preview, destination;

  async function look() {
    const turn = ++looks;
    confirm.disabled = true;
    replace(found, el("p.quiet", "Reading the file…"));
    const ask = (more) => send("POST", "v1/tables/preview", body, { ...options, ...(asset && { name: asset }), ...more });
    let seen, failure, undecided;
    try {
      seen = await ask();
      destination ??= asset ? intoAsset(asset) : await intoFleet(file.name);
    } catch (error) {
      [seen, failure] = [null, error];
      // With several possible signals the service will not guess, but it can still tell the other columns.
      if (error.document?.errors?.[0]?.field === "value" && !options.value) undecided = await ask({ value: "*" }).catch(() => null);
    }
    if (turn !== looks) return;
    preview = seen;
    headers = preview?.columns.headers ?? failure.document?.headers ?? headers;
    const focused = columns.contains(document.activeElement) && document.activeElement;
    const layout = preview?.columns ?? { ...undecided?.columns, headers, values: [] };
    replace(columns, columnFields(layout, options, Boolean(asset)));
    const twin = (control) => control.name === focused.name && (control.type !== "checkbox" || control.value === focused.value);
    if (focused) [...columns.elements].find(twin)?.focus();
    if (preview) replace(found, contents(preview));
    else if (undecided) replace(found, el("p.warnings", "Several columns could be the signal. Tick the one that tracks wear."));
    else replace(found, el("p.problem", failure.message.replaceAll("`", "")));
    second.hidden = !destination;
    confirm.disabled = !preview?.asset_count;
    if (!preview) return;
    if (!settings.firstChild) replace(settings, destination.nodes);
    destination.follow(preview.columns);
  }

  columns.onsubmit = (event) => event.preventDefault();
  columns.onchange = ({ target: { name, value } }) => {
    const ticked = new FormData(columns).getAll("value");
    // Another sheet has other columns, and a column with a new role is no longer a signal.
    if (name === "sheet") options = { ...options, time: undefined, asset: undefined, value: undefined };
    if (name === "time" || name === "asset") options.value = options.value?.filter((number) => number !== value);
    options[name] = name === "value" ? ticked : value;
    if (!options.value?.length) delete options.value;
    look();
  };
  form.onsubmit = (event) => {
    event.preventDefault();
    const values = valuesOf(form);
    confirm.textContent = "Storing…";
    const store = async () => finish(receipt(await destination.store(values, body, options), preview, asset));
    attempt(form, confirm, problem, store).then(() => (confirm.textContent = "Store and predict"));
  };
  second.hidden = true;
  look();
  return el("div.columns.wide.steps", card("1. Check the columns", el("div.stack", columns, found)), second);
}

function receipt(stored, { assets, asset_count: count }, asset) {
  const only = asset || (count === 1 && assets[0].asset);
  return card(
    "Stored",
    el(
      "div.stack",
      el(
        "p",
        `${counted(stored.accepted, "new reading")} of ${only || counted(count, "asset")}.`,
        stored.duplicates > 0 && ` Already stored: ${counted(stored.duplicates, "reading")}.`,
      ),
      unusedRows(stored),
      el("div", el("a.button.primary", { href: only ? link("asset", only) : link("") }, "See the predictions")),
    ),
  );
}
