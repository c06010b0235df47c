// The instrument's records under the close-up, each in a lane, on the same times.

const AT_FAULT = "#d55e00";

// The diagnostic that sets the event aside comes first, next to the event.
const lanesOf = (c) => [...c.diagnostics].sort((a, b) => (b.name === c.systematic) - (a.name === c.systematic));

function buildLanes(c) {
  $("diagnostics").replaceChildren();
  for (const { name, role, range } of lanesOf(c)) {
    const atFault = name === c.systematic, { unit, fault } = DIAGNOSTICS[role] ?? DIAGNOSTICS.OTHER;
    const lane = add($("diagnostics"), "figure", "", atFault ? "fault" : ""), caption = add(lane, "figcaption");
    add(caption, "b", atFault ? `${name} ${fault}` : name);
    add(caption, "span", `${data.roles[role]}; range ${short(range)} ${unit}`, "quiet");
    add(add(lane, "div", "", "plot"), "canvas");
  }
}

// The close-up must be drawn first, as it gives the scale.
function drawLanes(c) {
  const [start, stop] = c.close.x, canvases = $("diagnostics").querySelectorAll("canvas");
  const px = (f) => (f - fractionAt.close(0)) / (fractionAt.close(1) - fractionAt.close(0));
  const [left, right] = zoom.close.map((f) => Math.round(px(f)));
  const [from, to] = [c.t_start, c.t_stop].map((t) => px((t - start) / (stop - start)));
  lanesOf(c).forEach(({ name, x, y }, i) => {
    const pen = blank(canvases[i]), height = canvases[i].clientHeight, heights = fractions(y);
    pen.strokeStyle = "#aab4bf";
    pen.strokeRect(left + 0.5, 0.5, right - left, height - 1);
    pen.rect(left, 0, right - left, height);
    pen.clip();
    pen.fillStyle = SHADE;
    pen.fillRect(from - 3, 0, to - from + 6, height);
    pen.fillStyle = name === c.systematic ? AT_FAULT : QUIET;
    fractions(x).forEach((f, k) => pen.fillRect(px(f) - 1, height - 5 - heights[k] * (height - 8), 2, 2));
  });
}
