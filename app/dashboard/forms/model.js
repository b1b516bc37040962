// The choice of model. Its fields follow from the JSON Schemas of `GET /v1/models`.

import { el, replace } from "../core/dom.js";
import { sentenceCase } from "../core/words.js";
import { field, input, numberInput, select } from "./fields.js";

/** `read` gives the `model` setting, with only what differs from the defaults. */
export function modelFields(models, given, leftOut) {
  const current = typeof given === "string" ? { kind: given } : given;
  // One that is no longer installed stays chosen, so that saving the form cannot swap it unasked.
  const gone = current?.kind && !models.some(({ kind }) => kind === current.kind) ? [[current.kind, `${current.kind} (not installed)`]] : [];
  const kinds = select("model", [["", leftOut], ...models.map(({ kind }) => [kind, kind]), ...gone], current?.kind ?? "");
  const [purpose, settings] = [el("small"), el("div.stack")];
  const more = el("details", el("summary", "Model settings"), settings);
  let group = null;

  kinds.onchange = () => {
    const model = models.find(({ kind }) => kind === kinds.value);
    group = model && objectFields(model.settings, model.settings, model.kind === current?.kind ? current : {});
    purpose.textContent = model?.when_to_use ?? "";
    more.hidden = !model;
    replace(settings, group?.nodes);
  };
  kinds.onchange();
  const choice = field("Model", kinds);
  choice.append(purpose);
  return { nodes: [choice, more], read: () => (group ? { kind: kinds.value, ...group.read() } : kinds.value ? current : undefined) };
}

function objectFields(schema, root, values) {
  const parts = Object.entries(schema.properties)
    .filter(([name]) => name !== "kind")
    .map(([name, property]) => ({ name, ...propertyField(name, property, root, values?.[name]) }));
  const read = () => {
    const entries = parts.map((part) => [part.name, part.read()]).filter(([, value]) => value !== undefined);
    return entries.length ? Object.fromEntries(entries) : undefined;
  };
  return { nodes: parts.map((part) => part.node), read };
}

function propertyField(name, property, root, stored) {
  const option = property.anyOf?.find(({ type }) => type !== "null") ?? property;
  const schema = option.$ref ? root.$defs[option.$ref.split("/").pop()] : option;
  const [label, hint] = [sentenceCase(name), property.description?.replaceAll("`", "")];
  if (schema.properties) {
    const { nodes, read } = objectFields(schema, root, stored);
    return { node: el("details", el("summary", label), el("div.stack", el("small", hint), nodes)), read };
  }

  if (schema.type === "string" && !schema.enum) {
    const control = input(null, stored === property.default ? "" : (stored ?? ""), { placeholder: property.default ?? "" });
    return { node: field(label, control, hint), read: () => control.value || undefined };
  }

  const text = stored == null || stored === property.default ? "" : JSON.stringify(stored);
  const choices = schema.type === "boolean" ? [true, false] : schema.enum;
  const inWords = (value) => (typeof value === "boolean" ? (value ? "yes" : "no") : String(value));
  const usual = property.default == null ? "Left out" : `Default: ${inWords(property.default)}`;
  const numeric = schema.type === "number" || schema.type === "integer";
  const limits = { min: schema.minimum, max: schema.maximum, step: schema.type === "integer" ? 1 : "any" };
  const control = choices
    ? select(null, [["", usual], ...choices.map((choice) => [JSON.stringify(choice), inWords(choice)])], text)
    : numeric
      ? numberInput(null, text, { placeholder: usual, ...limits })
      : input(null, text, { placeholder: "JSON" });
  const read = () => (control.value === "" ? undefined : numeric ? Number(control.value) : JSON.parse(control.value));
  return { node: field(label, control, hint), read };
}
