// What the settings and names of an asset or a fleet say of its signals.

export const VALUE = "value";

/** Whether it has anything beside the one signal named `value`. Its `names` may be left out. */
export const isMachine = ({ names = [], signals, conditions }) =>
  [...names, ...Object.keys(signals ?? {}), ...(conditions ?? [])].some((name) => name !== VALUE);

/** A user's name may be `constructor`, which every object has. */
export const settingsOf = (settings, signal) => (Object.hasOwn(settings?.signals ?? {}, signal) ? settings.signals[signal] : {});

export const lawOf = (settings, condition) => (Object.hasOwn(settings?.laws ?? {}, condition) ? settings.laws[condition] : null);

export const hasLimit = (settings) => (settings.threshold ?? settings.relative_threshold) != null;

/** Whether a prediction's level is the learned health index, and no signal's. */
export const isOfHealth = (prediction) => prediction.limited_by == null && prediction.threshold === 1;

export const inOrder = new Intl.Collator("en", { numeric: true }).compare;
