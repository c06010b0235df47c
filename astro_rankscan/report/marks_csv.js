// Export marks as CSV, and import them by the rules of read_marks.

const NEEDED_COLUMNS = ["object_id", "mark", "t_start", "t_stop", "direction"];
const MARKS = ["kept", "rejected", "disputed"];

function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  // A spreadsheet would run text that starts like a formula; an apostrophe keeps it text.
  const risky = /^\s*[=+\-@]|^['\t\r]/.test(value) && !/^-\d+$/.test(value);
  return `"${risky ? "'" : ""}${value.replaceAll('"', '""')}"`;
}

function exportMarks() {
  const names = ["rank", "row", "object_id", "mark", "t_start", "t_stop", "t_peak", "duration",
    "direction", "amplitude", "snr", "fap", "score", "band", "flags", "file", "shape", ...data.own];
  const header = names.map((name) => (/^\w+$/.test(name) ? name : csvCell(name)));
  const rows = candidates.map((c) => names.map((name) => csvCell(name === "mark" ? markOf(c) : c[name])));
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([header, ...rows].map((cells) => `${cells.join(",")}\r\n`), { type: "text/csv" }));
  link.download = "marks.csv";
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

// A spreadsheet's "Unicode text" is UTF-16.
async function textOf(file) {
  const raw = new Uint8Array(await file.arrayBuffer());
  return new TextDecoder({ 0xff: "utf-16le", 0xfe: "utf-16be" }[raw[0]] ?? "utf-8").decode(raw);
}

// Return the names of the columns, and the rows.
function readCsv(text) {
  const separator = text.match(/[,;\t]/)?.[0] ?? ",";
  const cell = new RegExp(`(?:"((?:[^"]|"")*)"|([^${separator}\\r\\n]*))(${separator}|\\r\\n?|\\n|$)`, "g"), rows = [[]];
  for (const [, quoted, plain, end] of text.matchAll(cell)) {
    rows.at(-1).push((quoted?.replaceAll('""', '"') ?? plain).trim().replace(/^'/, ""));
    if (end !== separator) rows.push([]);
  }
  const [names, ...body] = rows;
  return [names, body.map((row) => Object.fromEntries(names.map((name, i) => [name, row[i] ?? ""])))];
}

// Fill in the candidates that have no mark here, note the conflicts, and return what to tell the user.
function importMarks(text, file) {
  const [names, rows] = readCsv(text), missing = NEEDED_COLUMNS.find((name) => !names.includes(name));
  if (missing) return `${file} has no column “${missing}”. Choose a file that was saved with Export CSV.`;
  const tally = { added: 0, differ: 0, lost: 0 }, unknown = [];
  for (const row of rows.filter((row) => labelOf(row.mark))) {
    const mark = row.mark.toLowerCase();
    const [t_start, t_stop] = [row.t_start, row.t_stop].map((t) => Number(t.replace(",", ".")));
    const c = candidateOf({ band: "", file: "", ...row, t_start, t_stop });
    if (!MARKS.includes(mark)) unknown.push(row.mark);
    else if (!c) tally.lost++;
    else if (!markOf(c)) [marks[c.rank], tally.added] = [mark, tally.added + 1];
    else if (markOf(c) !== mark) [rivals[c.rank], tally.differ] = [{ mark, file }, tally.differ + 1];
  }
  saveMarks();
  const words = [...new Set(unknown)].slice(0, 5).map((word) => `“${word}”`).join(", ");
  return [
    `Marks imported: ${tally.added}.`,
    tally.differ && `Marks that differ from yours: ${tally.differ}.`,
    tally.lost && `Marks for events that are not on this page: ${tally.lost}.`,
    words && `Marks that are not understood: ${unknown.length} (${words}). A mark must be kept, rejected or empty.`,
  ].filter(Boolean).join(" ");
}
