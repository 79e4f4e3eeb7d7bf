// Draws one chart. The report and the app both use it.
"use strict";

const AXIS = { gridcolor: "#eceff1", linecolor: "#444", ticks: "outside", zeroline: false,
               showline: true, automargin: true, hoverformat: ".5~g" };
const TEMPLATE = { layout: {
  font: { family: "system-ui, sans-serif", size: 12, color: "#1c2228" },
  margin: { l: 60, r: 15, t: 25, b: 45 },
  legend: { orientation: "h", x: 0.5, xanchor: "center", y: 0, yref: "container", yanchor: "bottom" },
  hovermode: "closest",
  showlegend: true,
  xaxis: AXIS,
  yaxis: AXIS,
} };
// The tools are listed one by one, so that none which sends a chart elsewhere can appear.
const FLAT_TOOLS = ["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"];
const SOLID_TOOLS = ["tableRotation", "pan3d", "zoom3d", "resetCameraDefault3d"];
const RADIANS = Math.PI / 180;
const NARROW_PX = 400;

function direction(theta, phi) {
  return `θ = ${theta.toFixed(1)}°, φ = ${phi.toFixed(1)}°`;
}

// Adds what follows from a trace's levels, and is therefore not stored.
function completed(trace) {
  if (trace.meta === "disc") {
    const label = (x, y) => direction(Math.min(Math.hypot(x, y), 90),
                                      (Math.atan2(y, x) / RADIANS + 360) % 360);
    return { ...trace, customdata: trace.y.map((y) => trace.x.map((x) => label(x, y))) };
  }
  if (trace.type !== "surface") return trace;
  const { step, floor } = trace.meta;
  const each = (value) => trace.surfacecolor.map(
    (row, i) => row.map((level, j) => value(level, i * step, j * step)));
  // The radius stays above 0, where the surface would have no normal to be lit by.
  const along = (part) => each(
    (level, theta, phi) => (1.002 - level / floor) * part(theta * RADIANS, phi * RADIANS));
  return {
    ...trace,
    x: along((theta, phi) => Math.sin(theta) * Math.cos(phi)),
    y: along((theta, phi) => Math.sin(theta) * Math.sin(phi)),
    z: along((theta) => Math.cos(theta)),
    text: each((level, theta, phi) => `${direction(theta, phi)}: ${level} dB`),
  };
}

// `plot` is Plotly.newPlot, or Plotly.react to change a chart that is already there.
async function drawChart(chart, figure, name, plot, narrowPx = NARROW_PX) {
  const { data, layout } = structuredClone(figure);
  if (chart.clientWidth < narrowPx && layout.coloraxis) {
    // On a phone, a scale of colours beside a map would take a third of its width.
    const bar = layout.coloraxis.colorbar;
    Object.assign(bar, { orientation: "h", title: { ...bar.title, side: "top" } });
  }
  const tools = layout.scene ? SOLID_TOOLS : layout.polar ? ["resetViews"] : FLAT_TOOLS;
  await plot(chart, data.map(completed), { ...layout, template: TEMPLATE }, {
    responsive: true,
    displaylogo: false,
    scrollZoom: false,
    modeBarButtons: [[...tools, "toImage"]],
    toImageButtonOptions: { filename: name, scale: 3 },
  });
}
