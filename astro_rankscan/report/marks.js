// The marks, as the browser keeps them.

const STORE = `rankscan-marks-${data.firstScan ?? data.scan}`;
// By rank; and those of events that this page does not show, which a later one may.
let marks = {}, elsewhere = [], stored = true;
// By rank: an imported mark that differs from the one here, until the user settles it.
let rivals = {};
// A table from read_marks brings its marks along.
const markOf = (c) => marks[c.rank] ?? c.mark;
const inConflict = (c) => c.rank in rivals || markOf(c) === "disputed";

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

// The twin of NO_LABEL in read/parsing/columns.py: what programs write in an empty cell.
const NO_LABEL = ["", "null", "nan", "n/a", "#n/a", "<na>", "--", "\\n"];
const labelOf = (text) => (NO_LABEL.includes(text.trim().toLowerCase()) ? "" : text.trim());

// What the spellings of one id have in common.
const objectOf = (name = "") => labelOf(name).replace(/^(-?\d+)\.0+$/, "$1").replace(/^0+/, "").toLowerCase();

const fileName = (path) => path.split(/[\\/]/).at(-1);
const fileNames = new Set(candidates.map((c) => fileName(c.file)));

// What candidateOf needs to know an event again.
const sightingOf = ({ object_id, direction, band, file, t_start, t_stop }) => ({ object_id, direction, band, file, t_start, t_stop });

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
    [marks, rivals, elsewhere] = [Array.isArray(kept) || data.firstScan ? {} : kept, {}, []];
    for (const old of Array.isArray(kept) ? kept : []) {
      const c = candidateOf(old);
      if (!c || (c.rank in marks && likenessTo(old, c) < 0.99)) {
        elsewhere.push(old);
        continue;
      }
      marks[c.rank] = old.mark;
      if (old.rival) rivals[c.rank] = old.rival;
    }
  } catch {
    stored = false;
  }
}

function saveMarks() {
  const own = candidates.filter((c) => c.rank in marks || c.rank in rivals)
    .map((c) => ({ ...sightingOf(c), mark: markOf(c), rival: rivals[c.rank] }));
  try {
    localStorage.setItem(STORE, JSON.stringify([...own, ...elsewhere]));
  } catch {
    stored = false;
  }
}

// The user's own mark also settles a conflict.
function giveMark(c, mark) {
  marks[c.rank] = mark;
  delete rivals[c.rank];
  saveMarks();
}
