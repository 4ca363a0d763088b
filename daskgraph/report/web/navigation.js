"use strict";
// The address says what is shown: #set=N, #gene=NAME, or the overview. So Back works.

const overview = document.getElementById("overview"), view = document.getElementById("view");
const reportTitle = document.title;
let isBuilt = false, leftAt = null;

function buildOverview() {
  isBuilt = true;
  for (const own of overview.querySelectorAll("[data-table]")) own.append(...tableParts(own.dataset.table));
  for (const figure of overview.querySelectorAll("figure[data-name]")) {
    figure.lastElementChild.append(" ", saveButtons(figure.dataset.name, () => figure.querySelector("img").src));
  }
  const graph = document.getElementById("graph");
  if (!graph) return;
  const rows = allRows(tables.edges).slice(0, result.edges.drawn), total = Number(graph.dataset.total);
  const caption = rows.length < total ? `Only the ${rows.length.toLocaleString("en")} strongest of ${counted(total, "edge")} are drawn. ${ids.length < result.total ? "Another" : "Any"} ${noun} can be looked up, at the top of the page.` : "All edges are drawn.";
  graph.append(networkFigure(tables.edges, rows, "network", caption));
}

function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text; // typed by hand, with a percent sign
  }
}

function showView(parts) {
  if (!overview.hidden) leftAt = { top: scrollY, focused: document.activeElement };
  [overview.hidden, view.hidden] = [true, false];
  view.replaceChildren(element("p", {}, element("a", { href: "#" }, "← The whole result")), ...parts);
  document.title = `${view.querySelector("h1").textContent} · ${reportTitle}`;
  view.querySelector("h1").focus();
  scrollTo(0, 0);
}

function showOverview() {
  [overview.hidden, view.hidden] = [false, true];
  view.replaceChildren();
  document.title = reportTitle;
  if (!isBuilt) buildOverview();
  else if (leftAt) {
    const { top, focused } = leftAt;
    focused.focus({ preventScroll: true });
    setTimeout(() => scrollTo(0, top)); // after the browser has gone to the address
  }
  leftAt = null;
}

function show() {
  const [, what, name] = location.hash.match(/^#(set|gene)=(.*)$/s) ?? [];
  for (const grid of Tabulator.findTable("#view .tabulator") || []) grid.destroy();
  if (what) showView((what === "set" ? setView : geneView)(decoded(name)));
  else showOverview();
}

document.getElementById("look-up").addEventListener("submit", (event) => {
  event.preventDefault();
  location.hash = geneAddress(document.getElementById("find").value.trim());
});
addEventListener("hashchange", show);
show();
