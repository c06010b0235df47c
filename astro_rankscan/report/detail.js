// The selected candidate: its name, its numbers, the reasons to doubt it, and its plots.

function factsOf(c) {
  const sized = (name) => `${c.shown[name] ?? short(c[name])} ${data.units[name] ?? ""}`.trim();
  const kept = (name) => `${typeof c[name] === "number" ? +c[name].toFixed(5) : c[name]} ${data.units[name] ?? ""}`.trim();
  return [
    c.new && "new", `${c.direction}, amplitude ${sized("amplitude")}`, c.shown.depth && `depth ${c.shown.depth}`,
    `peak ${c.shown.t_peak}`, c.fwhm && `FWHM ${sized("fwhm")}`, `duration ${sized("duration")}`,
    c.period && `${c.n_series > 1 ? `best of ${count(c.n_series)} events` : "one cycle"}, period ${sized("period")}`,
    c.period && c.epoch_err && `epoch ${sized("epoch")}`,
    `score ${c.score.toFixed(2)}`, "opposite" in c && `opposite ${count(c.opposite)}`,
    `S/N ${short(c.snr)}`, `FAP ${probability(c.fap)}`,
    c.shown.seconds && `equivalent duration ${c.shown.seconds} s`,
    c.model && `${c.shape ? `${c.shape} fit` : `no clear shape, closest fit ${c.model}`}: t0 ${sized("t0")}`,
    c.timescale && `time scale ${sized("timescale")}`, c.impact_parameter && `u0 ${sized("impact_parameter")}`,
    !c.timescale && c.effective_timescale && `u0 × tE ${sized("effective_timescale")} (neither is measured alone)`,
    c.tail_timescale && `time scale of the tail ${sized("tail_timescale")}`,
    c.model && `reduced χ² ${short(c.reduced_chi2)}`,
    ...data.own.map((name) => c[name] !== null && `${name} ${kept(name)}`),
    c.band && `band ${c.band}`, c.file,
  ].filter(Boolean);
}

// Each fact is a block, so that no line ends between a name and its number.
function showFacts(c) {
  $("facts").replaceChildren();
  factsOf(c).forEach((fact, i) => {
    if (i) $("facts").append(" · ");
    add($("facts"), "span", fact);
  });
}

// The flags that set an event aside have a sentence each. The others have their meanings.
function showFlags(c) {
  for (const id of ["reasons", "flags"]) $(id).replaceChildren();
  for (const reason of c.shown.reasons) add($("reasons"), "div", reason);
  if (hasFlag(c, "shared") && c.n_shared) add($("reasons"), "div", `Other stars with an event at this time: ${count(c.n_shared)}.`);
  for (const flag of flagsOf(c).filter((word) => !data.asideFlags.includes(word))) {
    const word = shownFlag(c, flag), meaning = lookUp(FLAG_MEANINGS, word), item = add($("flags"), "span");
    add(item, "b", word);
    item.append(meaning ? `: ${meaning} ` : " ");
  }
}

function conflictOf(c) {
  if (!inConflict(c)) return "";
  const rival = rivals[c.rank];
  const sides = rival ? `The mark here is “${markOf(c)}”, but ${rival.file} has “${rival.mark}”.` : "Earlier marks of this event disagree.";
  return `${sides} Keep or reject it to settle this.`;
}

function showDetail(c) {
  $("name").textContent = c ? `#${c.rank} ${c.object_id}` : "No candidate is listed";
  $("state").textContent = c ? markOf(c) : "";
  $("state").dataset.is = c ? markOf(c) : "";
  $("doubt").hidden = !c || !isArtefact(c);
  $("conflict").textContent = c ? conflictOf(c) : "";
  $("plots").hidden = !c;
  for (const button of document.querySelectorAll("#heading button")) button.disabled = !c;
  if (!c) return;
  $("folded").closest("figure").hidden = !c.folded;
  showFacts(c);
  showFlags(c);
  drawLegend(c);
  buildLanes(c);
  drawPlots(c);
}

function drawPlots(c) {
  const views = VIEWS.filter((name) => c[name]);
  // A caption that wraps takes room from all plots, so all are written before any is drawn.
  for (const name of views) writeCaption(name, c);
  for (const name of views) drawView(name, c);
  drawLanes(c);
}
