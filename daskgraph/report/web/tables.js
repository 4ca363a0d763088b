"use strict";
// Tables that sort, search and download. Tabulator does the work.

const ROWS_IN_A_PAGE = 12;
const LONG_TEXT = 24; // letters

// The parts of a table's section. `without` names columns that would say the same in every row.
function tableParts(name, rows = allRows(tables[name]), without = []) {
  const table = tables[name];
  const columns = table.columns.filter(({ key }) => !without.includes(key));
  const box = element("div", { className: "rows" });
  const status = element("span", { className: "note", role: "status" });
  const search = element("input", { type: "search", placeholder: "Search this table", ariaLabel: `Search ${table.title}` });
  const isLong = rows.length > ROWS_IN_A_PAGE;
  let grid;

  // Tabulator measures its box, which must be in the page by then.
  queueMicrotask(() => {
    grid = new Tabulator(box, {
      data: rows.map((row) => ({ row })),
      columns: columns.flatMap((column) => gridColumns(column, name)),
      layout: "fitData",
      renderVertical: "basic",
      pagination: isLong,
      paginationSize: ROWS_IN_A_PAGE,
      paginationButtonCount: 3,
      keybindings: false,
      placeholder: "No row matches.",
    });
    grid.on("dataFiltered", (_, found) => (status.textContent = searchStatus(table, found.length, rows.length)));
  });
  search.addEventListener("input", () => {
    const matches = matcher(name, columns, search.value.trim());
    grid.setFilter(({ row }) => matches(row));
  });

  const download = button("Download these rows", () => grid.download("csv", `${name}.csv`, { bom: true }));
  const meanings = columns.filter(({ meaning }) => meaning).flatMap((own) => [element("dt", {}, own.name), element("dd", {}, own.meaning)]);
  return [
    element("p", { className: "tools" }, ...(isLong ? [search] : []), download, status),
    box,
    element(
      "details",
      { className: "meanings" },
      element("summary", {}, "What the columns mean"),
      element("dl", {}, ...meanings),
      "Numbers here have three digits. The full table is ",
      fileLink(table),
      ".",
    ),
  ];
}

const fileLink = ({ file }) => element("a", { href: encodeURIComponent(file) }, file);
const coverageText = ({ coverage, file }) => (coverage ? ` This page holds and searches only ${coverage}. All are in ${file}.` : "");

function searchStatus(table, found, shown) {
  const count = found < shown ? `${found.toLocaleString("en")} of ${counted(shown, "row")} match.` : `${counted(shown, "row")}.`;
  return count + coverageText(table);
}

// A row of the table of sets also matches the whole name of any of its genes.
function matcher(name, columns, text) {
  const holds = (own) => own.toLowerCase().includes(text.toLowerCase());
  const tests = columns.map((column) => {
    const { type, values, levels } = column;
    if (type === "number") return (row) => numberText(values[row]) === text;
    const found = type === "gene" ? ids.map((id, gene) => holds(id) || holds(symbols[gene])) : levels.map(holds);
    return (row) => found[values[row]];
  });
  if (tables[name] === setTable) {
    const sets = genesNamed(text).flatMap((gene) => setsOfGene.get(gene) ?? []);
    tests.push((row) => sets.includes(cell(setTable, kind, row)));
  }
  return (row) => !text || tests.some((test) => test(row));
}

// A gene is shown by its symbol, and downloaded with its id too.
function gridColumns(column, table) {
  const { key, name, type, meaning } = column;
  const value = ({ row }) => (type === "gene" ? labelOf(column.values[row]) : valueIn(column, row));
  const isLong = column.levels?.some((text) => text.length > LONG_TEXT);
  const shown = {
    field: key,
    title: name,
    titleDownload: inert(name).replaceAll('"', '""'),
    titleFormatter: () => element("button", { type: "button", title: `${meaning} Press to sort.` }, name),
    formatter: (own) => element("span", {}, ...cellContent(column, own.getData().row, table)),
    sorter: (_a, _b, first, second, _column, direction) => compared(value(first.getData()), value(second.getData()), direction),
    accessorDownload: (_, data) => (type === "number" ? (value(data) ?? "") : inert(value(data))),
    hozAlign: type === "number" ? "right" : "left",
    cssClass: isLong ? "long" : undefined,
    variableHeight: isLong,
    maxInitialWidth: 340,
  };
  if (type !== "gene" || !symbols.some(Boolean)) return [shown];
  const id = (_, { row }) => inert(ids[column.values[row]]);
  return [shown, { field: `${key} id`, title: `${name} id`, visible: false, download: true, accessorDownload: id }];
}

const byName = new Intl.Collator("en", { numeric: true }).compare;

// Empty cells come last, whichever the direction.
function compared(first, second, direction) {
  const [firstEmpty, secondEmpty] = [first, second].map((value) => value === null || value === "");
  if (firstEmpty || secondEmpty) return (firstEmpty - secondEmpty) * (direction === "asc" ? 1 : -1);
  return typeof first === "number" ? first - second : byName(first, second);
}

function cellContent(column, row, table) {
  const value = valueIn(column, row);
  if (column.type === "gene") return [geneLink(value)];
  if (column.key === kind && isSet(value)) return [setLink(value, tables[table] === setTable ? setName(value) : value)];
  if (column.type === "number") return [numberText(value)];
  const partner = column.key === "best_partner" ? genesNamed(value).find((gene) => ids[gene] === value) : undefined;
  if (partner !== undefined) return [geneLink(partner)];
  if (column.key !== "hubs") return [value];
  return value.split(/(, | \(−\))/).map((part) => (genesNamed(part).length ? element("a", { href: geneAddress(part) }, part) : part));
}
