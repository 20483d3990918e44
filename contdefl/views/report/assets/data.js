// The embedded data. A `place` holds an index into each axis's values.

const data = JSON.parse(document.getElementById("data").textContent);
const { axes, solutions } = data;
const unresolved = new Set(solutions.unresolved);
const circles = new Set(solutions.circles);

const firstRows = [0];
for (const count of data.counts) firstRows.push(firstRows.at(-1) + Math.max(count, 0));

// The position in a list that runs over all axes but the `free` ones.
function positionOf(place, free = []) {
  const step = (position, axis, k) =>
    free.includes(k) ? position : position * axis.values.length + place[k];
  return axes.reduce(step, 0);
}

function rowsAt(place) {
  const point = positionOf(place);
  return Array.from({ length: firstRows[point + 1] - firstRows[point] }, (_, k) => firstRows[point] + k);
}

function flagAt(place) {
  return data.flags[data.states[positionOf(place)]];
}

function nearestIndex(axis, value) {
  const above = axis.edges.findIndex((edge) => edge > value);
  return above < 0 ? axis.values.length - 1 : Math.max(above - 1, 0);
}

function number(value, digits = 10) {
  return value === null ? "not finite" : String(Number(value.toPrecision(digits)));
}

function counted(count, noun) {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

function describePlace(place, free = []) {
  const parts = axes.map((axis, k) => `${axis.name} = ${number(axis.values[place[k]])}`);
  return parts.filter((_, k) => !free.includes(k)).join(", ");
}

function describeCount(place) {
  const count = data.counts[positionOf(place)];
  const flag = flagAt(place);
  return count < 0 ? flag.label : counted(count, "solution") + (flag ? ` (${flag.label})` : "");
}

function isUnstable(row) {
  return solutions.index[row] > 0 || data.endless.includes(solutions.index[row]);
}

function describeIndex(row) {
  const index = solutions.index[row];
  if (index < 0) return isUnstable(row) ? "unstable" : "";
  return index ? `index ${index}` : "stable";
}

function legendre(t, terms) {
  const values = [1, t];
  for (let n = 1; n + 1 < terms; n++)
    values.push(((2 * n + 1) * t * values[n] - n * values[n - 1]) / (n + 1));
  return values.slice(0, terms);
}

// One unknown of a solution: `places` along each variable, and `values[x]` or `values[y][x]`.
function sample(row, unknown) {
  const [breaks, ...others] = solutions.domains[solutions.domain[row]];
  const pieces = solutions.series[row][unknown].map((series, k) =>
    samplePiece(series, [[breaks[k], breaks[k + 1]], ...others], Math.ceil(201 / (breaks.length - 1))),
  );
  if (others.length) return pieces[0];
  return { places: [pieces.flatMap((each) => each.places[0])], values: pieces.flatMap((each) => each.values) };
}

function samplePiece([constant, step, terms, ...multiples], domain, least) {
  const count = domain.length === 1 ? Math.max(least, 4 * terms + 1) : Math.max(41, terms + 1);
  const nodes = Array.from({ length: count }, (_, k) => -Math.cos((Math.PI * k) / (count - 1)));
  const bases = nodes.map((t) => legendre(t, terms));
  const places = domain.map(([low, high]) => nodes.map((t) => low + ((high - low) * (t + 1)) / 2));

  const sum = (basis, series, start = 0) =>
    basis.reduce((total, each, n) => total + each * series[start + n], 0);
  const alongX = (series) => bases.map((basis) => constant + step * sum(basis, series));
  if (domain.length === 1) return { places, values: alongX(multiples) };
  const atY = (basis) => Array.from({ length: terms }, (_, n) => sum(basis, multiples, n * terms));
  return { places, values: bases.map((basis) => alongX(atY(basis))) };
}

// The same on a disc or an annulus, at Cartesian places. They reach a little past the `outline`.
function samplePolar(row, unknown) {
  const [[inner, outer], [first, last]] = solutions.domains[solutions.domain[row]];
  const [constant, step, terms, ...multiples] = solutions.series[row][unknown][0];
  const evenly = (low, high, count) =>
    Array.from({ length: count }, (_, k) => low + ((high - low) * k) / (count - 1));
  const arc = (radius, angles) => angles.map((angle) => [radius * Math.cos(angle), radius * Math.sin(angle)]);
  const outline = [arc(outer, evenly(first, last, 181)), arc(inner, evenly(last, first, 181))];
  const places = [0, 1].map((axis) => {
    const along = outline.flat().map((point) => point[axis]);
    return evenly(Math.min(...along), Math.max(...along), 81);
  });
  const margin = 2 * Math.max(...places.map((along) => along[1] - along[0]));

  const basisAt = (value, low, high) =>
    legendre(Math.max(-1, Math.min(1, (2 * value - low - high) / (high - low))), terms);
  const sum = (basis, start) => basis.reduce((total, each, n) => total + each * multiples[start + n], 0);
  const valueAt = (x, y) => {
    const radius = Math.hypot(x, y);
    if (radius < inner - margin || radius > outer + margin) return null;
    const turns = Math.round(((first + last) / 2 - Math.atan2(y, x)) / (2 * Math.PI));
    const around = basisAt(Math.atan2(y, x) + 2 * Math.PI * turns, first, last);
    const parts = basisAt(radius, inner, outer).map((each, n) => each * sum(around, n * terms));
    return constant + step * parts.reduce((total, each) => total + each);
  };
  return { places, outline, values: places[1].map((y) => places[0].map((x) => valueAt(x, y))) };
}
