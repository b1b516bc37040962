// The first page: every asset, the most urgent first.

import { everyItem } from "../core/api.js";
import { el, patch } from "../core/dom.js";
import { button, statusLabel } from "../core/parts.js";
import { refresh } from "../core/poll.js";
import { link, params, setParams } from "../core/route.js";
import { counted, figure, STATUSES } from "../core/words.js";
import { attentionPanel } from "./attention.js";
import { expectedPanel } from "./expected.js";
import { assetTable } from "./table.js";
import { newAsset, welcome } from "./welcome.js";

const PAGE_SIZE = 50;
const TYPING_PAUSE_MS = 200;

export function assetsView() {
  const [tiles, list, pager] = [el("div.tiles"), el("div"), el("div.pager")];
  const [attention, expected] = [attentionPanel(), expectedPanel()];
  let earlierCursors = [];
  let typing, fleets, shownOverview;

  function change(changes) {
    if (!("cursor" in changes)) earlierCursors = [];
    setParams({ cursor: null, ...changes });
    refresh();
  }

  const search = el("input", { type: "search", placeholder: "Search names and tags", "aria-label": "Search" });
  search.maxLength = 200;
  search.value = params().q ?? "";
  search.oninput = () => {
    clearTimeout(typing);
    typing = setTimeout(() => change({ q: search.value }), TYPING_PAUSE_MS);
  };
  const fleetChoice = el("select", { "aria-label": "Fleet", onchange: () => change({ fleet: fleetChoice.value }) });
  const order = el(
    "select",
    { "aria-label": "Order", onchange: () => change({ sort: order.value }) },
    el("option", { value: "" }, "Most urgent first"),
    el("option", { value: "name", selected: params().sort === "name" }, "By name"),
  );
  const controls = el("div.toolbar", search, fleetChoice, order, button("New asset", newAsset));
  const board = el(
    "div.stack",
    { hidden: true },
    el("h1.unseen", "Assets"),
    tiles,
    el("div.morning", attention.root, expected.root),
    el("section.card", { "aria-label": "Assets" }, controls, list, pager),
  );
  const beginning = welcome();

  function showFleets(chosen) {
    const names = new Set([...(fleets ?? []).map(({ fleet }) => fleet), ...(chosen ? [chosen] : [])]);
    const options = [...names].map((name) => el("option", { value: name }, name));
    patch(fleetChoice, el("option", { value: "" }, "All fleets"), options);
    fleetChoice.value = chosen ?? "";
  }

  function showTiles({ statuses }, chosen) {
    const tile = ([status, { meaning }]) =>
      button(
        [el("span.big", figure(statuses[status] ?? 0)), statusLabel(status), el("span.quiet", meaning)],
        () => change({ status: chosen === status ? null : status }),
        { class: "card tile", "aria-pressed": String(chosen === status) },
      );
    patch(tiles, Object.entries(STATUSES).map(tile));
  }

  function showPager({ items, next }, total, cursor) {
    const turn = (to) => {
      change({ cursor: to });
      controls.scrollIntoView({ block: "nearest" });
    };
    const forward = () => {
      earlierCursors.push(cursor ?? null);
      turn(next);
    };
    const back = cursor && !earlierCursors.length ? "First page" : "Previous";
    patch(
      pager,
      el("span.quiet", `${figure(items.length)} of ${counted(total, "asset")}`),
      (cursor || next) && [
        button(back, () => turn(earlierCursors.pop() ?? null), { disabled: !cursor }),
        button("Next", forward, { disabled: !next }),
      ],
    );
  }

  async function refreshView(get, firing) {
    const { q, fleet, status, sort, cursor } = params();
    const [page, overview] = await Promise.all([
      get("v1/assets", { trend: true, q, fleet, status, sort, cursor, limit: PAGE_SIZE }),
      get("v1/overview", { q, fleet }),
    ]);
    const total = Object.values(overview.statuses).reduce((sum, count) => sum + count, 0);
    board.hidden = !total && !q && !fleet;
    beginning.hidden = !board.hidden;
    if (board.hidden) return;

    const nothing = el("p.nothing", "No asset matches. ", el("a", { href: link("") }, "Show all assets"));
    showTiles(overview, status);
    showFleets(fleet);
    patch(list, page.items.length ? assetTable(page.items) : nothing);
    showPager(page, status ? (overview.statuses[status] ?? 0) : total, cursor);

    // The list is on the screen before the slower panels are asked for.
    const changed = overview !== shownOverview;
    const urgent = await attention.refresh(get, { q, fleet }, changed, overview, (await firing).items);
    shownOverview = overview;
    fleets ??= await everyItem("v1/fleets", {}, get);
    showFleets(fleet);
    await expected.refresh(get, { q, fleet }, overview, [...urgent, ...page.items]);
  }

  return { root: el("div", board, beginning), refresh: refreshView, close: () => clearTimeout(typing) };
}
