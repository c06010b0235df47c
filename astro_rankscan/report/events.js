// What is known of an event, whether it is a candidate on the page or only in the index.

// The main columns of the scan's best events. Those that are `held` are on the page.
const indexed = data.index.held.map((_, row) =>
  Object.fromEntries(Object.entries(data.index).map(([name, values]) => [name, values[row]])));

const flagsOf = (c) => c.flags.split(",").map((word) => word.trim()).filter(Boolean);
const hasFlag = (c, word) => flagsOf(c).includes(word);
const isDip = (c) => c.direction === "dimming";
const doubtsOf = (c) => flagsOf(c).filter((word) => data.asideFlags.includes(word));
const isArtefact = (c) => doubtsOf(c).length > 0;
const shownFlag = (c, word) => (word === "rising" && isDip(c) ? "deepening" : word);
const risingOf = (c) => hasFlag(c, "rising") && shownFlag(c, "rising");
const statusOf = (c) => [c.new && "new", risingOf(c)].filter(Boolean).join(", ");
const depthOf = (c) => (isDip(c) ? c.relative_amplitude : null);
const has = (name) => candidates.some((c) => name in c && c[name] !== "");
const probability = (p) => p.toExponential(1);

// The lists of the page, of which one is shown.
const isRanked = (c) => data.showFlagged || !isArtefact(c);
const LISTS = {
  passing: { title: "Transient events", holds: (c) => isRanked(c) && !hasFlag(c, "lasting") },
  lasting: { title: "Lasting changes", holds: (c) => isRanked(c) && hasFlag(c, "lasting") },
  artefacts: { title: "Likely artefacts", holds: isArtefact },
  all: { title: "All candidates", holds: () => true },
};
const homeOf = (c) => Object.keys(LISTS).find((name) => LISTS[name].holds(c));
