// The plots.

const OKABE_ITO = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#f0e442"];
const INK = "#1d2733", QUIET = "#5b6776", MODEL = "#7b2fbe", PROFILE = "#4d9221", SHADE = "rgba(230, 159, 0, 0.2)";
const FONT = "11px system-ui, sans-serif";
const TOP = 65535; // this and 0 stand for values beyond the axis
const colour = (band) => OKABE_ITO[band % OKABE_ITO.length];

const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));

function fractions(text) {
  const raw = bytes(text);
  return Array.from({ length: raw.length / 2 }, (_, i) => (raw[2 * i] + 256 * raw[2 * i + 1]) / TOP);
}

const unpack = (packed) => ({ x: fractions(packed.x), y: fractions(packed.y), band: bytes(packed.band) });

function blank(canvas) {
  const ratio = window.devicePixelRatio || 1;
  canvas.width = canvas.clientWidth * ratio;
  canvas.height = canvas.clientHeight * ratio;
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.font = FONT;
  return pen;
}

function line(pen, style, ...path) {
  pen.strokeStyle = style;
  pen.beginPath();
  for (const [x, y] of path) pen.lineTo(x, y);
  pen.stroke();
}

// Draw a packed line, and lift the pen wherever it is off the scale.
function brokenLine(pen, style, { x, y }, px, py) {
  const heights = fractions(y);
  pen.strokeStyle = style;
  pen.beginPath();
  let down = false;
  fractions(x).forEach((f, i) => {
    const onScale = heights[i] > 0 && heights[i] < 1;
    if (onScale && down) pen.lineTo(px(f), py(heights[i]));
    else pen.moveTo(px(f), py(heights[i]));
    down = onScale;
  });
  pen.stroke();
}

// Once the colours run out, the shape tells bands apart.
function marker(pen, band, x, y, radius) {
  const shape = Math.floor(band / OKABE_ITO.length) % 3;
  pen.fillStyle = colour(band);
  pen.beginPath();
  if (shape === 0) pen.arc(x, y, radius, 0, 2 * Math.PI);
  else if (shape === 1) pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
  else for (const [u, v] of [[0, 1], [1, 0], [0, -1], [-1, 0]]) pen.lineTo(x + 1.4 * u * radius, y + 1.4 * v * radius);
  pen.fill();
}

// An open triangle that points to fainter.
function limitMarker(pen, band, x, y, radius) {
  const r = 1.4 * radius + 0.6;
  line(pen, colour(band), [x - r, y - r], [x + r, y - r], [x, y + r], [x - r, y - r]);
}

// Each kind of ticks returns [value, label] pairs.
function linearTicks([low, high], most) {
  const rough = (high - low) / Math.max(most, 3), power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const place = Math.floor(Math.log10(step) + 1e-9);
  const lead = Math.floor(Math.log10(Math.max(Math.abs(low), Math.abs(high))));
  const label = (x) => lead < -4 || (lead > 6 && place > 2)
    ? x.toExponential(Math.min(Math.max(lead - place, 0), 20))
    : x.toFixed(Math.max(-place, 0));
  const first = Math.ceil(low / step), length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, i) => [(first + i) * step, label((first + i) * step)]);
}

function logTicks([low, high], most) {
  const factors = 3 * (high - low) <= most + 1 ? [1, 2, 5] : [1], ticks = [];
  for (let power = Math.floor(low); power <= high; power++) {
    for (const factor of factors) ticks.push([power + Math.log10(factor), short(factor * 10 ** power)]);
  }
  return ticks.filter(([at]) => at >= low && at <= high);
}

// Draw the axes, and return maps from fractions of each range to pixels.
function axes(canvas, { x, y, xLabel, yLabel, title, note = "", flip = false, xTicks = linearTicks, yTicks = linearTicks }) {
  const pen = blank(canvas);
  const top = 20, bottom = canvas.clientHeight - 34, right = canvas.clientWidth - 8;
  const rows = yTicks(y, (bottom - top) / 22);
  const left = Math.max(62, 28 + Math.max(...rows.map(([, text]) => pen.measureText(text).width)));
  const px = (f) => left + f * (right - left);
  const py = (f) => (flip ? top + f * (bottom - top) : bottom - f * (bottom - top));
  const write = (text, u, v, align) => { pen.textAlign = align; pen.fillText(text, u, v); };
  pen.fillStyle = QUIET;
  pen.textBaseline = "middle";
  for (const [value, text] of rows) {
    const v = Math.round(py((value - y[0]) / (y[1] - y[0]))) + 0.5;
    line(pen, "#edf0f3", [left, v], [right, v]);
    line(pen, QUIET, [left - 4, v], [left, v]);
    write(text, left - 7, v, "right");
  }
  for (const [value, text] of xTicks(x, (right - left) / 75)) {
    const u = Math.round(px((value - x[0]) / (x[1] - x[0]))) + 0.5;
    line(pen, QUIET, [u, bottom], [u, bottom + 4]);
    if (u + pen.measureText(text).width / 2 < canvas.clientWidth) write(text, u, bottom + 12, "center");
  }
  pen.strokeStyle = "#aab4bf";
  pen.strokeRect(Math.round(left) + 0.5, top + 0.5, Math.round(right - left), bottom - top);
  const noteWidth = pen.measureText(note).width;
  pen.fillStyle = INK;
  write(xLabel, px(0.5), bottom + 27, "center");
  pen.save();
  pen.rotate(-Math.PI / 2);
  pen.fillText(yLabel, -py(0.5), 9, bottom + top);
  pen.restore();
  pen.font = `600 ${FONT}`;
  write(title, left, 10, "left");
  const room = right - left - pen.measureText(title).width - 10;
  pen.font = FONT;
  pen.fillStyle = QUIET;
  if (noteWidth <= room) write(note, right, 10, "right");
  pen.beginPath();
  pen.rect(left, top, right - left, bottom - top);
  pen.clip();
  return { pen, px, py };
}

