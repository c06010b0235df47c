// Join the parts: what is listed and selected, and what the keys and buttons do.

let listed = [], selected = null;

const SHOWN = { all: () => true, ...WORDS, conflicts: inConflict, rising: risingOf };
const inMenus = (c) => ["all", c.shape].includes($("shapes").value) && SHOWN[$("show").value](c);

function select(c = null) {
  rowOf.get(selected)?.classList.remove("selected");
  if (c !== selected) {
    for (const name of VIEWS) zoom[name] = [0, 1];
    $("plots").scrollTop = 0; // where the reasons to doubt it are
  }
  selected = c;
  rowOf.get(c)?.classList.add("selected");
  if (c) reveal(rowOf.get(c));
  showDetail(c);
  drawTimeline(c);
  savePlace(c);
}

function refresh(wanted = selected, notices = []) {
  const filter = readFilter($("filter").value), conflicts = candidates.filter(inConflict).length;
  listed = candidates.filter((c) => LISTS[$("kinds").value].holds(c) && inMenus(c) && filter.passes(c)).sort(compare);
  $("notice").textContent = [...notices, ...filter.problems].join(" ");
  $("settle").textContent = `List ${counted(conflicts, "conflict")}`;
  $("settle").hidden = !conflicts || $("show").value === "conflicts";
  showElsewhere(listed, filter, inMenus, goTo);
  showProgress(listed);
  showRows(listed);
  select(listed.includes(wanted) ? wanted : listed[0]);
}

function goTo(controls) {
  setControls(controls);
  refresh();
}

const neighbour = (step) => listed[listed.indexOf(selected) + step] ?? selected;

function setMark(mark) {
  if (!selected) return;
  giveMark(selected, mark);
  refresh(mark ? neighbour(1) : selected);
}

function redraw() {
  fitColumns();
  select(selected);
}

// Give the list most of the screen, or all of a narrow one.
function widenList(wide) {
  $("vetting").classList.toggle("wide", wide);
  $("widen").setAttribute("aria-pressed", wide);
  redraw();
}

function choose(c) {
  select(c);
  if (!$("detail").offsetWidth) widenList(false);
}

function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey || document.querySelector("dialog[open]")) return;
  if (event.target.matches("input")) {
    if (event.key === "Enter" || event.key === "Escape") event.target.blur();
    return;
  }
  // A closed menu would take "n" for "New", and an arrow for its next choice. Space or Enter opens it.
  if (event.target.matches("select") && /^(\S|Arrow.*|Page.*|Home|End)$/.test(event.key)) {
    event.preventDefault();
    event.target.blur();
  }
  const key = event.key.toLowerCase();
  const step = { arrowdown: 1, arrowright: 1, j: 1, arrowup: -1, arrowleft: -1, k: -1 }[key];
  const mark = { y: "kept", n: "rejected", u: "" }[key];
  if (step) select(neighbour(step));
  else if (mark !== undefined) event.repeat || setMark(mark); // a held key must not mark them all
  else if (key === "?") $("help").showModal();
  else if (key === "/") {
    if (!$("filter").offsetWidth) widenList(true);
    $("filter").focus();
  } else return;
  event.preventDefault();
}

async function importFiles() {
  const notices = [];
  for (const file of $("upload").files) notices.push(importMarks(await textOf(file), file.name));
  $("upload").value = "";
  refresh(selected, notices);
}

function buildMenus() {
  const addOption = (id, value, text) => { add($(id), "option", text).value = value; };
  const filled = Object.entries(LISTS).map(([name, list]) => [name, list.title, candidates.filter(list.holds).length]).filter(([, , n]) => n);
  for (const [name, title, n] of filled) addOption("kinds", name, `${title} (${count(n)})`);
  $("kinds").hidden = filled.length === 2 && filled[0][0] === "passing"; // it and "all" are the same
  for (const shape of new Set([...candidates, ...absent].map((c) => c.shape).sort().reverse())) addOption("shapes", shape, shape || "No clear shape");
  $("shapes").hidden = !has("model");
  if (candidates.some((c) => c.new)) addOption("show", "new", "New");
  if (candidates.some(risingOf)) addOption("show", "rising", "Still growing");
}

function startVetting() {
  loadMarks();
  buildMenus();
  buildTable(refresh, choose);
  showHoldings();
  refresh(restorePlace());
  $("filter").oninput = () => refresh();
  for (const id of ["kinds", "show", "shapes"]) $(id).onchange = () => refresh();
  $("settle").onclick = () => goTo({ filter: "", kinds: "all", show: "conflicts", shapes: "all" });
  $("widen").onclick = () => widenList(!$("vetting").classList.contains("wide"));
  $("import").onclick = () => $("upload").click();
  $("upload").onchange = importFiles;
  $("export").onclick = exportMarks;
  for (const name of VIEWS) allowZoom(name, () => drawPlots(selected));
  for (const button of document.querySelectorAll("[data-mark]")) button.onclick = () => setMark(button.dataset.mark);
  for (const button of document.querySelectorAll("[data-step]")) button.onclick = () => select(neighbour(+button.dataset.step));
  document.addEventListener("keydown", onKey);
  window.addEventListener("resize", redraw);
  // Another tab of the same report must not undo this one's marks.
  window.addEventListener("storage", () => { loadMarks(); refresh(); });
}

buildSummary(data.summary);
buildHelp();
$("open-run").onclick = () => { $("run").showModal(); drawScores(selected); };
$("open-help").onclick = () => $("help").showModal();
$("nothing").hidden = candidates.length > 0;
$("vetting").hidden = $("widen").hidden = candidates.length === 0;
if (candidates.length) startVetting();
