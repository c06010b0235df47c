// The table, the selected candidate and the summary.

const hasFlag = (c, word) => c.flags.split(/\s*,\s*/).includes(word);
const risingOf = (c) => hasFlag(c, "rising") && (c.direction === "dimming" ? "deepening" : "rising");
const statusOf = (c) => [c.new && "new", risingOf(c)].filter(Boolean).join(", ");
const kindOf = (c) => (hasFlag(c, "lasting") ? "lasting" : "passing");
const DERIVED = { mark: markOf, status: statusOf, depth: (c) => (c.shown.depth ? c.relative_amplitude : 0) };
const field = (c, name) => (Object.hasOwn(DERIVED, name) ? DERIVED[name](c) : c[name]);
const has = (name) => candidates.some((c) => name in c && c[name] !== "");
const probability = (p) => p.toExponential(1);
const COLUMNS = [
  { name: "rank", title: "#", format: String, hint: "The rank by score." },
  { name: "object_id", title: "Object" },
  { name: "score", title: "Score", format: (score) => score.toFixed(2), downward: true },
  has("opposite") && { name: "opposite", title: "Opposite", format: count, hint: `This is ${data.opposite}` },
  { name: "fap", title: "FAP", format: probability, hint: "The false-alarm probability, for this light curve alone." },
  { name: "t_peak", title: "Peak", format: (_, c) => c.shown.t_peak },
  // A table from an earlier release has no widths.
  has("fwhm")
    ? { name: "fwhm", title: `FWHM (${data.units.fwhm})`, format: short, hint: "The full width at half of the peak flux, if the data show it." }
    : { name: "duration", title: `Duration (${data.units.duration})`, format: short },
  { name: "direction", title: "Direction" },
  candidates.some((c) => c.shown.depth) && { name: "depth", title: "Depth", format: (_, c) => c.shown.depth, downward: true },
  candidates.some((c) => c.period) && {
    name: "period", title: `Period (${data.units.period})`,
    format: (period, c) => (period ? `${count(c.n_series)} × ${c.shown.series}` : ""),
    hint: "The number of events in the series, and their period. One mark applies to the whole series.",
  },
  has("model") && { name: "shape", title: "Shape" },
  candidates.some(statusOf) && {
    name: "status", title: "Status", hint: "Whether the event is new since the previous scan, and whether it is still growing.",
  },
  { name: "mark", title: "Mark" },
].filter(Boolean);
// The columns that a narrow list leaves out, in this order.
const DISPENSABLE = ["opposite", "shape", "t_peak", "period", "fwhm", "duration", "depth", "direction", "fap", "status"];
const collator = new Intl.Collator("en", { numeric: true });
const rowOf = new Map();
let listed = [], selected = null, sorting = { column: COLUMNS[0], sign: 1 };

// In the order of rank, what is new comes first.
const isNewFirst = () => sorting.column === COLUMNS[0] && sorting.sign > 0;

function compare(a, b) {
  if (isNewFirst() && a.new !== b.new) return a.new ? -1 : 1;
  const [p, q] = [a, b].map((c) => field(c, sorting.column.name));
  return sorting.sign * (sorting.column.format ? p - q : collator.compare(p, q)) || a.rank - b.rank;
}

const COMPARISONS = {
  "<": (a, b) => a < b, "<=": (a, b) => a <= b, ">": (a, b) => a > b, ">=": (a, b) => a >= b, "=": (a, b) => a === b,
};
const columnCalled = (word) => Object.keys(candidates[0] ?? {}).find((name) =>
  name.toLowerCase() === word?.toLowerCase() && candidates.every((c) => typeof c[name] === "number" || c[name] === null));

const isHiddenArtefact = (c) => c.doubted && !$("flagged").checked;