// What part of each plot's time range is shown, and how its pixels map to that range.
const zoom = { whole: [0, 1], close: [0, 1], folded: [0, 1] }, fractionAt = {};

function drawView(name, title, c) {
  const view = c[name], points = unpack(view.points), [first, last] = zoom[name];
  const seen = points.y.filter((_, i) => points.x[i] >= first && points.x[i] <= last), n = seen.length;
  const zoomed = last - first < 1, [low, high] = zoomed && n > 1 ? padded(seen) : [0, 1];
  const folded = name === "folded", half = (c.t_stop - c.t_start) / c.period / 2;
  const between = ([a, b], f) => a + f * (b - a);
  const frame = axes($(name), {
    x: zoom[name].map((f) => between(view.x, f)), y: [low, high].map((f) => between(view.y, f)),
    xLabel: folded ? "Phase" : data.timeLabel, yLabel: c.valueLabel, flip: c.magnitudes, title,
    note: zoomed ? "zoomed: double-click to reset" : n < view.n ? `${count(n)} of ${count(view.n)} points drawn` : `${count(n)} points`,
  });
  const { pen } = frame;
  const px = (f) => frame.px((f - first) / (last - first)), py = (f) => frame.py((f - low) / (high - low));
  fractionAt[name] = (u) => between(zoom[name], (u - frame.px(0)) / (frame.px(1) - frame.px(0)));
  const [from, to] = (folded ? [-half, half] : [c.t_start, c.t_stop]).map((t) => px((t - view.x[0]) / (view.x[1] - view.x[0])));
  pen.fillStyle = SHADE;
  pen.fillRect(from - 3, py(low), to - from + 6, py(high) - py(low));

  // A baseline that swings many times goes under the points, which it would hide.
  for (const piece of view.baseline) if (!piece.calm) brokenLine(pen, QUIET, piece, px, py);
  const errors = view.errors && (name === "close" || zoomed) ? fractions(view.errors) : [];
  const limits = view.limits ? bytes(view.limits) : [];
  pen.globalAlpha = 0.35;
  errors.forEach((error, i) => {
    if (limits[i]) return;
    const u = px(points.x[i]), y = points.y[i];
    line(pen, colour(c.bands[points.band[i]]), [u, py(y - error)], [u, py(y + error)]);
  });
  pen.globalAlpha = 0.85;
  const radius = n > 1200 ? 1.3 : n > 300 ? 1.7 : 2.4;
  points.y.forEach((y, i) => {
    const band = c.bands[points.band[i]], u = px(points.x[i]), v = py(y);
    if (y > 0 && y < 1) return (limits[i] ? limitMarker : marker)(pen, band, u, v, radius);
    const inward = v + 6 * Math.sign(py(0.5) - v); // an arrowhead, for a point beyond the axis
    line(pen, colour(band), [u - 3, inward], [u, v], [u + 3, inward]);
  });

  pen.globalAlpha = 1;
  for (const piece of view.baseline) if (piece.calm) brokenLine(pen, INK, piece, px, py);
  for (const piece of view.profile) brokenLine(pen, PROFILE, piece, px, py);
  for (const piece of view.fitted) brokenLine(pen, MODEL, piece, px, py);
}

