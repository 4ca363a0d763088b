"use strict";
// Drawing edges as a network. D3 lays it out.

const NAME_HEIGHT = 12, LETTER_WIDTH = 7;
const LAYER_COLOURS = ["#5f6670", "#009e73"];

const endsOf = (table, row) => ["source", "target"].map((key) => cell(table, key, row));

function networkFigure(table, rows, name, caption, chosen = []) {
  const links = rows.map((row) => linkOf(table, row));
  const degrees = d3.rollup(links.flatMap(({ source, target }) => [source, target]), (own) => own.length, (gene) => gene);
  const nodes = [...degrees].map(([gene, degree]) => ({ gene, degree, set: setsOfGene.get(gene)?.[0] }));
  nodes.sort((a, b) => chosen.includes(b.gene) - chosen.includes(a.gene) || b.degree - a.degree);
  const width = Math.min(document.querySelector("main").clientWidth, nodes.length > 60 ? 1200 : 640);
  const height = Math.min(220 + 5 * nodes.length, 600);
  const fitted = layOut(nodes, links, width, height);
  const key = colourKey(nodes);

  const svg = drawing(width, height, caption).attr("class", "network");
  const arrow = svg.append("marker").attr("id", `arrow-${name}`).attr("viewBox", "0 -4 8 8").attr("refX", 15);
  arrow.attr("orient", "auto").attr("markerUnits", "userSpaceOnUse").attr("markerWidth", 7).attr("markerHeight", 7);
  arrow.append("path").attr("d", "M0,-4L8,0L0,4").attr("fill", GREY);
  const positive = key.size ? GREY : BLUE; // where genes have colours, edges make way for them
  const lines = svg.append("g").selectAll().data(links).join("line")
    .attr("stroke", ({ negative, sure }) => (negative ? ORANGE : sure ? positive : GREY))
    .attr("stroke-opacity", ({ sure }) => (sure ? 0.8 : 0.3))
    .attr("stroke-dasharray", ({ negative }) => (negative ? "3 2" : null))
    .attr("marker-end", result.edges.directed ? `url(#arrow-${name})` : null);
  const radius = ({ degree }) => (nodes.length > 300 ? 2 : 4) + Math.log(degree) / 2;
  const plain = (second) => (key.size ? GREY : LAYER_COLOURS[Number(second)]);
  const marks = svg.append("g").attr("cursor", "pointer").selectAll().data(nodes)
    .join((entering) => entering.append(({ gene }) => d3.create(isOfSecondLayer(gene) ? "svg:rect" : "svg:circle").node()))
    .attr("fill", ({ gene, set }) => key.get(set) ?? plain(isOfSecondLayer(gene)))
    .on("click", (_, { gene }) => (location.hash = geneAddress(ids[gene])));
  const circles = marks.filter("circle").attr("r", radius);
  const squares = marks.filter("rect").attr("width", (node) => 2 * radius(node)).attr("height", (node) => 2 * radius(node));
  marks.append("title").text(({ gene }) => fullName(gene));
  const names = svg.append("g").attr("stroke", "#fff").attr("stroke-width", 2.5).attr("paint-order", "stroke").attr("pointer-events", "none");

  function place(view) {
    for (const node of nodes) [node.left, node.top] = view.apply(fitted.apply([node.x, node.y]));
    circles.attr("cx", ({ left }) => left).attr("cy", ({ top }) => top);
    squares.attr("x", (node) => node.left - radius(node)).attr("y", (node) => node.top - radius(node));
    lines.attr("x1", ({ source }) => source.left).attr("y1", ({ source }) => source.top);
    lines.attr("x2", ({ target }) => target.left).attr("y2", ({ target }) => target.top);
    names.selectAll("text").data(withRoomForNames(nodes, width, height)).join("text")
      .attr("x", ({ left }) => left + 6).attr("y", ({ top }) => top + 4)
      .attr("font-weight", ({ gene }) => (chosen.includes(gene) ? "bold" : null))
      .text(({ gene }) => shortened(withoutLayer(labelOf(gene), gene), 20));
  }
  // The wheel and one finger scroll the page.
  const moves = (event) => (event.type === "wheel" ? event.ctrlKey : event.touches ? event.touches.length > 1 : !event.button);
  const zoom = d3.zoom().extent([[0, 0], [width, height]]).scaleExtent([1, 30]).filter(moves).on("zoom", ({ transform }) => place(transform));
  svg.call(zoom);
  place(d3.zoomIdentity);

  const figure = figureOf(svg, name, `${caption} Click a ${noun} to open it. Drag to move.`);
  figure.querySelector(".buttons").prepend(button("Zoom in", () => svg.call(zoom.scaleBy, 2)), button("Zoom out", () => svg.call(zoom.scaleBy, 0.5)));
  svg.node().after(keyOf(key, links, positive, plain));
  return Object.assign(figure, { className: "wide" });
}

