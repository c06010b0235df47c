// What the flags, the diagnostics and the numbers mean.

const FLAG_MEANINGS = {
  start: "The window touches the start of the data, so the event may be incomplete.",
  end: "The window touches the end of the data, so the event may be incomplete.",
  gap: "The window contains or touches a gap in the data.",
  unbounded: "The star's level outside the event is not seen, so the amplitude may be larger.",
  brief: "The window has only one or two bins, in which several measurements agree.",
  periodic: "The event is one of a regular series, or one cycle of a periodic variable.",
  rising: "The star is still getting brighter at the last measurement.",
  deepening: "The star is still getting fainter at the last measurement.",
  lasting: "The star changed to a new level and stayed there.",
  systematic: "A likely artefact: a diagnostic of the instrument accounts for the event.",
  noisy: "A likely artefact: the measurements scatter more than usual, or often jump like this.",
  ramp: "A likely artefact: it has the profile of a thermal ramp or of stray light.",
  shared: "A likely artefact: too many other stars have a similar event at the same time.",
};

// By the name of a diagnostic's Role: its unit, and what it does when it sets an event aside.
// The reader keeps a diagnostic's numbers as they are, and only some roles imply a unit.
const AS_READ = "in the column's unit", AT_WORST = "is at its worst during the event";
const DIAGNOSTICS = {
  RAW: { unit: "in the column's flux unit", fault: "lacks the event" },
  BACKGROUND: { unit: "in the column's flux unit", fault: "changes with the event" },
  POSITION: { unit: "pixels", fault: "shifts with the event" },
  SEEING: { unit: "arcsec or pixels, as in the column", fault: AT_WORST },
  SKY: { unit: AS_READ, fault: AT_WORST },
  DEPTH: { unit: "mag", fault: AT_WORST },
  FLAG: { unit: "(no unit)", fault: "is set during the event" },
  OTHER: { unit: AS_READ, fault: "is unusual during the event" },
};

const NUMBER_MEANINGS = {
  Score: "A number for ranking events, also between light curves. It has no unit.",
  FAP: "The false-alarm probability, for this light curve alone.",
  "S/N": "The mean height of the event in its window, divided by its error.",
  Amplitude: "The height of the event, in the unit of the light curve.",
  Depth: "A dip's amplitude as a share of the star's flux, in per cent or ppm.",
  FWHM: "The full width at half of the peak flux, if the data show it.",
  Duration: "The length of the event's window, which is shaded in the plots.",
  "Equivalent duration": "The time in which the quiet star emits as much as the flare does, in seconds.",
  Period: "The number of events in the series, and their period. One mark applies to the whole series.",
  Opposite: `This is ${data.opposite}`,
  Status: "Whether the event is new since the previous scan, and whether it is still growing.",
};

function buildHelp() {
  for (const [id, meanings] of [["flag-meanings", FLAG_MEANINGS], ["number-meanings", NUMBER_MEANINGS]]) {
    for (const pair of Object.entries(meanings)) addRow($(id), pair);
  }
}