// Drag across a stretch, or turn the wheel.
function allowZoom(name, redraw) {
  const canvas = $(name);
  let dragged = null;
  const show = (a, b) => {
    const [first, last] = [Math.max(Math.min(a, b), 0), Math.min(Math.max(a, b), 1)];
    if (last - first > 0.002) zoom[name] = [first, last];
    redraw();
  };
  canvas.onpointerdown = (event) => { dragged = event.offsetX; canvas.setPointerCapture(event.pointerId); };
  canvas.onpointercancel = () => { dragged = null; redraw(); };
  canvas.onpointermove = (event) => {
    if (dragged === null) return;
    redraw();
    const pen = canvas.getContext("2d");
    pen.fillStyle = "rgba(0, 114, 178, 0.15)";
    pen.fillRect(dragged, 0, event.offsetX - dragged, canvas.clientHeight);
  };
  canvas.onpointerup = (event) => {
    const start = dragged;
    dragged = null;
    if (start !== null && Math.abs(event.offsetX - start) > 6) show(...[start, event.offsetX].map(fractionAt[name]));
    else redraw();
  };
  canvas.onwheel = (event) => {
    if (event.deltaY > 0 && zoom[name][1] - zoom[name][0] === 1) return; // the page may scroll on
    event.preventDefault();
    const at = fractionAt[name](event.offsetX), factor = event.deltaY < 0 ? 0.7 : 1 / 0.7;
    show(...zoom[name].map((f) => at + (f - at) * factor));
  };
  canvas.ondblclick = () => show(0, 1);
}

function drawLegend(c) {
  const entry = (text, draw) => {
    const item = add($("legend"), "span"), swatch = add(item, "canvas");
    item.append(text);
    draw(blank(swatch));
  };
  for (const band of c.bands) entry(data.bands[band] || "measurements", (pen) => marker(pen, band, 9, 6, 3.5));
  if (c.whole.limits) entry("upper limit", (pen) => limitMarker(pen, c.bands[0], 9, 6, 2.5));
  if (c.whole.baseline.length || c.close.baseline.length) entry("baseline", (pen) => line(pen, INK, [0, 6.5], [18, 6.5]));
  if (c.close.profile.length) entry("profile", (pen) => line(pen, PROFILE, [0, 6.5], [18, 6.5]));
  if (c.fitLabel) entry(c.fitLabel, (pen) => line(pen, MODEL, [0, 6.5], [18, 6.5]));
  if ([c.whole, c.close, c.folded].some((view) => view && fractions(view.points.y).some((y) => y === 0 || y === 1))) {
    entry("off the scale", (pen) => line(pen, colour(c.bands[0]), [6, 9], [9, 3], [12, 9]));
  }
  entry("event window", (pen) => { pen.fillStyle = SHADE; pen.fillRect(0, 0, 18, 12); });
}

function drawScores(c) {
  const scores = data.summary.scores;
  if (!scores) return;
  // Counts are logarithmic, or the few best candidates would not show beside the many weak ones.
  const { counts, range, log } = scores, y = [-0.3, Math.log10(Math.max(...counts, 4)) + 0.15];
  const { pen, px, py } = axes($("scores"), {
    x: range, y, xLabel: "Score", yLabel: "Events", xTicks: log ? logTicks : linearTicks, yTicks: logTicks,
    title: "Scores",
  });
  const at = c ? ((log ? Math.log10(c.score) : c.score) - range[0]) / (range[1] - range[0]) : NaN;
  const own = Math.min(Math.max(Math.floor(at * counts.length), 0), counts.length - 1);
  counts.forEach((n, i) => {
    if (!n) return;
    const v = py((Math.log10(n) - y[0]) / (y[1] - y[0]));
    pen.fillStyle = i === own ? "#e69f00" : "#8fb4cf";
    pen.fillRect(px(i / counts.length) + 1, v, px(1 / counts.length) - px(0) - 1, py(0) - v);
  });
}

function padded(values) {
  const low = Math.min(...values), high = Math.max(...values), margin = 0.04 * (high - low) || 0.5;
  return [low - margin, high + margin];
}

function drawTimeline(c) {
  const { time, score, doubted, spells } = data.summary.timeline, log = data.summary.scores?.log;
  const height = (s) => (log ? Math.log10(s) : s), heights = score.map((s) => height(Math.max(s, 0.01)));
  const x = padded(time), y = padded(heights);
  const { pen, px, py } = axes($("timeline"), {
    x, y, xLabel: data.timeLabel, yLabel: "Score", yTicks: log ? logTicks : linearTicks,
    title: "All events", note: doubted.includes(1) ? "red: likely artefacts" : "",
  });
  const u = (t) => px((t - x[0]) / (x[1] - x[0])), v = (h) => py((h - y[0]) / (y[1] - y[0]));
  pen.fillStyle = "#fbe3d5";
  for (const [start, stop] of spells) pen.fillRect(u(start) - 1, py(0), u(stop) - u(start) + 2, py(1) - py(0));
  pen.globalAlpha = 0.7;
  time.forEach((t, i) => marker(pen, doubted[i], u(t), v(heights[i]), time.length > 500 ? 1.3 : 2));
  pen.globalAlpha = 1;
  if (!c) return;
  pen.strokeStyle = "#e69f00";
  pen.lineWidth = 2;
  pen.beginPath();
  pen.arc(u(c.t_peak), v(height(c.score)), 5, 0, 2 * Math.PI);
  pen.stroke();
}
