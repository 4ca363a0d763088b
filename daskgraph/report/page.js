"use strict";

for (const input of document.querySelectorAll(".filter")) {
  input.addEventListener("input", () => {
    const wanted = input.value.trim().toLowerCase();
    for (const row of input.parentNode.querySelectorAll("tbody tr")) {
      row.hidden = ![...row.cells].some((cell) => cell.textContent.toLowerCase().includes(wanted));
    }
  });
}

const box = document.getElementById("graph");
if (box) drawNetwork(JSON.parse(document.getElementById("graph-data").textContent));

function drawNetwork({ nodes, links, signed }) {
  const status = document.getElementById("found");
  nodes.forEach((node, id) => Object.assign(node, { id, near: new Set([id]) }));
  for (const { source, target } of links) {
    nodes[source].near.add(target);
    nodes[target].near.add(source);
  }
  const someUnsure = links.some((link) => !link.sure);
  let chosen = null;

  // Names are only ever drawn on the canvas: the library's tooltips would take them as HTML.
  function drawNode(node, pen, zoom) {
    const near = chosen?.near.has(node.id);
    const radius = Math.max(2 + Math.log(node.near.size), 2 / zoom);
    pen.globalAlpha = chosen && !near ? 0.2 : 1;
    pen.fillStyle = node.colour;
    pen.beginPath();
    pen.arc(node.x, node.y, node === chosen ? 1.6 * radius : radius, 0, 2 * Math.PI);
    pen.fill();
    if (near || zoom > 2.5 || nodes.length <= 60) {
      pen.font = `${node === chosen ? "bold " : ""}${12 / zoom}px system-ui, sans-serif`;
      pen.fillStyle = "#1b1f24";
      pen.fillText(node.label, node.x + radius + 2 / zoom, node.y - 2 / zoom);
    }
    pen.globalAlpha = 1;
  }

  function linkColour(link) {
    const faint = chosen && link.source !== chosen && link.target !== chosen;
    const colour = !signed || !link.sure ? "#9aa0a6" : link.negative ? "#d55e00" : "#0072b2";
    return colour + (faint ? "18" : "90");
  }

  function choose(node) {
    chosen = node;
    status.textContent = node ? `${node.label}: neighbours shown: ${node.near.size - 1}` : "";
    if (!node) graph.zoomToFit(300, 60);
    else if (node.x !== undefined) {
      graph.centerAt(node.x, node.y, 300);
      graph.zoom(2.5, 300);
    }
    graph.linkColor((link) => linkColour(link));
  }

  const graph = new ForceGraph(box)
    .width(box.clientWidth)
    .height(box.clientHeight)
    .nodeLabel(() => "")
    .nodeCanvasObject(drawNode)
    .linkColor(linkColour)
    .linkWidth((link) => (!link.sure ? 0.6 : someUnsure ? 2.5 : 1))
    .linkLineDash((link) => (link.negative ? [3, 2] : null))
    .onNodeClick(choose)
    .onBackgroundClick(() => choose(null))
    .warmupTicks(150)
    .cooldownTicks(0)
    .onEngineStop(() => chosen || graph.zoomToFit(0, 60))
    .enableNodeDrag(false)
    // Without this pull, separate components drift out of sight.
    .d3Force("gravity", (alpha) => {
      for (const node of nodes) {
        node.vx -= 0.06 * alpha * node.x;
        node.vy -= 0.14 * alpha * node.y;
      }
    })
    .graphData({ nodes, links });

  document.getElementById("find").addEventListener("input", ({ target }) => {
    const wanted = target.value.trim().toLowerCase();
    const names = (node) => [node.gene.toLowerCase(), node.label.toLowerCase()];
    const match =
      nodes.find((node) => names(node).includes(wanted)) ??
      nodes.find((node) => names(node).some((name) => name.includes(wanted)));
    choose(wanted && match ? match : null);
    if (wanted && !match) status.textContent = "No gene of that name is in this view.";
  });
}
