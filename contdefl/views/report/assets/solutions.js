// The solutions at the chosen point: their pictures and their table.

const isPlanar = data.variables.length === 2;
const MOST_SHAPES = 24;
const ADVICE = {
  cut_off: "The list is cut off: more solutions exist, or may exist, past the sweep's limits.",
  continuum: "There is also a continuum of solutions, which is not listed.",
  suspect: "This point fails the audit, so a solution may be missing.",
  pending: "The sweep has not reached this point.",
  failed: "The sweep failed at this point.",
};

function panels(count) {
  const holder = byId("profiles");
  for (const spare of [...holder.children].slice(count)) {
    Plotly.purge(spare);
    spare.remove();
  }
  while (holder.children.length < count) holder.append(element("div"));
  return [...holder.children];
}

// The colours of their branches in the diagram, unless two solutions would then look alike.
function coloursOf(rows) {
  const colours = rows.map((row) => colourOf(solutions.branch[row]));
  return new Set(colours).size === rows.length ? colours : rows.map((_, k) => colourOf(k));
}

function drawCurves(rows, chosen) {
  const colours = coloursOf(rows);
  return panels(rows.length ? data.unknowns.length : 0).map((panel, unknown) => {
    const traces = rows.map((row, k) => {
      const { places, values } = sample(row, unknown);
      const dash = STABILITIES.get(isUnstable(row) ? 1 : 0).dash;
      return {
        ...{
          name: `solution ${k}`,
          x: places[0],
          y: values,
          mode: "lines",
          xhoverformat: ".4~g",
          yhoverformat: ".4~g",
        },
        line: { color: colours[k], width: row === chosen ? 3.5 : 2, dash },
        opacity: chosen === null || row === chosen ? 1 : 0.45,
      };
    });
    const [xaxis, yaxis] = [data.variables[0], data.unknowns[unknown]].map((name) => axisLayout(name));
    return draw(panel, traces, { xaxis, yaxis, showlegend: false });
  });
}

// One solution of each orbit, which is the chosen one if that is among them.
function shapesOf(rows, chosen) {
  const shapes = new Map();
  for (const row of rows) {
    const orbit = solutions.orbit[row];
    if (row === chosen || (!shapes.has(orbit) && shapes.size < MOST_SHAPES)) shapes.set(orbit, row);
  }
  return [...shapes.values()];
}

const DIVERGING = ["#053061", "#4393c3", "#d1e5f0", "#f7f7f7", "#fddbc7", "#d6604d", "#67001f"];
const LEVELS = 16;

// Where signs differ, red is positive and blue negative in every panel.
function shading(values, signed) {
  const [least, most] = [Math.min, Math.max].map((extreme) =>
    extreme(...values.map((row) => extreme(...row.filter((value) => value !== null)))),
  );
  const size = Math.max(-least, most);
  const [low, high] = signed ? [-size, size] : [least, most];
  const room = high - low > 1e-9 * Math.max(1, size) ? 0 : Math.max(1, size);
  const [zmin, zmax] = [low - room, high + room];
  // With an odd number of bands, no contour follows the rounding errors of a boundary value of 0.
  const step = (zmax - zmin) / (LEVELS + 1);
  return {
    ...{ zmin, zmax, contours: { start: zmin + step, end: zmax - step / 2, size: step, showlines: false } },
    colorscale: signed ? DIVERGING.map((colour, k) => [k / (DIVERGING.length - 1), colour]) : "Viridis",
  };
}

function describeCopies(row, rows) {
  const copies = rows.filter((each) => solutions.orbit[each] === solutions.orbit[row]).length;
  if (copies > 1) return `one of ${copies} ${circles.has(row) ? "circles" : "copies"}`;
  return circles.has(row) ? "a circle" : "";
}

// Plotly draws contours only on a rectangle, so all outside the rims is painted over.
function polarLayout({ places, outline }) {
  const path = (points) => `M${points.join("L")}`;
  const [[left, right], [bottom, top]] = places.map((along) => {
    const margin = 0.03 * (along.at(-1) - along[0]);
    return [along[0] - margin, along.at(-1) + margin];
  });
  const frame = [
    [left, bottom],
    [right, bottom],
    [right, top],
    [left, top],
  ];
  const isRing = Math.hypot(...outline[0][0].map((each, k) => each - outline[0].at(-1)[k])) < 1e-9 * right;
  const rims = isRing ? outline.map(path).join("") : `${path(outline.flat())}Z`;
  const [radius, angle] = data.variables;
  const plain = { mirror: false, constrain: "domain" };
  return {
    xaxis: { ...axisLayout(`${radius} cos ${angle}`, false, [left, right]), ...plain },
    yaxis: { ...axisLayout(`${radius} sin ${angle}`, false, [bottom, top]), ...plain, scaleanchor: "x" },
    shapes: [
      { type: "path", path: `${path(frame)}Z${rims}`, fillcolor: "white", line: { width: 0 } },
      { type: "path", path: rims, line: { color: "black", width: 1 } },
    ],
  };
}