// Return the filter as tests: words to be found, and comparisons such as score>3.
function filterTests() {
  const terms = $("filter").value.replace(/\s*([<>]=?|=)\s*/g, "$1").split(/\s+/);
  const unknown = [];
  const tests = terms.map((term) => {
    const [, word, sign, number] = term.match(/^(\w+)([<>]=?|=)([-+]?[\d.]+(?:e[-+]?\d+)?)?$/i) ?? [];
    const name = columnCalled(word);
    if (name) return (c) => !number || (c[name] !== null && COMPARISONS[sign](c[name], +number));
    if (word && number) unknown.push(word);
    const words = (c) => [c.object_id, c.direction, c.band, c.flags, statusOf(c), c.file, c.shape, ...data.own.map((own) => c[own])];
    return (c) => words(c).join(" ").toLowerCase().includes(term.toLowerCase());
  });
  if (unknown.length) $("notice").textContent = `The event table has no column of numbers called ${unknown[0]}.`;
  return [
    ...tests,
    (c) => !isHiddenArtefact(c),
    (c) => ["all", markOf(c), c.new && "new", risingOf(c) && "rising"].includes($("show").value),
    (c) => kindOf(c) === $("kinds").value,
    (c) => ["all", c.shape].includes($("shapes").value),
  ];
}

function factsOf(c) {
  const sized = (name) => `${c.shown[name] ?? short(c[name])} ${data.units[name] ?? ""}`.trim();
  const kept = (name) => `${typeof c[name] === "number" ? +c[name].toFixed(5) : c[name]} ${data.units[name] ?? ""}`.trim();
  return [
    c.new && "new", `${c.direction}, amplitude ${sized("amplitude")}`, c.shown.depth && `depth ${c.shown.depth}`,
    c.fwhm ? `FWHM ${sized("fwhm")}` : `window ${sized("duration")}`,
    c.period && `${c.n_series > 1 ? `best of ${count(c.n_series)} events` : "one cycle"}, period ${sized("period")}`,
    c.period && c.epoch_err && `epoch ${sized("epoch")}`,
    `S/N ${short(c.snr)}`, `FAP ${probability(c.fap)}`,
    c.shown.seconds && `equivalent duration ${c.shown.seconds} s`,
    c.model && `${c.shape ? `${c.shape} fit` : `no clear shape, closest fit ${c.model}`}: t0 ${sized("t0")}`,
    c.timescale && `time scale ${sized("timescale")}`, c.impact_parameter && `u0 ${sized("impact_parameter")}`,
    !c.timescale && c.effective_timescale && `u0 × tE ${sized("effective_timescale")} (neither is measured alone)`,
    c.tail_timescale && `time scale of the tail ${sized("tail_timescale")}`,
    c.model && `reduced χ² ${short(c.reduced_chi2)}`,
    ...data.own.map((name) => c[name] !== null && `${name} ${kept(name)}`),
    c.band && `band ${c.band}`, c.flags && `flags: ${c.shown.flags}`, c.systematic && `${c.systematic} explains the event`,
    hasFlag(c, "shared") && c.n_shared &&
      `${count(c.n_shared)} other ${c.n_shared === 1 ? "star has" : "stars have"} an event at this time`,
    c.file,
  ].filter(Boolean).join(" · ");
}

// Say how many candidates are listed, and where the others are.
function showProgress() {
  const tally = (mark) => count(candidates.filter((c) => markOf(c) === mark).length);
  const open = candidates.filter((c) => !isHiddenArtefact(c));
  const apart = open.filter((c) => kindOf(c) !== $("kinds").value), fresh = apart.filter((c) => c.new).length;
  const otherKind = [...$("kinds").options].find((option) => !option.selected).textContent;
  const hidden = [
    [apart.length, `under “${otherKind}”${fresh ? ` (${count(fresh)} new)` : ""}`],
    [candidates.length - open.length, "flagged as likely artefacts"],
    [open.length - apart.length - listed.length, "hidden by your filters"],
  ].filter(([n]) => n).map(([n, where]) => `${count(n)} ${where}`);
  $("progress").textContent = [
    `Candidates listed: ${count(listed.length)}${isNewFirst() && listed.some((c) => c.new) ? ", new ones first" : ""}.`,
    hidden.length && `Not listed: ${hidden.join(", ")}.`,
    `Marks: ${tally("kept")} kept, ${tally("rejected")} rejected, ${tally("")} unmarked.`,
    !stored && "This browser cannot store marks. Export them before you close the page.",
  ].filter(Boolean).join(" ");
}

