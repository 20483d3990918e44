// The map of counts. With one axis it is a strip.

const acrossAxis = data.mapAxes.at(-1);
const upAxis = data.mapAxes.length > 1 ? data.mapAxes[0] : null;
const unknownStates = Object.keys(data.flags)
  .map(Number)
  .filter((state) => ["pending", "failed"].includes(data.flags[state].name) && data.states.includes(state));
const shades = [...data.classes, ...unknownStates.map((state) => data.flags[state])];
const CURVES = {
  fold: { color: "black", width: 2 },
  branch_point: { color: "black", width: 1.2, dash: "dash" },
  hopf: { color: data.hopfColour, width: 3 },
  escape: { color: "#555", width: 1.5, dash: "dashdot" },
};
let mapCells = { plane: -1 };

function mapPlace(place, row, column) {
  const moved = place.with(acrossAxis, column);
  return upAxis === null ? moved : moved.with(upAxis, row);
}

function shadeAt(place) {
  const point = positionOf(place);
  if (data.counts[point] < 0) return data.classes.length + unknownStates.indexOf(data.states[point]);
  return data.classes.findLastIndex((each) => each.lowest <= data.counts[point]);
}

function cellTrace(place) {
  const over = (valueAt) =>
    (axes[upAxis]?.values ?? [0]).map((_, row) =>
      axes[acrossAxis].values.map((_, column) => valueAt(mapPlace(place, row, column))),
    );
  return {
    type: "heatmap",
    x: axes[acrossAxis].edges,
    y: axes[upAxis]?.edges ?? [-1, 1],
    z: over(shadeAt),
    text: over((cell) => `${literal(describePlace(cell))}<br>${describeCount(cell)}`),
    hoverinfo: "text",
    ...{ zmin: -0.5, zmax: shades.length - 0.5, showscale: false },
    colorscale: shades.flatMap((shade, k) => [k, k + 1].map((end) => [end / shades.length, shade.colour])),
  };
}

function overlayTraces(plane) {
  const xy = (columns) => (upAxis === null ? [columns[0], columns[0].map(() => 0)] : columns.toReversed());
  const curves = plane.curves.map(([kind, [y, x]], k) => ({
    ...{ name: data.kinds[kind], x, y, hoverinfo: "skip", line: CURVES[kind] },
    mode: x.length > 1 ? "lines" : "markers",
    showlegend: k === plane.curves.findIndex(([each]) => each === kind) && !(kind in plane.marks),
  }));
  const marks = Object.entries(plane.marks).map(([kind, columns]) => ({
    ...markerTrace(kind, ...xy(columns), 7),
    showlegend: !shades.some((shade) => shade.name === kind),
  }));
  const faces = plane.faces.map(([count, [y, x]]) => {
    const { colour } = data.classes.findLast((each) => each.lowest <= count) ?? data.notCounted;
    const paint = { fill: "toself", fillcolor: colour, line: { color: colour, width: 1 } };
    return { x, y, mode: "lines", hoverinfo: "skip", showlegend: false, ...paint };
  });
  return [...faces, ...curves, ...marks];
}

function cursorShapes({ place, along }) {
  const [x, y] = [acrossAxis, upAxis].map((axis) => axes[axis]?.values[place[axis]]);
  const line = { color: CURSOR, width: 1.5, dash: "dot" };
  const ring = { type: "circle", xsizemode: "pixel", ysizemode: "pixel", xanchor: x, yanchor: y ?? 0 };
  const shapes = [{ ...ring, x0: -6, x1: 6, y0: -6, y1: 6, line: { color: CURSOR, width: 2.5 } }];
  if (along === upAxis) shapes.push({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line });
  if (along === acrossAxis && upAxis !== null) {
    shapes.push({ type: "line", y0: y, y1: y, xref: "paper", x0: 0, x1: 1, line });
  }
  return shapes;
}

function drawMap(view) {
  const plane = positionOf(view.place, data.mapAxes);
  if (plane !== mapCells.plane) mapCells = { plane, trace: cellTrace(view.place) };
  const swatches = shades.map(({ label, colour }) => {
    const marker = { symbol: "square", size: 14, color: colour, line: { color: "#666", width: 0.5 } };
    return legendEntry(label, { mode: "markers", marker });
  });
  const layoutOf = ({ name, log, edges }) => axisLayout(name, log, [edges[0], edges.at(-1)]);
  const fixed = { itemclick: false, itemdoubleclick: false };
  const strip = {
    yaxis: { ...axisLayout("", false, [-1, 1]), ticks: "", showticklabels: false, fixedrange: true },
    legend: { ...fixed, orientation: "h", y: 1.05, yanchor: "bottom" },
  };
  return draw("map", [mapCells.trace, ...swatches, ...overlayTraces(data.planes[plane])], {
    xaxis: layoutOf(axes[acrossAxis]),
    ...(upAxis === null ? strip : { yaxis: layoutOf(axes[upAxis]) }),
    shapes: cursorShapes(view),
    showlegend: true,
    uirevision: "map",
  });
}

function mapClicked(view, { pointNumber: [row, column] }) {
  return { place: mapPlace(view.place, row, column), row: null };
}
