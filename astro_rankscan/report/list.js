// The table of candidates: its columns, its order and its rows.

const COLUMNS = [
  { name: "rank", title: "#", format: String, hint: "The rank by score." },
  { name: "object_id", title: "Object" },
  { name: "score", title: "Score", format: (score) => score.toFixed(2), downward: true, hint: NUMBER_MEANINGS.Score },
  { name: "direction", title: "±", value: (c) => (isDip(c) ? "▼" : "▲"), hint: "▲ is a brightening, and ▼ a dip." },
  has("opposite") && { name: "opposite", title: "Opposite", format: count, hint: NUMBER_MEANINGS.Opposite },
  { name: "fap", title: "FAP", format: probability, hint: NUMBER_MEANINGS.FAP },
  { name: "t_peak", title: "Peak", format: (_, c) => c.shown.t_peak },
  // A table from an earlier release has no widths.
  has("fwhm")
    ? { name: "fwhm", title: `FWHM (${data.units.fwhm})`, format: short, hint: NUMBER_MEANINGS.FWHM }
    : { name: "duration", title: `Duration (${data.units.duration})`, format: short, hint: NUMBER_MEANINGS.Duration },
  candidates.some((c) => c.shown.depth) && {
    name: "depth", title: "Depth", value: depthOf, format: (_, c) => c.shown.depth, downward: true, hint: NUMBER_MEANINGS.Depth,
  },
  candidates.some((c) => c.period) && {
    name: "period", title: `Period (${data.units.period})`, hint: NUMBER_MEANINGS.Period,
    format: (period, c) => (period ? `${count(c.n_series)} × ${c.shown.series}` : ""),
  },
  has("model") && { name: "shape", title: "Shape" },
  candidates.some(statusOf) && { name: "status", title: "Status", value: statusOf, hint: NUMBER_MEANINGS.Status },
  candidates.some(isArtefact) && {
    name: "artefact", title: "Artefact", value: (c) => doubtsOf(c).join(", "), hint: "The flags that set the event aside.",
  },
  { name: "mark", title: "Mark", value: markOf },
].filter(Boolean);
// The columns that a narrow list leaves out, in this order.
const DISPENSABLE = ["opposite", "t_peak", "fap", "period", "depth", "fwhm", "duration", "shape", "status", "artefact", "direction"];
const collator = new Intl.Collator("en", { numeric: true });
const rowOf = new Map();
let sorting = { column: COLUMNS[0], sign: 1 };

const valueIn = (column, c) => (column.value ? column.value(c) : c[column.name]);
// In the order of rank, what is new comes first.
const isNewFirst = () => sorting.column === COLUMNS[0] && sorting.sign > 0;

function compare(a, b) {
  if (isNewFirst() && a.new !== b.new) return a.new ? -1 : 1;
  const [p, q] = [a, b].map((c) => valueIn(sorting.column, c));
  return sorting.sign * (sorting.column.format ? p - q : collator.compare(p, q)) || a.rank - b.rank;
}

function buildTable(onSort, onChoice) {
  for (const column of COLUMNS) {
    column.head = add($("candidates").tHead.rows[0], "th", "", column.format ? "" : "text");
    add(column.head, "button", column.title).title = column.hint ?? "";
    column.head.onclick = () => {
      sorting = { column, sign: column === sorting.column ? -sorting.sign : column.downward ? -1 : 1 };
      onSort();
    };
  }
  for (const c of candidates) {
    const row = document.createElement("tr");
    for (const column of COLUMNS) {
      add(row, "td", (column.format ?? String)(valueIn(column, c), c), column.format ? "" : `text ${column.name}`);
    }
    row.classList.toggle("artefact", isArtefact(c));
    row.cells[1].title = isArtefact(c) ? `${c.object_id}, a likely artefact` : c.object_id;
    row.onclick = () => onChoice(c);
    rowOf.set(c, row);
  }
}

function showRows(listed) {
  for (const c of listed) {
    const cell = rowOf.get(c).lastChild;
    cell.textContent = cell.dataset.is = markOf(c);
    cell.classList.toggle("conflict", inConflict(c));
  }
  $("candidates").tBodies[0].replaceChildren(...listed.map((c) => rowOf.get(c)));
  for (const column of COLUMNS) {
    const order = sorting.sign > 0 ? "ascending" : "descending";
    column.head.setAttribute("aria-sort", column === sorting.column ? order : "none");
  }
  fitColumns();
}

// Leave out whole columns until the list fits. A number that is cut off would be misread.
function fitColumns() {
  const table = $("candidates"), rows = [...table.tBodies[0].rows];
  const hide = (i, hidden) => { for (const row of table.rows) row.cells[i].hidden = hidden; };
  const places = DISPENSABLE.map((name) => COLUMNS.findIndex((column) => column.name === name)).filter((i) => i >= 0);
  // A column that is blank is left out, and the one that sorts the list goes last.
  const worth = (i) => (COLUMNS[i] === sorting.column ? 2 : +rows.some((row) => row.cells[i].textContent));
  // Measure once, with every column at its narrowest. A layout for each column would slow every key.
  for (const i of places) hide(i, false);
  table.style.width = 0;
  const widths = COLUMNS.map(({ head }) => head.getBoundingClientRect().width);
  let room = $("scroller").clientWidth - table.offsetWidth + places.reduce((sum, i) => sum + widths[i], 0);
  table.style.width = "";
  for (const i of places.sort((a, b) => worth(a) - worth(b)).reverse()) {
    if (worth(i) && widths[i] <= room) room -= widths[i];
    else hide(i, true);
  }
}

// Scroll the list alone, and nothing around it.
function reveal(row) {
  const list = $("scroller"), box = list.getBoundingClientRect(), own = row.getBoundingClientRect();
  const top = box.top + $("candidates").tHead.offsetHeight, bottom = box.top + list.clientHeight;
  list.scrollTop += Math.min(own.top - top, 0) + Math.max(own.bottom - bottom, 0);
}
