// Building and updating elements. A string always becomes a text node, never markup.

const HANDLERS = ["onclick", "oninput", "onchange", "onsubmit"];

/** `el("a.quiet", {href}, "text", child)`. The attributes may be left out. */
export function el(spec, ...rest) {
  return build((tag) => document.createElement(tag), spec, rest);
}

export function svg(spec, ...rest) {
  return build((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag), spec, rest);
}

function build(create, spec, rest) {
  const [tag, ...classes] = spec.split(".");
  const node = create(tag);
  if (classes.length) node.classList.add(...classes);
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (HANDLERS.includes(name)) node[name] = value;
    else if (value != null && value !== false) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...nodes(rest));
  return node;
}

function nodes(children) {
  return children
    .flat(Infinity)
    .filter((child) => child != null && child !== false && child !== "")
    .map((child) => (child instanceof Node ? child : document.createTextNode(child)));
}

export function replace(parent, ...children) {
  parent.replaceChildren(...nodes(children));
}

/** Like `replace`, but changes only what differs, so that a refresh keeps focus and selected text.
 * An element with `data-key` is followed when it moves. */
export function patch(parent, ...children) {
  const focused = document.activeElement;
  patchChildren(parent, nodes(children));
  if (focused?.isConnected && focused !== document.activeElement) focused.focus({ preventScroll: true });
}

function patchChildren(parent, wanted) {
  const keyOf = (node) => node.dataset?.key;
  const keyed = new Map([...parent.children].filter(keyOf).map((node) => [keyOf(node), node]));
  wanted.forEach((fresh, index) => {
    const present = parent.childNodes[index] ?? null;
    const old = keyOf(fresh) ? keyed.get(keyOf(fresh)) : present;
    keyed.delete(keyOf(fresh));
    const alike = old?.nodeName === fresh.nodeName && keyOf(old) === keyOf(fresh);
    const node = alike ? patched(old, fresh) : fresh;
    if (node !== present) parent.insertBefore(node, present);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

function patched(old, fresh) {
  if (old.nodeType === Node.TEXT_NODE) {
    if (old.data !== fresh.data) old.data = fresh.data;
    return old;
  }
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  for (const name of HANDLERS) old[name] = fresh[name];
  patchChildren(old, [...fresh.childNodes]);
  return old;
}

let toastTimer;

export function toast(message) {
  const box = document.getElementById("toast");
  box.textContent = message;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (box.textContent = ""), 4000 + 40 * message.length);
}