// Leave out whole columns until the list fits. A number that is cut off would be misread.
function fitColumns() {
  const table = $("candidates");
  const hide = (i, hidden) => { for (const row of [table.tHead.rows[0], ...rowOf.values()]) row.cells[i].hidden = hidden; };
  COLUMNS.forEach((_, i) => hide(i, false));
  for (const name of DISPENSABLE) {
    const i = COLUMNS.findIndex((column) => column.name === name);
    if (i >= 0 && table.offsetWidth > $("scroller").clientWidth) hide(i, true);
  }
  $("purity").hidden = COLUMNS.find((column) => column.name === "opposite")?.head.hidden ?? true;
}

function showSelected() {
  const c = selected;
  $("name").textContent = c ? `#${c.rank} ${c.object_id}` : "No candidate matches the filter";
  $("state").textContent = $("state").className = c ? markOf(c) : "";
  $("facts").textContent = c ? factsOf(c) : "";
  $("legend").replaceChildren();
  drawScores(c);
  drawTimeline(c);
  if (c) drawLegend(c);
  drawViews();
}

function drawViews() {
  $("folded").parentNode.hidden = !selected?.folded;
  drawDiagnostics(selected);
  if (!selected) return [$("whole"), $("close")].forEach(blank);
  drawView("whole", "Whole light curve", selected);
  drawView("close", "Close-up", selected);
  if (selected.folded) drawView("folded", "Folded", selected);
}

// Scroll the list alone. The page must stay where it is, with the plots in view.
function reveal(row) {
  const list = $("scroller"), box = list.getBoundingClientRect(), own = row.getBoundingClientRect();
  const top = box.top + $("candidates").tHead.offsetHeight, bottom = box.top + list.clientHeight;
  list.scrollTop += Math.min(own.top - top, 0) + Math.max(own.bottom - bottom, 0);
}

function select(c) {
  rowOf.get(selected)?.classList.remove("selected");
  if (c !== selected) zoom.whole = zoom.close = zoom.folded = [0, 1];
  selected = c ?? null;
  rowOf.get(selected)?.classList.add("selected");
  if (selected) reveal(rowOf.get(selected));
  showSelected();
}

function refresh(wanted = selected) {
  $("notice").textContent = "";
  const tests = filterTests();
  listed = candidates.filter((c) => tests.every((test) => test(c))).sort(compare);
  for (const c of listed) {
    const cell = rowOf.get(c).lastChild;
    cell.textContent = markOf(c);
    cell.className = `text ${markOf(c)}`;
  }
  $("candidates").tBodies[0].replaceChildren(...listed.map((c) => rowOf.get(c)));
  for (const column of COLUMNS) {
    const order = sorting.sign > 0 ? "ascending" : "descending";
    column.head.setAttribute("aria-sort", column === sorting.column ? order : "none");
  }
  showProgress();
  fitColumns();
  select(listed.includes(wanted) ? wanted : listed[0]);
}

const neighbour = (step) => listed[listed.indexOf(selected) + step] ?? selected;

function setMark(mark) {
  if (!selected) return;
  const next = mark ? neighbour(1) : selected;
  marks[selected.rank] = mark;
  saveMarks();
  refresh(next);
}

function buildTable() {
  for (const column of COLUMNS) {
    column.head = add($("candidates").tHead.rows[0], "th", "", column.format ? "" : "text");
    add(column.head, "button", column.title).title = column.hint ?? "";
    column.head.onclick = () => {
      sorting = { column, sign: column === sorting.column ? -sorting.sign : column.downward ? -1 : 1 };
      refresh();
    };
  }
  for (const c of candidates) {
    const row = document.createElement("tr");
    for (const { name, format } of COLUMNS) add(row, "td", (format ?? String)(field(c, name), c), format ? "" : "text");
    row.cells[1].title = c.object_id;
    row.onclick = () => select(c);
    rowOf.set(c, row);
  }
}

