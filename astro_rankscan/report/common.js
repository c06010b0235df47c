"use strict";

// Text from the data reaches the page only through textContent and the canvas, never as markup.
const $ = (id) => document.getElementById(id);
const data = JSON.parse($("data").textContent);
const candidates = data.candidates;

function add(parent, tag, text = "", className = "") {
  const node = parent.appendChild(document.createElement(tag));
  node.textContent = text;
  node.className = className;
  return node;
}

const count = (n) => n.toLocaleString("en-US");

function short(x) {
  if (x === null || x === undefined) return "–";
  const size = Math.abs(x);
  return size && (size < 1e-3 || size >= 1e6) ? x.toExponential(1) : String(+x.toPrecision(3));
}

const counted = (n, noun) => `${count(n)} ${noun}${n === 1 ? "" : "s"}`;
// Look up a word that the user typed, which may be "constructor".
const lookUp = (table, word) => (Object.hasOwn(table, word) ? table[word] : undefined);

function addRow(table, cells) {
  const row = add(table, "tr");
  for (const cell of cells) add(row, "td", cell);
}
