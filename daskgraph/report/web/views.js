"use strict";
// The view of one set, and that of one gene.

const NEAR_NAMES = 12, NEIGHBOURS_DRAWN = 30;
const GENE_TABLES = ["genes", "second_genes"]; // one for each layer

const heading = (text) => element("h1", { tabIndex: -1 }, text);
const paragraph = (...content) => element("p", {}, ...content);

function section(name, title, rows, without) {
  if (!rows.length) return [];
  return [element("section", { id: `view-${name}` }, element("h2", {}, title), ...tableParts(name, rows, without))];
}

// Says what the page cannot know, where a table that it holds only in part has no row.
function sectionOrGap(name, title, rows, without) {
  if (rows.length || !tables[name].coverage) return section(name, title, rows, without);
  return [element("h2", {}, title), note(`No row.${coverageText(tables[name])}`)];
}

function setView(text) {
  const number = Number(text);
  if (!isSet(number)) return [heading(`This result has no ${kind ?? "set"} ${text}`)];
  const genes = genesOfSet(number);
  const facts = { top_trait: "It follows", top_gene_set: "It matches", carried_by: "It rests on" };
  const said = Object.entries(facts).filter(([key]) => aboutSet(number, key)).map(([key, start]) => `${start} ${aboutSet(number, key)}.`);
  const others = Object.keys(tables).filter((name) => columnOf(tables[name], kind) && !["members", ...GENE_TABLES, "edges", `${kind}s`].includes(name));
  const named = rowsWhere(tables.set_regulators, "name", aboutSet(number, "name"));
  return [
    heading(`${setName(number)}: ${counted(genes.length, noun)}`),
    element("ul", { className: "answer" }, ...said.map((line) => element("li", {}, line))),
    ...(layers.length ? layers.flatMap(({ name }) => layerList(genes, number, name)) : geneList(genes, `${kind}-${number}`)),
    element("div", { className: "pictures" }, ...activityFigure(number), ...hubFigure(number)),
    ...section("members", `Its ${noun}s, hubs first`, memberRows.get(number) ?? [], [kind, "name"]),
    ...others.flatMap((name) => sectionOrGap(name, tables[name].title, rowsWhere(tables[name], kind, number), [kind, "name"])),
    ...section("set_regulators", "Your sets that it may regulate", named, ["name"]),
    ...edgesAmong(genes, number),
    ...(kind === "regulator" || layers.length ? [] : [regulatorsAdvice()]),
  ];
}

function regulatorsAdvice() {
  const command = element("code", {}, "daskgraph regulators INPUT --regulators LIST --gene-sets THIS_FOLDER");
  return note(`To name each ${kind}'s likely regulators, run `, command, ".");
}

// Other tools take the names of one layer, as they were given.
function layerList(genes, number, layer) {
  const members = genes.filter((gene) => layerOf(gene) === layer);
  if (!members.length) return [];
  return [element("h3", {}, `${counted(members.length, noun)} of ${layer}`), ...geneList(members, `${kind}-${number}-${layer}`)];
}

function geneList(genes, file) {
  const labels = [...new Set(genes.map((gene) => withoutLayer(labelOf(gene), gene)))];
  const id = isOfSecondLayer(genes[0]) ? "second-list" : "gene-list";
  const text = element("textarea", { id, readOnly: true, rows: 4, ariaLabel: `Its ${noun}s`, value: labels.join("\n") });
  const status = element("span", { className: "note", role: "status" });
  const lines = (names) => `${names.map(inert).join("\n")}\n`;
  async function copy() {
    text.select();
    const copied = await navigator.clipboard?.writeText(text.value).then(() => true, () => false);
    status.textContent = copied ? `Copied ${counted(labels.length, "name")}.` : "They are selected: press Ctrl+C.";
  }
  const buttons = [button(`Copy all ${noun}s`, copy), button(`Download all ${noun}s`, () => saveText(lines(labels), `${file}.txt`))];
  if (symbols.some(Boolean)) buttons.push(button("Download their ids", () => saveText(lines(genes.map((gene) => withoutLayer(ids[gene], gene))), `${file}-ids.txt`)));
  if (labels.length < genes.length) status.textContent = `They have ${counted(labels.length, "symbol")}.`;
  status.textContent += coverageText(tables.members ?? {});
  return [element("p", { className: "tools" }, ...buttons, status), text];
}

function edgesAmong(genes, number) {
  const own = new Set(genes);
  const rows = allRows(tables.edges).filter((row) => endsOf(tables.edges, row).every((gene) => own.has(gene)));
  if (!rows.length) return [];
  const drawn = rows.slice(0, Math.min(3 * genes.length, result.edges.drawn));
  const caption = `${drawn.length < rows.length ? "The strongest " : ""}${counted(drawn.length, "edge")} among its ${noun}s.${coverageText(tables.edges)}`;
  return [element("h2", {}, "Its network"), networkFigure(tables.edges, drawn, `${kind}-${number}-network`, caption)];
}