function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.target.matches("input, select")) {
    if (event.key === "Enter" || event.key === "Escape") event.target.blur();
    return;
  }
  const key = event.key.toLowerCase();
  const step = { arrowdown: 1, arrowright: 1, j: 1, arrowup: -1, arrowleft: -1, k: -1 }[key];
  const mark = { y: "kept", n: "rejected", u: "" }[key];
  if (step) select(neighbour(step));
  else if (mark !== undefined) event.repeat || setMark(mark); // a held key must not mark them all
  else if (key === "/") $("filter").focus();
  else return;
  event.preventDefault();
}

// ---- The summary, and the start

function buildSummary({ version, totals, reading, sections }) {
  $("reading").textContent = reading.join(" ");
  $("version").textContent = `astro_rankscan ${version}`;
  for (const [name, n] of Object.entries(totals)) {
    if (!n && name !== "events" && name !== "new") continue;
    const total = add($("totals"), "div", "", "quiet");
    add(total, "b", count(n));
    total.append(n === 1 ? name.replace(/s\b/, "") : name);
  }
  for (const { title, rows, more } of sections) {
    const card = add($("run"), "section", "", "card");
    add(card, "h2", title);
    const table = add(card, "table");
    for (const cells of rows) {
      const row = add(table, "tr");
      for (const cell of cells.filter(Boolean)) add(row, "td", cell);
    }
    if (more) add(card, "div", `and ${count(more)} more. The event table's meta lists them all.`, "quiet");
  }
}

buildSummary(data.summary);
$("vetting").style.setProperty("--header", `${document.querySelector("header").offsetHeight}px`);
$("nothing").hidden = candidates.length > 0;
$("vetting").hidden = candidates.length === 0;
if (candidates.length) {
  const flagged = data.summary.totals["likely artefacts"], held = candidates.filter((c) => c.doubted).length;
  $("aside").hidden = !held;
  $("aside").lastChild.textContent =
    `List likely artefacts too (${held < flagged ? `the best ${count(held)} of the ` : ""}${count(flagged)} flagged shared, noisy, ramp or systematic)`;
  $("flagged").checked = data.showFlagged;
  $("flagged").onchange = () => { $("flagged").blur(); refresh(); };
  $("kinds").hidden = !candidates.some((c) => kindOf(c) === "lasting");
  if (candidates.every((c) => kindOf(c) === "lasting")) $("kinds").value = "lasting";
  $("kinds").onchange = () => { $("kinds").blur(); refresh(); };
  loadMarks();
  buildTable();
  $("shapes").hidden = !has("model");
  $("show").querySelector("[value=new]").hidden = !candidates.some((c) => c.new);
  $("show").querySelector("[value=rising]").hidden = !candidates.some(risingOf);
  $("purity").textContent = `Opposite: ${data.opposite}`;
  // The list grows to hold its columns, and a scroll bar.
  $("candidates").tBodies[0].append(...rowOf.values());
  $("vetting").style.setProperty("--list", `min(max(620px, ${$("candidates").scrollWidth + 44}px), 66vw)`);
  refresh();
  $("filter").oninput = () => refresh();
  $("show").onchange = () => { $("show").blur(); refresh(); };
  $("shapes").onchange = () => { $("shapes").blur(); refresh(); };
  $("import").onclick = () => $("upload").click();
  $("upload").onchange = async () => {
    const notices = [];
    for (const file of $("upload").files) notices.push(importMarks(await file.text()));
    $("upload").value = "";
    refresh();
    $("notice").textContent = notices.join(" ");
  };
  for (const name of ["whole", "close", "folded"]) allowZoom(name, drawViews);
  $("export").onclick = exportMarks;
  for (const button of document.querySelectorAll("[data-mark]")) button.onclick = () => setMark(button.dataset.mark);
  for (const button of document.querySelectorAll("[data-step]")) button.onclick = () => select(neighbour(+button.dataset.step));
  document.addEventListener("keydown", onKey);
  window.addEventListener("resize", () => { fitColumns(); showSelected(); });
  // Another tab of the same report must not undo this one's marks.
  window.addEventListener("storage", () => { loadMarks(); refresh(); });
}