function drawShapes(rows, chosen) {
  const shapes = shapesOf(rows, chosen);
  const holders = panels(shapes.length * data.unknowns.length);
  return data.unknowns.flatMap((name, unknown) => {
    const samples = shapes.map((row) => (data.polar ? samplePolar : sample)(row, unknown));
    const reaches = (sign) => samples.some(({ values }) => values.flat().some((each) => sign * each > 1e-2));
    const signed = reaches(1) && reaches(-1);
    return shapes.map((row, k) => {
      const panel = holders[k * data.unknowns.length + unknown];
      const { places, values } = samples[k];
      const title = [`solution ${row - rows[0]}`, describeCopies(row, rows), describeIndex(row)];
      const colorbar = { thickness: 10, outlinewidth: 0, tickformat: ".3~g", title: { text: literal(name) } };
      const contours = {
        ...{ type: "contour", x: places[0], y: places[1], z: values, ...shading(values, signed) },
        ...{ colorbar, hovertemplate: "%{z:.3~g}<extra></extra>", hoverongaps: false },
      };
      const [xaxis, yaxis] = data.variables.map((variable) => axisLayout(variable));
      panel.classList.toggle("chosen", row === chosen);
      return draw(panel, [contours], {
        title: { text: title.filter(Boolean).join(", "), font: { size: 12 } },
        ...(data.polar ? polarLayout(samples[k]) : { xaxis, yaxis }),
        margin: { l: 44, r: 10, t: 44, b: 44 },
      });
    });
  });
}

function fillTable(rows, chosen, choose) {
  const columns = [
    ["solution", (row) => row - rows[0]],
    ["branch", (row) => solutions.branch[row]],
    ...data.measures.map((name, k) => [name, (row) => number(solutions.measures[k][row])]),
    ...data.scalars.map((name, k) => [name, (row) => number(solutions.scalars[k][row])]),
    ["index", (row) => (solutions.index[row] < 0 ? "-" : solutions.index[row])],
    ["orbit", (row) => solutions.orbit[row]],
    ...(circles.size ? [["circle", (row) => (circles.has(row) ? "yes" : "no")]] : []),
    ["degree", (row) => solutions.degree[row]],
    [
      "error",
      (row) =>
        (solutions.error[row]?.toExponential(1) ?? "-") + (unresolved.has(row) ? " (not resolved)" : ""),
    ],
  ];
  const spectrum = (row) => solutions.eigenvalues[row].join(", ").replaceAll("+/-", "±") || "-";
  if (solutions.eigenvalues) columns.push(["rightmost eigenvalues", spectrum]);
  const colours = coloursOf(rows);
  const lines = rows.map((row, k) => {
    const cells = columns.map(([, valueOf]) => element("td", {}, valueOf(row)));
    const line = element(
      "tr",
      { className: row === chosen ? "chosen" : "", onclick: () => choose(row) },
      ...cells,
    );
    if (!isPlanar) line.style.setProperty("--colour", colours[k]);
    return line;
  });
  const head = element("thead", {}, element("tr", {}, ...columns.map(([name]) => element("th", {}, name))));
  byId("solutions-table").replaceChildren(...(rows.length ? [head, element("tbody", {}, ...lines)] : []));
}

function drawSolutions({ place, row }, choose) {
  const rows = rowsAt(place);
  const orbits = new Set(rows.map((each) => solutions.orbit[each])).size;
  const cut =
    isPlanar &&
    orbits > MOST_SHAPES &&
    `The first ${MOST_SHAPES} shapes are drawn; click a row for another.`;
  byId("solutions-title").textContent = `${describePlace(place)}: ${describeCount(place)}`;
  byId("solutions-note").textContent = [ADVICE[flagAt(place)?.name], cut].filter(Boolean).join(" ");
  fillTable(rows, row, choose);
  return Promise.all((isPlanar ? drawShapes : drawCurves)(rows, row));
}
