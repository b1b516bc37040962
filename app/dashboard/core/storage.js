// What the browser remembers. Some browsers forbid storage, and then it lasts as long as the page.

const fallback = new Map();

export function recall(name) {
  try {
    return sessionStorage.getItem(`rulstream.${name}`) ?? localStorage.getItem(`rulstream.${name}`);
  } catch {
    return fallback.get(name) ?? null;
  }
}

/** A null forgets. */
export function keep(name, value, lasting = true) {
  try {
    for (const storage of [sessionStorage, localStorage]) storage.removeItem(`rulstream.${name}`);
    if (value !== null) (lasting ? localStorage : sessionStorage).setItem(`rulstream.${name}`, value);
  } catch {
    fallback.set(name, value);
  }
}
