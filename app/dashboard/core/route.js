// The address holds the whole state of a view, so that a link shows others the same thing.

export function currentRoute() {
  const [path, query = ""] = location.hash.replace(/^#\/?/, "").split(/\?(.*)/s);
  const [page, escaped = ""] = path.split(/\/(.*)/s);
  return { page, name: unescaped(escaped), params: Object.fromEntries(new URLSearchParams(query)) };
}

function unescaped(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

export const params = () => currentRoute().params;

export function queryString(values) {
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(values)) {
    for (const each of [value].flat()) if (each != null && each !== "") query.append(name, each);
  }
  return query.size ? `?${query}` : "";
}

export function link(page, name, values = {}) {
  return `#/${page}${name ? `/${encodeURIComponent(name)}` : ""}${queryString(values)}`;
}

export function go(...where) {
  location.hash = link(...where);
}

/** For a page whose subject is gone: Back does not return to it, and no refresh asks for it. */
export function leave(page) {
  history.replaceState(null, "", link(page));
  dispatchEvent(new Event("hashchange"));
}

/** Changes the address without building the view again. A null removes the parameter. */
export function setParams(changes) {
  const { page, name, params } = currentRoute();
  history.replaceState(null, "", link(page, name, { ...params, ...changes }));
}
