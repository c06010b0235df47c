// Read the text of the filter as tests of an event.

const COMPARISONS = {
  "<": (a, b) => a < b, "<=": (a, b) => a <= b, ">": (a, b) => a > b, ">=": (a, b) => a >= b,
  "=": (a, b) => a === b, "==": (a, b) => a === b, "!=": (a, b) => a !== b,
};
const DAYS_IN = {
  s: 1 / 86400, sec: 1 / 86400, second: 1 / 86400, min: 1 / 1440, minute: 1 / 1440,
  h: 1 / 24, hr: 1 / 24, hour: 1 / 24, d: 1, day: 1, yr: 365.25, year: 365.25,
};
const SHARES = { "%": 1e-2, ppt: 1e-3, ppm: 1e-6 };
// The columns for which the page has a word of its own.
const COLUMN_WORDS = {
  "#": "rank", "s/n": "snr", peak: "t_peak", window: "duration", width: "fwhm", depth: "relative_amplitude",
  u0: "impact_parameter", te: "timescale", time_scale: "timescale", object: "object_id", name: "object_id", flag: "flags",
};
const SHAPES = ["point-lens", "flare", "box", "comet"];
const WORDS = {
  dip: isDip, dimming: isDip, brightening: (c) => !isDip(c), artefact: isArtefact, artifact: isArtefact,
  new: (c) => c.new, growing: risingOf, series: (c) => c.period, conflict: inConflict, unmarked: (c) => !markOf(c),
  kept: (c) => markOf(c) === "kept", rejected: (c) => markOf(c) === "rejected", disputed: (c) => markOf(c) === "disputed",
};

const singularOrPlural = (table, word) => lookUp(table, word) ?? lookUp(table, word.replace(/s$/, ""));
const isUnit = (word) => Boolean(singularOrPlural(DAYS_IN, word) ?? lookUp(SHARES, word)) || word === "mag" || word === "deg";
const columnCalled = (word) => Object.keys(candidates[0]).find((name) => name.toLowerCase() === word);

// Split at spaces, but keep "time scale < 3 h" together.
function termsOf(text) {
  const tidy = text.toLowerCase().replaceAll("≤", "<=").replaceAll("≥", ">=").replaceAll("−", "-")
    .replace(/\s*([<>!=]?=|[<>])\s*/g, "$1").replace(/\b(time|equivalent) (scale|duration)(?=[<>!=])/g, "$1_$2");
  const terms = [];
  for (const word of tidy.split(/,?\s+(?:and\s+)?/).filter(Boolean)) {
    if (isUnit(word) && /[<>=].*\d$/.test(terms.at(-1) ?? "")) terms.push(terms.pop() + word);
    else terms.push(word);
  }
  return terms;
}

// Return the size of a unit in that of a column; NaN if it is of another kind.
function unitSize(unit, name) {
  const own = data.units[name] ?? "";
  if (!unit || unit === own.toLowerCase()) return 1;
  if (name.startsWith("relative_amplitude")) return lookUp(SHARES, unit) ?? NaN;
  return singularOrPlural(DAYS_IN, unit) / lookUp(DAYS_IN, own);
}

const mentions = (texts, word) => texts.join(" ").toLowerCase().includes(word);
const wordsOf = (c) => [c.object_id, c.direction, c.band, c.flags, statusOf(c), c.file, c.shape, c.systematic, ...data.own.map((own) => c[own])];

// Each reader of a term returns a `test`, with the `column` that it needs, or a `problem`, or both.
function readWord(word) {
  const meaning = singularOrPlural(WORDS, word);
  if (word === "or" || word === "not") return { problem: "All terms must match. To leave some out, type a term such as shape!=box." };
  if (meaning) return { test: (c) => meaning(c) || mentions([c.object_id], word) };
  const test = (c) => mentions(wordsOf(c), word);
  const known = lookUp(FLAG_MEANINGS, word) || SHAPES.includes(word) || candidates.some(test) || indexed.some(test);
  return { test, problem: !known && "It is neither a word of the filter (see Help) nor in any name that this page knows." };
}

function readTextComparison(column, sign, text) {
  if (/[<>]/.test(sign)) return { problem: `The column ${column} holds text, so use = or !=.` };
  const words = (c) => (column === "flags" ? flagsOf(c).flatMap((flag) => [flag, shownFlag(c, flag)]) : [column === "mark" ? markOf(c) : c[column]]);
  const wanted = column === "direction" && text === "dip" ? "dimming" : text;
  return { column, test: (c) => words(c).some((word) => String(word).toLowerCase() === wanted) === (sign !== "!=") };
}

function readComparison(word, sign, text) {
  const column = columnCalled(word) ?? columnCalled(lookUp(COLUMN_WORDS, word));
  const all = (...types) => column && candidates.every((c) => c[column] === null || types.includes(typeof c[column]));
  if (!all("number", "string", "boolean")) return { problem: `The event table has no column of numbers called ${word}.` };
  if (!all("number")) return readTextComparison(column, sign, text);
  const [, number, unit] = text.match(/^([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)([a-z%]*)$/) ?? [];
  if (!number) return { problem: `Give a number after ${word}${sign}, such as 0.5.` };
  const limit = number * unitSize(unit, column), isDepth = word === "depth" && column !== word;
  if (Number.isNaN(limit)) return { problem: `${word} is not measured in ${unit}.` };
  if (isDepth && !unit && limit >= 1) return { problem: `Give the unit, as in depth${sign}${number}% or depth${sign}${number}ppm.` };
  const value = isDepth ? depthOf : (c) => c[column];
  return { column, test: (c) => value(c) !== null && COMPARISONS[sign](value(c), limit) };
}

function readTerm(term) {
  const [, word, sign, text] = term.match(/^([\w/#]+)([<>!=]=|[<>=])(.*)$/) ?? [];
  // A name may hold any sign.
  const isName = () => [...candidates, ...indexed].some((c) => mentions([c.object_id], term));
  const read = word ? readComparison(word, sign, text)
    : /[<>=]/.test(term) ? { problem: "A comparison is a column, a sign and a number, as in score>3." } : readWord(term);
  return read.problem && /[<>=]/.test(term) && isName() ? readWord(term) : read;
}

// Return whether an event `passes`, the `columns` that this needs, and the terms' `problems`.
function readFilter(text) {
  const terms = termsOf(text).map((term) => ({ term, ...readTerm(term) })), understood = terms.filter(({ test }) => test);
  return {
    isEmpty: !understood.length,
    passes: (c) => understood.every(({ test }) => test(c)),
    columns: understood.map(({ column }) => column).filter(Boolean),
    problems: terms.filter(({ problem }) => problem)
      .map(({ term, test, problem }) => `“${term}” is not understood${test ? "" : ", and is left out"}. ${problem}`),
  };
}
