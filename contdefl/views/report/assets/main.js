// The controls, and the one view that all the pictures show.

const lineAxes = [...axes.keys()].filter((axis) => axes[axis].diagrams);
const view = { place: richestPlace(), along: acrossAxis, measure: 0, row: null };
const sliders = new Map();
let drawing = Promise.resolve();
let isQueued = false;

function placeOf(point) {
  const strideOf = (axis) => axes.slice(axis + 1).reduce((size, { values }) => size * values.length, 1);
  return axes.map(({ values }, axis) => Math.floor(point / strideOf(axis)) % values.length);
}

// Of the points with the most solutions, the one nearest their centre.
function richestPlace() {
  const most = data.counts.reduce((one, other) => Math.max(one, other));
  const places = [...data.counts.keys()].filter((point) => data.counts[point] === most).map(placeOf);
  const centre = axes.map((_, axis) => places.reduce((sum, place) => sum + place[axis], 0) / places.length);
  const offCentre = (place) => Math.hypot(...place.map((index, axis) => index - centre[axis]));
  return places.reduce((one, other) => (offCentre(other) < offCentre(one) ? other : one));
}

// Changes that come faster than they can be drawn are drawn once.
function show(changes) {
  Object.assign(view, changes);
  document.body.ariaBusy = "true";
  if (!isQueued) drawing = drawing.then(() => new Promise((resolve) => setTimeout(resolve))).then(redraw);
  isQueued = true;
  return drawing;
}

async function redraw() {
  isQueued = false;
  for (const [axis, { input, output }] of sliders) {
    input.value = view.place[axis];
    output.value = input.ariaValueText = number(axes[axis].values[view.place[axis]]);
  }
  await Promise.all([
    drawMap(view),
    lineAxes.length && drawDiagram(view),
    drawSolutions(view, (row) => show({ row })),
  ]);
  document.body.ariaBusy = String(isQueued);
}

function addSlider(axis) {
  const input = element("input", {
    type: "range",
    id: `axis-${axis}`,
    min: 0,
    max: axes[axis].values.length - 1,
  });
  const output = element("output");
  input.oninput = () => show({ place: view.place.with(axis, input.valueAsNumber), row: null });
  sliders.set(axis, { input, output });
  byId("controls").append(element("label", {}, axes[axis].name, input, output));
}

function addMenu(key, text, choices) {
  const options = choices.map(([value, name]) => new Option(name, value, false, value === view[key]));
  const menu = element(
    "select",
    { id: key, onchange: () => show({ [key]: Number(menu.value) }) },
    ...options,
  );
  if (choices.length > 1) byId("controls").append(element("label", {}, text, menu));
}

lineAxes.forEach(addSlider);
addMenu(
  "along",
  "Diagram along",
  lineAxes.map((axis) => [axis, axes[axis].name]),
);
addMenu("measure", "Measure", [...data.measures.entries()]);
byId("controls").hidden = byId("diagram-card").hidden = !lineAxes.length;
byId("solutions").classList.toggle("shapes", isPlanar);
byId("solutions").classList.toggle("spectra", Boolean(solutions.eigenvalues));
byId("map").classList.toggle("strip", upAxis === null);
for (const card of ["map-card", "diagram-card"]) byId(card).classList.toggle("wide", upAxis === null);

await show({});
byId("map").on("plotly_click", ({ points }) => show(mapClicked(view, points[0])));
byId("diagram").on?.("plotly_click", ({ points }) => show(diagramClicked(view, points[0])));
