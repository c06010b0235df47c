// The marks: kept in the browser, and exchanged as CSV.

const STORE = `rankscan-marks-${data.key}`;
// By rank; and those of events that this page does not show, which a later one may.
let marks = {}, elsewhere = [], stored = true;
// A table from read_marks brings its marks along.
const markOf = (c) => marks[c.rank] ?? c.given;

// The twin of `likeness` in events/tables/match_events.py. A test compares them.
function likeness(start, stop, starts, stops) {
  const slack = 0.02 * (stop - start) + 1e-9 * Math.abs(start) + 1e-300;
  const own = stop - start + slack, length = stops - starts + slack;
  const common = Math.min(stops, stop) - Math.max(starts, start) + slack;
  const alike = stop === start || Math.max(own / length, length / own) <= 100;
  const near = common >= 0 || (starts > stop && -common <= length && length >= own);
  return alike && near ? common / (own + length - common) : NaN;
}

// An earlier page may have counted its days from another origin, or shown another event of a series.
function likenessTo(old, c) {
  const turns = c.period ? c.period * Math.round((c.t_start - old.t_start) / c.period) : 0;
  const shares = [...data.timeShifts, turns].map((shift) => likeness(old.t_start + shift, old.t_stop + shift, c.t_start, c.t_stop));
  return shares.filter((share) => !Number.isNaN(share)).sort((a, b) => b - a)[0] ?? NaN;
}

// What the spellings of one id have in common.
const objectOf = (name = "") => name.replace(/^(-?\d+)\.0+$/, "$1").replace(/^0+/, "").toLowerCase();

const fileName = (path) => path.split(/[\\/]/).at(-1);
const fileNames = new Set(candidates.map((c) => fileName(c.file)));

// Return the candidate that an event has become, if it is here.
function candidateOf(old) {
  const spelt = candidates.filter((c) => c.object_id === old.object_id);
  const star = spelt.length ? spelt : candidates.filter((c) => objectOf(c.object_id) === objectOf(old.object_id));
  const same = star.filter((c) => c.direction === old.direction && (!data.bandsApart || c.band === old.band));
  const exact = same.filter((c) => c.file === old.file);
  const named = same.filter((c) => !fileNames.has(fileName(old.file)) || fileName(c.file) === fileName(old.file));
  const near = (exact.length ? exact : named).filter((c) => !Number.isNaN(likenessTo(old, c)));
  return near.sort((a, b) => likenessTo(old, b) - likenessTo(old, a))[0];
}

function loadMarks() {
  try {
    const kept = JSON.parse(localStorage.getItem(STORE)) || [];
    // Earlier releases kept the marks of one table, by rank.
    [marks, elsewhere] = [Array.isArray(kept) || data.followsEarlier ? {} : kept, []];
    for (const old of Array.isArray(kept) ? kept : []) {
      const c = candidateOf(old);
      if (c && !(c.rank in marks && likenessTo(old, c) < 0.99)) marks[c.rank] = old.mark;
      else elsewhere.push(old);
    }
  } catch {
    stored = false;
  }
}

function saveMarks() {
  const own = candidates.filter((c) => c.rank in marks).map(({ rank, object_id, direction, band, file, t_start, t_stop }) =>
    ({ object_id, direction, band, file, t_start, t_stop, mark: marks[rank] }));
  try {
    localStorage.setItem(STORE, JSON.stringify([...own, ...elsewhere]));
  } catch {
    stored = false;
  }
}

function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  // A spreadsheet would run text that starts like a formula; an apostrophe keeps it text.
  const risky = /^\s*[=+\-@]|^['\t\r]/.test(value) && !/^-\d+$/.test(value);
  return `"${risky ? "'" : ""}${value.replaceAll('"', '""')}"`;
}

function exportMarks() {
  const names = ["rank", "row", "object_id", "mark", "t_start", "t_stop", "t_peak", "duration",
    "direction", "amplitude", "snr", "fap", "score", "band", "flags", "file", "shape", ...data.own];
  const lines = candidates.map((c) => names.map((name) => csvCell(field(c, name))).join(","));
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([[names.join(","), ...lines, ""].join("\r\n")], { type: "text/csv" }));
  link.download = "marks.csv";
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

function csvRows(text) {
  const separator = [";", "\t"].find((mark) => text.split("\n")[0].includes(mark)) ?? ",";
  const cell = new RegExp(`(?:"((?:[^"]|"")*)"|([^${separator}\\r\\n]*))(${separator}|\\r\\n?|\\n|$)`, "g"), rows = [[]];
  for (const [, quoted, plain, end] of text.matchAll(cell)) {
    rows.at(-1).push((quoted?.replaceAll('""', '"') ?? plain).replace(/^'/, ""));
    if (end !== separator) rows.push([]);
  }
  const [names, ...body] = rows;
  return body.map((row) => Object.fromEntries(names.map((name, i) => [name, row[i] ?? ""])));
}

// Fill in the candidates that have no mark here, and return what to tell the user.
function importMarks(text) {
  const rows = csvRows(text), tally = { added: 0, differ: 0, lost: 0 };
  if (!rows.some((row) => "mark" in row && "t_start" in row)) return "That file has no marks. Choose a file that was saved with Export CSV.";
  for (const row of rows.filter(({ mark }) => mark === "kept" || mark === "rejected")) {
    const [t_start, t_stop] = [row.t_start, row.t_stop ?? row.t_start].map((t) => Number(t.replace(",", ".")));
    const c = candidateOf({ band: "", file: "", ...row, t_start, t_stop });
    if (!c) tally.lost++;
    else if (!markOf(c)) [marks[c.rank], tally.added] = [row.mark, tally.added + 1];
    else if (markOf(c) !== row.mark) tally.differ++;
  }
  saveMarks();
  return [
    `Marks imported: ${tally.added}.`,
    tally.differ && `Marks that differ from yours, and were ignored: ${tally.differ}.`,
    tally.lost && `Marks for events that are not on this page: ${tally.lost}.`,
  ].filter(Boolean).join(" ");
}
