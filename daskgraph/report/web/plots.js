"use strict";
// The figures of one set.

const [BLUE, ORANGE, GREY, BLACK] = ["#0072b2", "#d55e00", "#9aa0a6", "#1b1f24"];
const PLOT_WIDTH = 480;
const MOST_LEVELS = 20, GENES_PLOTTED = 20;

const shortened = (text, longest) => (text.length > longest ? `${text.slice(0, longest - 1)}…` : text);

function axisBelow(svg, scale, top, title) {
  svg.append("g").attr("transform", `translate(0,${top})`).call(d3.axisBottom(scale).ticks(6));
  svg.append("text").attr("x", d3.mean(scale.range())).attr("y", top + 34).attr("text-anchor", "middle").text(title);
}

function axisBeside(svg, scale, left, label = null) {
  svg.append("g").attr("transform", `translate(${left},0)`).call(d3.axisLeft(scale).tickFormat(label)).attr("font-size", 11);
}

function dots(svg, points) {
  const drawn = svg.append("g").attr("fill", BLUE).attr("fill-opacity", 0.55).selectAll().data(points).join("circle");
  drawn.attr("cx", ([x]) => x).attr("cy", ([, y]) => y).attr("r", points.length > 500 ? 1.6 : 3);
}

// A row for each of the largest levels, with a bar at its median.
function activityByLevel(activity, trait) {
  const known = d3.range(activity.length).filter((sample) => valueIn(trait, sample) !== "");
  const bySize = d3.sort(d3.groups(known, (sample) => valueIn(trait, sample)), ([, own]) => -own.length);
  const groups = d3.sort(bySize.slice(0, MOST_LEVELS), ([level]) => trait.levels.indexOf(level));
  const bottom = 10 + Math.max(28 * groups.length, 160);
  const svg = drawing(PLOT_WIDTH, bottom + 42, `Activity by ${trait.name}`);
  const x = d3.scaleLinear(d3.extent(activity), [130, PLOT_WIDTH - 15]).nice();
  const y = d3.scaleBand(groups.map(([level]) => level), [10, bottom]).padding(0.3);
  const jitter = d3.randomLcg(0.5);
  dots(svg, groups.flatMap(([level, own]) => own.map((sample) => [x(activity[sample]), y(level) + jitter() * y.bandwidth()])));
  for (const [level, own] of groups) {
    const median = x(d3.median(own, (sample) => activity[sample]));
    svg.append("rect").attr("x", median - 1).attr("y", y(level)).attr("width", 2).attr("height", y.bandwidth()).attr("fill", BLACK);
  }
  axisBeside(svg, y, 125, (level) => shortened(level, 18));
  axisBelow(svg, x, bottom, `Activity, by ${trait.name}`);
  return svg;
}

function activityByNumber(activity, trait) {
  const known = d3.range(activity.length).filter((sample) => trait.values[sample] !== null);
  const svg = drawing(PLOT_WIDTH, 320, `Activity by ${trait.name}`);
  const x = d3.scaleLinear(d3.extent(trait.values), [55, PLOT_WIDTH - 15]).nice();
  const y = d3.scaleLinear(d3.extent(activity), [275, 10]).nice();
  dots(svg, known.map((sample) => [x(trait.values[sample]), y(activity[sample])]));
  axisBeside(svg, y, 45);
  axisBelow(svg, x, 280, trait.name);
  svg.append("text").attr("transform", "translate(12,145) rotate(-90)").attr("text-anchor", "middle").text("Activity");
  return svg;
}

// It starts with the trait that the set follows best, and the reader may choose another.
function activityFigure(number) {
  const activity = result.samples?.activities[number];
  if (!activity || !result.samples.traits.length) return [];
  const { traits, total } = result.samples;
  const place = element("div", { className: "chosen" });
  const options = traits.map(({ name }, index) => element("option", { value: index }, name));
  const chooser = element("select", { onchange: draw }, ...options);
  const tested = rowsWhere(tables.traits, kind, number).map((row) => cell(tables.traits, "trait", row));
  const first = tested.find((name) => aboutSet(number, "top_trait").startsWith(`${name}:`)) ?? tested[0];
  chooser.value = Math.max(traits.findIndex(({ name }) => name === first), 0);

  function draw() {
    const trait = traits[chooser.value];
    const svg = (trait.levels ? activityByLevel : activityByNumber)(activity, trait);
    let caption = activity.length < total ? `Each point is one of ${counted(activity.length, "sample")}, evenly spaced.` : "Each point is a sample.";
    if (trait.levels) caption += " A bar is a median.";
    if (trait.levels?.length > MOST_LEVELS) caption += ` The ${MOST_LEVELS} largest levels are drawn.`;
    place.replaceChildren(figureOf(svg, `${kind}-${number}-activity`, caption));
  }
  draw();
  return [element("div", { className: "panel" }, element("label", {}, "Activity against ", chooser), place)];
}

function hubFigure(number) {
  const correlation = columnOf(tables.members, "correlation")?.values;
  const byLayer = d3.groups(memberRows.get(number) ?? [], (row) => isOfSecondLayer(memberGenes[row]));
  const rows = d3.sort(byLayer, ([second]) => second).flatMap(([, members]) => members.slice(0, GENES_PLOTTED / byLayer.length));
  if (!correlation || !rows.length) return [];
  const bottom = 10 + 16 * rows.length;
  const svg = drawing(PLOT_WIDTH, bottom + 42, `The ${noun}s that follow the activity best`);
  const x = d3.scaleLinear([0, 1], [125, PLOT_WIDTH - 15]);
  const y = d3.scaleBand(rows, [10, bottom]).padding(0.2);
  svg.append("g").selectAll().data(rows).join("rect")
    .attr("x", x(0)).attr("y", y).attr("height", y.bandwidth())
    .attr("width", (row) => x(Math.abs(correlation[row])) - x(0))
    .attr("fill", (row) => (correlation[row] < 0 ? ORANGE : BLUE));
  axisBeside(svg, y, 125, (row) => shortened(labelOf(memberGenes[row]), 16));
  axisBelow(svg, x, bottom, "Correlation with the activity, without its sign");
  return [figureOf(svg, `${kind}-${number}-genes`, `The ${noun}s that follow the activity best. Orange ones move against it.`)];
}
