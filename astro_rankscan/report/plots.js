// Pens, markers and axes, which all plots share.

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
function axes(canvas, { x, y, xLabel, yLabel, flip = false, xTicks = linearTicks, yTicks = linearTicks }) {
  const pen = blank(canvas);
  const top = 5, bottom = canvas.clientHeight - 34, right = canvas.clientWidth - 8;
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
  pen.fillStyle = INK;
  write(xLabel, px(0.5), bottom + 27, "center");
  pen.save();
  pen.rotate(-Math.PI / 2);
  pen.fillText(yLabel, -py(0.5), 9, bottom + top);
  pen.restore();
  pen.beginPath();
  pen.rect(left, top, right - left, bottom - top);
  pen.clip();
  return { pen, px, py };
}

function padded(values) {
  const low = Math.min(...values), high = Math.max(...values), margin = 0.04 * (high - low) || 0.5;
  return [low - margin, high + margin];
}
