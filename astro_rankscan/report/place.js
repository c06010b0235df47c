// Keep the user's place through a reload of the same page in the same tab.

const PLACE = `rankscan-place-${data.scan}-${candidates.length}-${data.showFlagged}`;
const CONTROLS = ["filter", "kinds", "show", "shapes"];

function savePlace(c) {
  const controls = Object.fromEntries(CONTROLS.map((id) => [id, $(id).value]));
  try {
    sessionStorage.setItem(PLACE, JSON.stringify({ controls, column: sorting.column.name, sign: sorting.sign, row: c?.row }));
  } catch {
    // The page works without it.
  }
}

function setControls(values) {
  for (const [id, value] of Object.entries(values)) {
    if (id === "filter" || [...$(id).options].some((option) => option.value === value)) $(id).value = value;
  }
}

// Set the controls and the order as they were, and return the candidate that was selected.
function restorePlace() {
  try {
    const { controls, column, sign, row } = JSON.parse(sessionStorage.getItem(PLACE));
    setControls(controls);
    sorting = { column: COLUMNS.find(({ name }) => name === column) ?? COLUMNS[0], sign };
    return candidates.find((c) => c.row === row);
  } catch {
    return undefined; // nothing is stored, or nothing can be
  }
}
