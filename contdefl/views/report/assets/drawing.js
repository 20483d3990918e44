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
  return {
    title: { text: literal(name), standoff: 8 },
    type: log ? "log" : "linear",
    range: ends?.map((end) => (log ? Math.log10(end) : end)),
    dtick: log && ends[1] > 100 * ends[0] && ends[1] < 1e8 * ends[0] ? 1 : undefined,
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
  return Plotly.react(target, traces, { ...shared, ...layout }, config);
}
