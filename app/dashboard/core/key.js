// The API key, which is asked for when the service first wants one.

import { keep, recall } from "./storage.js";

const button = document.getElementById("key");
let asking = null;
let declined = false;

export const storedKey = () => recall("key");

/** Resolves to whether a key was given. Requests that are refused together share one dialog. */
export function askForKey(refusal) {
  if (declined) return false;
  return (asking ??= ask(refusal).finally(() => (asking = null)));
}

async function ask(refusal) {
  const [{ openForm }, { checkbox, field, input }] = await Promise.all([
    import("../forms/dialog.js"),
    import("../forms/fields.js"),
  ]);
  const key = input("key", "", { type: "password", required: true, pattern: "\\s*[!-~]+\\s*" });
  const remember = checkbox("remember", "Remember it on this computer");
  const given = await openForm({
    title: "This service needs a key",
    fields: [field("API key", key, "Whoever runs the service makes one with “rulstream keys”."), remember],
    error: refusal,
    action: "Continue",
    submit: (values) => keep("key", values.key.trim(), Boolean(values.remember)),
  });
  declined = !given;
  showButton();
  return given;
}

function showButton() {
  button.hidden = !declined && !storedKey();
  button.textContent = declined ? "Enter key" : "Forget key";
}

export function startKeyButton(refresh) {
  button.onclick = () => {
    keep("key", null);
    // Reloading also clears what the key had let this page see.
    if (!declined) return location.reload();
    declined = false;
    refresh();
  };
  showButton();
}
