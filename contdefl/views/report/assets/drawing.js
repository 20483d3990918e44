// What all the pictures share.

const MARKERS = {
  fold: { symbol: "circle", color: "black" },
  branch_point: { symbol: "square", color: "white" },
  escape: { symbol: "diamond", color: "#999" },
  hopf: { symbol: "hexagon", color: data.hopfColour },
  cusp: { symbol: "star", color: "white", size: 13 },
  bogdanov_takens: { symbol: "pentagon", color: data.hopfColour, size: 11 },
  cut_off: { symbol: "cross" },
  continuum: { symbol: "circle" },
  suspect: { symbol: "triangle-up" },
  failed: { symbol: "x" },
  pending: { symbol: "square" },
};
const CURSOR = "#c2185b";
const MINUS = "−";

const byId = (id) => document.getElementById(id);
const colourOf = (number) => data.colours[number % data.colours.length];

// Plotly reads tags in its labels, so user text goes through this.
function literal(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function axisLayout(name, log = false, ends = undefined) {
  const range = ends?.map((end) => (log ? Math.log10(Math.abs(end)) : end));
  const decades = log ? Math.abs(range[1] - range[0]) : 0;
  return {
    title: { text: literal(name), standoff: 8 },
    type: log ? "log" : "linear",
    range,
    dtick: decades > 2 && decades < 8 ? 1 : undefined,
    minorloglabels: "complete",
    tickprefix: log && ends[0] < 0 ? MINUS : undefined,
    ...{ showline: true, mirror: true, linecolor: "#444", ticks: "outside", exponentformat: "power" },
    ...{ showgrid: false, zeroline: false, automargin: true },
  };
}

// Markers for special points or flagged grid points, by the name of their kind.
function markerTrace(kind, x, y, size) {
  const flag = Object.values(data.flags).find((each) => each.name === kind);
  const marker = { color: flag?.colour, size, ...MARKERS[kind], line: { color: "black", width: 1 } };
  return { name: flag?.label ?? data.kinds[kind], x, y, mode: "markers", marker, hoverinfo: "skip" };
}

function legendEntry(name, style) {
  return { name, x: [null], y: [null], hoverinfo: "skip", ...style };
}

// Plotly has no negative log axis. Such a one shows the sizes, falling, with a minus before each label.
function mirrored(item, layout) {
  const negated = (value) => (Array.isArray(value) ? value.map(negated) : value && -value);
  const keys = ["x", "y"]
    .filter((axis) => layout[`${axis}axis`]?.tickprefix === MINUS && item[`${axis}ref`] !== "paper")
    .flatMap((axis) => (item[`${axis}sizemode`] ? [`${axis}anchor`] : [axis, `${axis}0`, `${axis}1`]));
  return { ...item, ...Object.fromEntries(keys.filter((key) => key in item).map((key) => [key, negated(item[key])])) };
}

function draw(target, traces, layout) {
  const shared = {
    margin: { l: 60, r: 10, t: 26, b: 44 },
    font: { family: "system-ui, sans-serif", size: 12, color: "#1f2429" },
    paper_bgcolor: "rgba(255,255,255,0)",
    hovermode: "closest",
    legend: { itemclick: false, itemdoubleclick: false },
    modebar: { bgcolor: "rgba(0,0,0,0)", color: "#aab", activecolor: "#445" },
  };
  const config = {
    responsive: true,
    displaylogo: false,
    typesetMath: false,
    modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "resetScale2d", "toImage"]],
    toImageButtonOptions: { format: "svg" },
  };
  const [drawn, shapes] = [traces, layout.shapes ?? []].map((items) => items.map((item) => mirrored(item, layout)));
  return Plotly.react(target, drawn, { ...shared, ...layout, shapes }, config);
}