function geneView(name) {
  const genes = genesNamed(name);
  if (!genes.length) return unknownGene(name);
  const rowsOf = (table) => {
    const columns = table.columns.filter(({ type }) => type === "gene");
    return allRows(table).filter((row) => columns.some(({ values }) => genes.includes(values[row])));
  };
  const ofGenes = Object.keys(tables).filter((own) => columnOf(tables[own], "gene")?.type === "gene");
  const others = ofGenes.filter((own) => !["members", ...GENE_TABLES].includes(own));
  const ofLayers = [...new Set(genes.map((gene) => GENE_TABLES[Number(isOfSecondLayer(gene))]))];
  const rowTitle = (table) => `Its row in the table of ${layers[GENE_TABLES.indexOf(table)]?.name ?? "genes"}`;
  const without = genes.length === 1 ? ["gene"] : [];
  return [
    heading(genes.length === 1 ? fullName(genes[0]) : withoutLayer(labelOf(genes[0]), genes[0])),
    ...(layers.length && genes.length === 1 ? [paragraph(`A feature of ${layerOf(genes[0])}.`)] : []),
    ...otherRows(genes),
    ...setsOf(genes),
    ...(tables.members ? section("members", `Its part in each ${setNoun}`, rowsOf(tables.members), without) : []),
    ...neighbours(genes, rowsOf),
    ...others.flatMap((own) => sectionOrGap(own, tables[own].title.replace(/(Genes|Features) and/, "Its"), rowsOf(tables[own]), without)),
    ...ofLayers.flatMap((table) => (tables[table].columns.length > 1 ? sectionOrGap(table, rowTitle(table), rowsOf(tables[table]), without) : [])),
  ];
}

// Several rows of the input, such as probes, may have one symbol.
function otherRows(genes) {
  const label = withoutLayer(labelOf(genes[0]), genes[0]), same = genesNamed(label);
  if (same.length < 2) return [];
  const links = withCommas(same.map((gene) => element("a", { href: geneAddress(ids[gene]) }, ids[gene])));
  const symbol = element("a", { href: geneAddress(label) }, label);
  const inputs = new Set(same.map(layerOf)).size > 1 ? "the two layers" : "the input";
  return [paragraph(`${ids.length < result.total ? "At least " : ""}${same.length} rows of ${inputs} measure `, symbol, ": ", ...links, ".")];
}

function setsOf(genes) {
  if (!kind) return [];
  const line = (start, number) => {
    const about = ["hubs", "top_trait", "top_gene_set"].map((key) => aboutSet(number, key));
    const words = [`That ${setNoun}'s hubs are`, "They follow", "They match"].map((own, index) => (about[index] ? ` ${own} ${about[index]}.` : ""));
    return element("li", {}, start, setLink(number), ".", ...words);
  };
  const numbers = [...new Set(genes.flatMap((gene) => setsOfGene.get(gene) ?? []))];
  const regulons = [...setRow.keys()].filter((number) => genesNamed(aboutSet(number, "name")).some((gene) => genes.includes(gene)));
  const lines = [...regulons.map((number) => line("Its targets are in ", number)), ...numbers.map((number) => line("It is in ", number))];
  return lines.length ? [element("ul", { className: "answer" }, ...lines)] : [paragraph(`It is in no ${setNoun}.${coverageText(tables.members ?? {})}`)];
}

function neighbours(genes, rowsOf) {
  const name = tables.neighbours ? "neighbours" : "edges";
  const table = tables[name];
  if (!table) return [];
  const rows = rowsOf(table);
  const mayLack = name === "edges" || ids.length < result.total;
  if (!rows.length) return [paragraph(mayLack && table.coverage ? `It has no edge here.${coverageText(table)}` : "It has no edge.")];
  const own = rows.slice(0, NEIGHBOURS_DRAWN);
  const near = new Set(own.flatMap((row) => endsOf(table, row)));
  const between = allRows(table).filter((row) => endsOf(table, row).every((gene) => near.has(gene) && !genes.includes(gene)));
  const caption = `${own.length < rows.length ? `Its ${own.length} strongest` : "Its"} neighbours, and the strongest edges between them.`;
  const [edges] = section(name, "Its neighbours", rows, []);
  edges.append(networkFigure(table, [...own, ...between.slice(0, 2 * own.length)], "neighbours", caption, genes));
  return [edges];
}

function unknownGene(name) {
  const near = nearNames(name.toLowerCase()).map((own) => element("a", { href: geneAddress(own) }, own));
  const why = ids.length < result.total
    ? [`This page has room for the names of ${ids.length.toLocaleString("en")} of the ${counted(result.total, noun)} that were analysed. All are in `, fileLink(tables.genes), "."]
    : [`It is not among the ids and symbols of the ${counted(ids.length, noun)} that were analysed. The input may lack it, a filter may have dropped it, or it may go by another name there.`];
  return [
    heading(`No ${noun}${ids.length < result.total ? " on this page" : ""} is named ${name}`),
    paragraph(...why),
    ...(near.length ? [paragraph(`Other ${noun}s have near names: `, ...withCommas(near), ".")] : []),
  ];
}

// Those that hold the text, or differ from it by one letter. The shortest come first.
function nearNames(text) {
  const found = [...genesByName.keys()].filter((name) => name.includes(text) || differByOne(name, text));
  const best = d3.sort(found, (name) => !name.startsWith(text), (name) => name.length, (name) => name).slice(0, NEAR_NAMES);
  return best.map((name) => namesOf(genesByName.get(name)[0]).find((own) => own.toLowerCase() === name));
}

function differByOne(first, second) {
  let same = 0;
  while (same < first.length && first[same] === second[same]) same++;
  return [[1, 1], [1, 0], [0, 1]].some(([a, b]) => first.slice(same + a) === second.slice(same + b));
}
