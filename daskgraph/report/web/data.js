"use strict";
// The result, as payload.py wrote it, and the helpers that the other scripts share.
// Names are only ever set as text: they are the user's, and may hold HTML.

const result = JSON.parse(document.getElementById("result").textContent);
const { ids, symbols, noun, layers, kind, tables } = result;

// The features of the first layer come first. A name that both layers have ends in its layer.
const isOfSecondLayer = (gene) => layers.length > 0 && gene >= layers[0].count;
const layerOf = (gene) => layers[Number(isOfSecondLayer(gene))]?.name;
const withoutLayer = (name, gene) => (layers.length && name.endsWith(` (${layerOf(gene)})`) ? name.slice(0, -layerOf(gene).length - 3) : name);

const labelOf = (gene) => symbols[gene] || ids[gene];
const fullName = (gene) => (symbols[gene] ? `${symbols[gene]} (${withoutLayer(ids[gene], gene)})` : ids[gene]);
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const geneAddress = (name) => `#gene=${encodeURIComponent(name)}`;
const geneLink = (gene) => element("a", { href: geneAddress(ids[gene]), title: ids[gene] }, labelOf(gene));
const note = (...content) => element("p", { className: "note" }, ...content);
const button = (text, onclick) => element("button", { type: "button", onclick }, text);
const withCommas = (parts) => parts.flatMap((part, index) => (index ? [", ", part] : [part]));

function element(tag, properties, ...content) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...content);
  return made;
}

// A row is its position in its table.
const allRows = (table) => d3.range(table?.count ?? 0);
const columnOf = (table, key) => table?.columns.find((column) => column.key === key);
const valueIn = (column, row) => (column?.levels ? column.levels[column.values[row]] : column?.values[row]);
const cell = (table, key, row) => valueIn(columnOf(table, key), row);

function rowsWhere(table, key, value) {
  const column = columnOf(table, key);
  return column ? allRows(table).filter((row) => valueIn(column, row) === value) : [];
}

function numberText(value) {
  if (value === null) return "";
  if (value > 0 && value <= 1e-300) return "<1e-300";
  return value && Math.abs(value) < 0.001 ? value.toExponential(1) : String(value);
}

// Genes by each of their names in lower case. A probe may have several symbols.
function namesOf(gene) {
  const [id, symbol] = [ids[gene], symbols[gene]].map((name) => withoutLayer(name, gene));
  return [ids[gene], symbols[gene], id, symbol, ...symbol.split(/\s*(?:\/\/\/|[;|,])\s*/)].filter(Boolean);
}
const genesByName = new d3.InternMap();
ids.forEach((_, gene) => {
  for (const name of new Set(namesOf(gene).map((own) => own.toLowerCase()))) {
    if (!genesByName.has(name)) genesByName.set(name, []);
    genesByName.get(name).push(gene);
  }
});

// Case decides only where it tells two genes apart.
function genesNamed(name) {
  const anyCase = genesByName.get(name.toLowerCase()) ?? [];
  const exact = anyCase.filter((gene) => namesOf(gene).includes(name));
  return exact.length ? exact : anyCase;
}

const setTable = tables[`${kind}s`] ?? tables.preservation;
const memberGenes = columnOf(tables.members, "gene")?.values ?? [];
const memberSets = columnOf(tables.members, kind)?.values ?? [];
const memberRows = d3.group(allRows(tables.members), (row) => memberSets[row]);
const setsOfGene = d3.rollup(allRows(tables.members), (rows) => rows.map((row) => memberSets[row]), (row) => memberGenes[row]);
const setRow = new Map(allRows(setTable).map((row) => [cell(setTable, kind, row), row]));

const isSet = (number) => memberRows.has(number) || setRow.has(number);
const genesOfSet = (number) => (memberRows.get(number) ?? []).map((row) => memberGenes[row]);
const aboutSet = (number, key) => cell(setTable, key, setRow.get(number)) ?? "";
const setNoun = kind === "regulator" ? "regulon" : kind;
const setName = (number) => `${capitalised(setNoun)} ${aboutSet(number, "name") || number}`;
const setLink = (number, text = setName(number)) => element("a", { href: `#set=${number}` }, text);
