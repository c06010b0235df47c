// The plots of a candidate's light curve, and zooming in them.

const VIEWS = ["whole", "folded", "close"];
// A band has one colour on the whole page.
const BANDS = [...new Set(candidates.flatMap((c) => c.bands))];
const bandsOf = (c) => c.bands.map((name) => BANDS.indexOf(name));

// What part of each plot's time range is shown, and how its pixels map to that range.
const zoom = { whole: [0, 1], close: [0, 1], folded: [0, 1] }, fractionAt = {};
const isZoomed = (name) => zoom[name][1] - zoom[name][0] < 1;

// Say how many points are in view, and whether the data have more.
function writeCaption(name, c) {
  const view = c[name], [first, last] = zoom[name], x = fractions(view.points.x), figure = $(name).closest("figure");
  const seen = counted(x.filter((f) => f >= first && f <= last).length, "point");
  const thinned = `thinned to ${count(x.length)} of ${count(view.n)}`;
  const points = x.length >= view.n ? seen : isZoomed(name) ? `${seen} in view, still ${thinned} in all` : `${thinned} points`;
  figure.querySelector(".note").textContent = view.binned.length ? `${points}; black: medians of all, binned in phase` : points;
  figure.querySelector("button").hidden = !isZoomed(name);
}

function drawView(name, c) {
  const view = c[name], points = unpack(view.points), [first, last] = zoom[name], bands = bandsOf(c);
  const seen = points.y.filter((_, i) => points.x[i] >= first && points.x[i] <= last), n = seen.length;
  const zoomed = isZoomed(name), [low, high] = zoomed && n > 1 ? padded(seen) : [0, 1];
  const folded = name === "folded", half = (c.t_stop - c.t_start) / c.period / 2;
  const between = ([a, b], f) => a + f * (b - a);
  const frame = axes($(name), {
    x: zoom[name].map((f) => between(view.x, f)), y: [low, high].map((f) => between(view.y, f)),
    xLabel: folded ? "Phase" : data.timeLabel, yLabel: c.valueLabel, flip: c.magnitudes,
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
    line(pen, colour(bands[points.band[i]]), [u, py(y - error)], [u, py(y + error)]);
  });
  pen.globalAlpha = view.binned.length ? 0.4 : 0.85;
  const radius = n > 1200 ? 1.3 : n > 300 ? 1.7 : 2.4;
  points.y.forEach((y, i) => {
    const band = bands[points.band[i]], u = px(points.x[i]), v = py(y);
    if (y > 0 && y < 1) return (limits[i] ? limitMarker : marker)(pen, band, u, v, radius);
    const inward = v + 6 * Math.sign(py(0.5) - v); // an arrowhead, for a point beyond the axis
    line(pen, colour(band), [u - 3, inward], [u, v], [u + 3, inward]);
  });

  pen.globalAlpha = 1;
  for (const piece of view.baseline) if (piece.calm) brokenLine(pen, INK, piece, px, py);
  for (const piece of view.profile) brokenLine(pen, PROFILE, piece, px, py);
  for (const piece of view.fitted) brokenLine(pen, MODEL, piece, px, py);
  pen.fillStyle = INK;
  for (const { x, y } of view.binned) {
    const heights = fractions(y);
    fractions(x).forEach((f, i) => pen.fillRect(px(f) - 1.5, py(heights[i]) - 1.5, 3, 3));
  }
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
    if (!event.ctrlKey && !isZoomed(name)) return; // the plots must scroll; a pinch counts as Ctrl
    event.preventDefault();
    const at = fractionAt[name](event.offsetX), factor = event.deltaY < 0 ? 0.7 : 1 / 0.7;
    show(...zoom[name].map((f) => at + (f - at) * factor));
  };
  canvas.ondblclick = canvas.closest("figure").querySelector("button").onclick = () => show(0, 1);
}

function drawLegend(c) {
  const entry = (text, draw) => {
    const item = add($("legend"), "span"), swatch = add(item, "canvas");
    item.append(text);
    draw(blank(swatch));
  };
  const bands = bandsOf(c);
  $("legend").replaceChildren();
  for (const band of bands) entry(BANDS[band] || "measurements", (pen) => marker(pen, band, 9, 6, 3.5));
  if (c.whole.limits) entry("upper limit", (pen) => limitMarker(pen, bands[0], 9, 6, 2.5));
  if (c.whole.baseline.length || c.close.baseline.length) entry("baseline", (pen) => line(pen, INK, [0, 6.5], [18, 6.5]));
  if (c.close.profile.length) entry("profile", (pen) => line(pen, PROFILE, [0, 6.5], [18, 6.5]));
  if (c.fitLabel) entry(c.fitLabel, (pen) => line(pen, MODEL, [0, 6.5], [18, 6.5]));
  if (VIEWS.some((name) => c[name] && fractions(c[name].points.y).some((y) => y === 0 || y === 1))) {
    entry("off the scale", (pen) => line(pen, colour(bands[0]), [6, 9], [9, 3], [12, 9]));
  }
  entry("event window", (pen) => { pen.fillStyle = SHADE; pen.fillRect(0, 0, 18, 12); });
}
