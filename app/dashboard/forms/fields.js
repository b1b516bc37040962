// Labelled form controls.

import { el } from "../core/dom.js";

let made = 0;

export function field(label, control, hint) {
  control.id = `field-${++made}`;
  if (hint) control.setAttribute("aria-describedby", `${control.id}-hint`);
  return el("div.field", el("label", { for: control.id }, label), control, hint && el("small", { id: `${control.id}-hint` }, hint));
}

export const input = (name, value, attributes = {}) =>
  el("input", { name, value, autocomplete: "off", ...attributes });

export const numberInput = (name, value, attributes = {}) =>
  input(name, value, { type: "number", step: "any", ...attributes });

/** `choices` are `[value, label]`. */
export const select = (name, choices, chosen) =>
  el("select", { name }, choices.map(([value, label]) => el("option", { value, selected: value === chosen }, label)));

export const checkbox = (name, label, checked = false, value = "on") =>
  el("label.check", el("input", { type: "checkbox", name, checked, value }), label);

/** Offers `names` as the user types. */
export function suggesting(wrapper, names) {
  const control = wrapper.querySelector("input");
  control.setAttribute("list", `${control.id}-list`);
  wrapper.append(el("datalist", { id: `${control.id}-list` }, names.map((value) => el("option", { value }))));
  return wrapper;
}

export const row = (...fields) => el("div.fields", fields);

/** Hidden controls are neither checked nor sent. */
export function reveal(wrapper, shown) {
  wrapper.hidden = !shown;
  for (const control of wrapper.querySelectorAll("input, select")) control.disabled = !shown;
}

export const valuesOf = (form) => Object.fromEntries(new FormData(form));
