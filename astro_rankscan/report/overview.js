// The run as a whole: its totals, its details, and the scores and times of its events.

const SCORE_BINS = 30;
const [scoreValues, scoreCounts] = data.summary.scores; // in ascending order
const scoresAreLog = scoreValues[0] > 0 && 20 * scoreValues[0] < scoreValues.at(-1);
const scoreHeight = (score) => (scoresAreLog ? Math.log10(score) : score);
const scoreTicks = scoresAreLog ? logTicks : linearTicks;

function addSection({ title, rows, count: total = rows.length }) {
  if (!total) return;
  const section = add($("sections"), "section");
  add(section, "h3", title);
  const table = add(section, "table");
  for (const cells of rows) addRow(table, cells.filter(Boolean));
  if (total > rows.length) add(section, "div", `and ${count(total - rows.length)} more. The event table's meta lists them all.`, "quiet");
}

function buildSummary({ version, totals, reading, sections, spells }) {
  $("reading").textContent = `${reading.join(" ")} Scanned with astro_rankscan ${version}.`;
  for (const [name, n] of Object.entries(totals)) {
    if (n === null || (!n && name !== "events" && name !== "new")) continue;
    for (const place of [$("totals"), $("all-totals")]) {
      const total = add(place, "span", "", "quiet");
      add(total, "b", count(n));
      total.append(` ${n === 1 ? name.replace(/s\b/, "") : name}`);
    }
  }
  addSection({
    title: "Times of shared events, when too many stars changed together",
    rows: spells.slice(0, 50).map(([start, stop, n, field]) =>
      [`${start.toFixed(3)} to ${stop.toFixed(3)}`, counted(n, "event"), field && `field ${field}`]),
    count: spells.length,
  });
  sections.forEach(addSection);
}

function drawScores(c) {
  $("scores").closest("figure").hidden = !scoreValues.length;
  if (!scoreValues.length) return;
  const x = padded([scoreValues[0], scoreValues.at(-1)].map(scoreHeight)), counts = Array(SCORE_BINS).fill(0);
  const binOf = (score) => Math.floor(SCORE_BINS * (scoreHeight(score) - x[0]) / (x[1] - x[0]));
  scoreValues.forEach((score, i) => { counts[binOf(score)] += scoreCounts[i]; });
  // Counts are logarithmic, or the few best candidates would not show beside the many weak ones.
  const y = [-0.3, Math.log10(Math.max(...counts, 4)) + 0.15], own = c && binOf(+c.score.toFixed(2));
  const { pen, px, py } = axes($("scores"), { x, y, xLabel: "Score", yLabel: "Events", xTicks: scoreTicks, yTicks: logTicks });
  counts.forEach((n, i) => {
    if (!n) return;
    const v = py((Math.log10(n) - y[0]) / (y[1] - y[0]));
    pen.fillStyle = i === own ? "#e69f00" : "#8fb4cf";
    pen.fillRect(px(i / SCORE_BINS) + 1, v, px(1 / SCORE_BINS) - px(0) - 1, py(0) - v);
  });
}

const timeline = indexed.map((c) => ({ time: c.t_peak, height: scoreHeight(Math.max(c.score, 0.01)), band: +isArtefact(c) }));

function drawTimeline(c) {
  const x = padded(timeline.map(({ time }) => time)), y = padded(timeline.map(({ height }) => height));
  $("timeline-title").textContent = indexed.length < data.summary.totals.events ? `The best ${count(indexed.length)} events` : "All events";
  $("timeline-note").hidden = !timeline.some(({ band }) => band);
  const { pen, px, py } = axes($("timeline"), { x, y, xLabel: data.timeLabel, yLabel: "Score", yTicks: scoreTicks });
  const u = (t) => px((t - x[0]) / (x[1] - x[0])), v = (h) => py((h - y[0]) / (y[1] - y[0]));
  pen.fillStyle = "#fbe3d5";
  for (const [start, stop] of data.summary.spells) pen.fillRect(u(start) - 1, py(0), u(stop) - u(start) + 2, py(1) - py(0));
  pen.globalAlpha = 0.7;
  for (const { time, height, band } of timeline) marker(pen, band, u(time), v(height), timeline.length > 500 ? 1.3 : 2);
  pen.globalAlpha = 1;
  if (!c) return;
  pen.strokeStyle = "#e69f00";
  pen.lineWidth = 2;
  pen.beginPath();
  pen.arc(u(c.t_peak), v(scoreHeight(c.score)), 5, 0, 2 * Math.PI);
  pen.stroke();
}