function linkOf(table, row) {
  const { signed, turn, verdict } = result.edges;
  const [source, target] = endsOf(table, row);
  return { source, target, negative: turn * cell(table, signed, row) < 0, sure: cell(table, verdict, row) !== "no" };
}

// Gives each node its x and y. Returns the transform that fits them into the drawing.
function layOut(nodes, links, width, height) {
  const wide = (width / height) ** 0.6;
  d3.forceSimulation(nodes)
    .force("links", d3.forceLink(links).id(({ gene }) => gene))
    .force("apart", d3.forceManyBody().theta(1.2))
    .force("x", d3.forceX().strength(0.1 / wide)) // without this pull, separate parts drift away
    .force("y", d3.forceY().strength(0.1 * wide))
    .alphaDecay(0.04)
    .stop()
    .tick(120);
  const [[left, right], [top, bottom]] = ["x", "y"].map((axis) => d3.extent(nodes, (node) => node[axis]));
  const scale = Math.min((width - 110) / (right - left), (height - 30) / (bottom - top), 4);
  return d3.zoomIdentity.translate(width / 2 - 35, height / 2).scale(scale).translate(-(left + right) / 2, -(top + bottom) / 2);
}

// Hubs are named first, and a name is left out where it would crowd another.
function withRoomForNames(nodes, width, height) {
  const inSight = nodes.filter(({ left, top }) => left > 0 && left < width && top > 0 && top < height);
  const margin = inSight.length > 150 ? 14 : 0;
  const right = ({ left, gene }) => left + LETTER_WIDTH * Math.min(labelOf(gene).length, 20) + margin;
  const named = [];
  for (const node of inSight) {
    const crowds = (other) => Math.abs(other.top - node.top) < NAME_HEIGHT + margin && node.left < right(other) && other.left < right(node);
    if (!named.some(crowds)) named.push(node);
  }
  return named;
}

// The colours of the sets that have most of these genes.
function colourKey(nodes) {
  const sizes = d3.rollups(nodes.filter(({ set }) => set), (own) => own.length, ({ set }) => set);
  const largest = d3.sort(sizes, ([, size]) => -size).slice(0, result.colours.length).map(([set]) => set);
  return new Map(d3.sort(largest).map((set, index) => [set, result.colours[index]]));
}

function keyOf(key, links, positive, plain) {
  const { measure, verdict } = result.edges;
  const entry = (className, style, ...text) => element("span", {}, element("i", { className, style }), ...text);
  const hubs = (set) => aboutSet(set, "hubs").split(", ").slice(0, 2).join(", ");
  const entries = [...key].map(([set, colour]) => entry("dot", `background: ${colour}`, setLink(set), ` ${hubs(set)}`));
  entries.unshift(...layers.map(({ name }, number) => entry(number ? "square" : "dot", `background: ${plain(number)}`, name)));
  if (measure) entries.push(entry("line", `color: ${positive}`, `Positive ${measure}`));
  if (links.some(({ negative }) => negative)) entries.push(entry("line", `color: ${ORANGE}; border-top-style: dashed`, `Negative ${measure}`));
  if (links.some(({ sure }) => !sure)) entries.push(entry("line", `color: ${GREY}; opacity: 0.4`, `Faint: not ${verdict}`));
  return element("p", { className: "key" }, ...entries);
}
