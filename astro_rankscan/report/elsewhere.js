// What the list does not show: candidates in the other lists, and events that are not on the page.

const MOST_NAMES = 3;
const absent = indexed.filter((c) => !c.held);
const nAbsent = data.summary.totals.events - candidates.reduce((sum, c) => sum + c.n_series, 0);

// Say how many of the scan's events the page holds.
function showHoldings() {
  const { events, "likely artefacts": flagged } = data.summary.totals;
  const held = Math.max(...[candidates, indexed.filter((c) => c.held)].map((own) => own.filter(isArtefact).length));
  $("holdings").hidden = !nAbsent;
  $("holdings").textContent = `This page holds ${count(events - nAbsent)} of the scan's ${count(events)} events` +
    (held && held < flagged ? `, with the best ${count(held)} of the ${count(flagged)} flagged as likely artefacts.` : ".");
}

// Say how many candidates are listed, where the others are, and how many have marks.
function showProgress(listed) {
  const tally = (mark) => count(candidates.filter((c) => markOf(c) === mark).length);
  const apart = candidates.filter((c) => !LISTS[$("kinds").value].holds(c));
  const hidden = Object.entries(LISTS).map(([name, { title }]) => {
    const own = apart.filter((c) => homeOf(c) === name), fresh = own.filter((c) => c.new).length;
    return [own.length, name === "artefacts" ? "flagged as likely artefacts" : `under “${title}”${fresh ? ` (${count(fresh)} new)` : ""}`];
  });
  hidden.push([candidates.length - apart.length - listed.length, "hidden by your filters"]);
  const places = hidden.filter(([n]) => n).map(([n, where]) => `${count(n)} ${where}`);
  $("progress").textContent = [
    `Candidates listed: ${count(listed.length)}${isNewFirst() && listed.some((c) => c.new) ? ", new ones first" : ""}.`,
    places.length && `Not listed: ${places.join(", ")}.`,
    `Marks: ${tally("kept")} kept, ${tally("rejected")} rejected, ${tally("")} unmarked.`,
    !stored && "This browser cannot store marks. Export them before you close the page.",
  ].filter(Boolean).join(" ");
}

// Say which events that are not on the page pass a test, which needs these columns.
function absentMatches(passes, columns) {
  const lacking = columns.find((name) => !(name in data.index)), unsearched = nAbsent - absent.length;
  if (lacking) return `Not on this page: ${counted(nAbsent, "event")}, which cannot be filtered by ${lacking} here.`;
  const found = absent.filter(passes), names = [...new Set(found.map((c) => c.object_id))];
  const more = names.length > MOST_NAMES ? ` and ${counted(names.length - MOST_NAMES, "other object")}` : "";
  return [
    found.length && `Not on this page: ${counted(found.length, "matching event")}, of ${names.slice(0, MOST_NAMES).join(", ")}${more}.`,
    unsearched && `The scan's ${counted(unsearched, "weaker event")} cannot be searched here.`,
  ].filter(Boolean).join(" ");
}

// Say where else a search has matches. `inMenus` is the test of the menus, and `go` sets them.
function showElsewhere(listed, filter, inMenus, go) {
  const box = $("elsewhere"), shown = new Set(listed), passes = (c) => filter.passes(c) && inMenus(c);
  const offer = (text, found, menus) => {
    if (found.length) add(box, "button", `${count(found.length)} ${text}`).onclick = () => go(menus);
  };
  box.replaceChildren();
  const searching = !filter.isEmpty || $("shapes").value !== "all" || ["new", "rising"].includes($("show").value);
  if (!searching && listed.length) return;
  const others = candidates.filter((c) => !shown.has(c) && filter.passes(c));
  for (const [name, { title }] of Object.entries(LISTS)) {
    offer(`under “${title}”`, others.filter((c) => inMenus(c) && homeOf(c) === name), { kinds: name });
  }
  if (!filter.isEmpty) offer("hidden by the menus", others.filter((c) => !inMenus(c)), { kinds: "all", show: "all", shapes: "all" });
  if (box.hasChildNodes()) box.prepend(listed.length ? "Also matching: " : "Matching: ");
  const beyond = searching && nAbsent && absentMatches(passes, filter.columns);
  if (beyond) for (const text of [beyond, "A larger --report-top or --top brings more."]) add(box, "div", text);
  if (searching && !listed.length && !box.hasChildNodes()) add(box, "div", "No candidate of the whole scan matches.");
}
