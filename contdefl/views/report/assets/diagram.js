// The bifurcation diagram through the chosen point.

const STABILITIES = new Map([
  [0, { name: "stable", dash: "solid" }],
  [1, { name: "unstable", dash: "7px,4px" }],
  [-1, { name: "no index", dash: "2px,3px" }],
]);
const MOST_DOTTED_VALUES = 60; // on a finer axis, dots would fill the gaps of the dashes

function strokeTraces(strokes) {
  const present = [...STABILITIES].filter(([key]) => strokes.some(([, stability]) => stability === key));
  const hasIndex = present.some(([key]) => key >= 0);
  const lines = strokes.map(([branch, stability, x, y]) => ({
    ...{ name: `branch ${branch}`, x, y, showlegend: false, hoverinfo: "skip" },
    mode: x.length > 1 ? "lines" : "markers",
    line: { color: colourOf(branch), width: 2, dash: hasIndex ? STABILITIES.get(stability).dash : "solid" },
  }));
  const key = present.map(([, { name, dash }]) =>
    legendEntry(name, { mode: "lines", line: { color: "#333", dash } }),
  );
  return hasIndex ? [...lines, ...key] : lines;
}

function solutionTrace({ place, along, measure }) {
  const dots = axes[along].values.flatMap((x, index) =>
    rowsAt(place.with(along, index)).map((row) => ({ x, row })),
  );
  const heightOf = (row) => solutions.measures[measure][row];
  const describe = ({ x, row }) => [
    `${axes[along].name} = ${number(x)}`,
    `${data.measures[measure]} = ${number(heightOf(row))}`,
    [`branch ${solutions.branch[row]}`, describeIndex(row)].filter(Boolean).join(", "),
  ];
  return {
    ...{ name: "solutions", mode: "markers", showlegend: false, hoverinfo: "text" },
    x: dots.map(({ x }) => x),
    y: dots.map(({ row }) => heightOf(row)),
    customdata: dots.map(({ row }) => row),
    text: dots.map((dot) => describe(dot).map(literal).join("<br>")),
    marker: {
      color: dots.map(({ row }) => colourOf(solutions.branch[row])),
      ...{ size: 4.5, opacity: axes[along].values.length > MOST_DOTTED_VALUES ? 0 : 1 },
    },
  };
}

// Escapes and flagged points have no height, so they sit on a second axis that spans the frame.
function markTraces({ place, along }, marks) {
  const special = [...new Set(marks.map(([kind]) => kind))].map((kind) => {
    const own = marks.filter(([each]) => each === kind);
    const heights = own.map(([, , , y]) => (kind === "escape" ? 0.97 : y));
    const trace = markerTrace(
      kind,
      own.map(([, , x]) => x),
      heights,
      8,
    );
    const text = own.map(
      ([, converged, x]) =>
        `${trace.name}${converged ? "" : " (rough)"}<br>${literal(axes[along].name)} = ${number(x)}`,
    );
    return { ...trace, text, hoverinfo: "text", yaxis: kind === "escape" ? "y2" : "y" };
  });
  const flagged = Object.values(data.flags).map((flag) => {
    const x = axes[along].values.filter((_, index) => flagAt(place.with(along, index)) === flag);
    return {
      ...markerTrace(
        flag.name,
        x,
        x.map(() => 0.03),
        7,
      ),
      yaxis: "y2",
    };
  });
  return [...special, ...flagged.filter(({ x }) => x.length)];
}

function drawDiagram(view) {
  const { place, along, measure, row } = view;
  const line = positionOf(place, [along]);
  const { across, up, strokes, marks, offScale } = axes[along].diagrams[line][measure];
  const others = describePlace(place, [along]);
  byId("diagram-title").textContent = others ? `Diagram at ${others}` : "Diagram";
  byId("diagram-note").textContent = offScale.length
    ? `Off the scale: branch ${offScale.join(", ")}. Autoscale shows everything.`
    : "";

  const x = axes[along].values[place[along]];
  const ring = { symbol: "circle-open", size: 13, color: CURSOR, line: { width: 2.5 } };
  const chosen = { x: [x], y: [solutions.measures[measure][row]], mode: "markers", marker: ring };
  const traces = [...strokeTraces(strokes), solutionTrace(view), ...markTraces(view, marks)];
  const empty = { text: "Nothing to draw on this line", xref: "paper", yref: "paper", showarrow: false };
  return draw("diagram", [...traces, { ...chosen, showlegend: false, hoverinfo: "skip" }], {
    xaxis: axisLayout(axes[along].name, across[2], across.slice(0, 2)),
    yaxis: {
      ...axisLayout(data.measures[measure], up[2], up.slice(0, 2)),
      showticklabels: strokes.length > 0,
    },
    yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
    shapes: [
      {
        type: "line",
        x0: x,
        x1: x,
        yref: "paper",
        y0: 0,
        y1: 1,
        line: { color: CURSOR, width: 1.5, dash: "dot" },
      },
    ],
    annotations: strokes.length ? [] : [empty],
    showlegend: true,
    hoverdistance: -1,
    uirevision: `${along} ${line} ${measure}`,
  });
}

function diagramClicked({ place, along }, { x, customdata }) {
  const value = axes[along].log ? x * Math.sign(axes[along].values[0]) : x;
  return { place: place.with(along, nearestIndex(axes[along], value)), row: customdata ?? null };
}
