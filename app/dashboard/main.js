// Shows the view that the address names, and keeps it fresh.

import { assetsView } from "./assets/view.js";
import { el, toast } from "./core/dom.js";
import { startKeyButton } from "./core/key.js";
import { refresh, watch } from "./core/poll.js";
import { currentRoute, link } from "./core/route.js";
import { startTheme } from "./core/theme.js";

const VIEWS = new Map([
  ["", { section: "assets", title: "Assets", load: async () => ({ view: assetsView }) }],
  ["asset", { section: "assets", load: () => import("./asset/view.js") }],
  ["fleets", { section: "fleets", title: "Fleets", load: () => import("./fleets/list.js") }],
  ["fleet", { section: "fleets", load: () => import("./fleets/view.js") }],
  ["alerts", { section: "alerts", title: "Alerts", load: () => import("./alerts/view.js") }],
  ["upload", { section: "upload", title: "Add data", load: () => import("./upload/view.js") }],
]);

const main = document.querySelector("main");
let shown = null;
let visits = 0;

async function show(droppedFile) {
  const visit = ++visits;
  const { page, name } = currentRoute();
  const { section, title, load } = VIEWS.get(page) ?? VIEWS.get("");
  watch(null);
  const { view } = await load().catch(() => ({ view: notLoaded }));
  if (visit !== visits) return;

  document.title = `${title ?? name} · rulstream`;
  for (const item of document.querySelectorAll("nav [data-section]")) {
    item.ariaCurrent = item.dataset.section === section ? "page" : null;
  }
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  shown?.close?.();
  shown = view(name, droppedFile);
  main.replaceChildren(shown.root);
  if (visit > 1) {
    main.focus({ preventScroll: true });
    scrollTo(0, 0);
  }
  watch(async (get) => {
    const firing = get("v1/alerts", { state: "firing" });
    await Promise.all([shown.refresh?.(get, firing), firing.then(showAlertCount)]);
  });
}

// A browser does not try a failed import again, so only a reload helps.
function notLoaded() {
  const refresh = (get) => get("healthz").then(() => (root.lastChild.hidden = false));
  const again = el("button", { hidden: true, onclick: () => location.reload() }, "Load it again");
  const root = el("section.card", el("p", "This page could not be loaded."), again);
  return { root, refresh };
}

function showAlertCount({ items, next }) {
  const unseen = items.filter((alert) => !alert.acknowledged_at).length;
  const count = document.getElementById("alert-count");
  count.hidden = !unseen;
  count.textContent = `${unseen}${next ? "+" : ""} new`;
}

addEventListener("hashchange", () => show());
addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
addEventListener("drop", (event) => {
  const { files } = event.dataTransfer;
  if (!files.length) return;
  event.preventDefault();
  if (files.length > 1) toast(`One file at a time: this is ${files[0].name}.`);
  if (currentRoute().page !== "upload") history.pushState(null, "", link("upload"));
  show(files[0]);
});
addEventListener("keydown", (event) => {
  const search = document.querySelector("input[type=search]");
  if (event.key === "/" && search && !event.target.closest("input, textarea, select, dialog")) {
    event.preventDefault();
    search.focus();
  }
});
document.getElementById("skip").onclick = () => main.focus();

startTheme();
startKeyButton(refresh);
show();
